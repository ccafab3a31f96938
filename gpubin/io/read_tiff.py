"""TIFF. tifffile knows the layouts and depths; libtiff, through Pillow, knows the fax and old JPEG codecs."""

import logging
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from gpubin.errors import InputError
from gpubin.io import pixels, tiff_layouts, tone
from gpubin.io.formats import RAW
from gpubin.io.read_image import decoded
from gpubin.io.scan import Admit, Dpi, Scan, resolution

# By number, since tifffile has renamed them: CCITT RLE, Group 3, Group 4 and old JPEG.
_FOR_LIBTIFF = (2, 3, 4, 6)
_JPEG = (7, 33007, 34892)
_LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB)
_COLOUR_CHANNELS = {
    **dict.fromkeys((PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE), 1),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, *_LAB), 3),
    PHOTOMETRIC.SEPARATED: 4,
}
_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_DNG_VERSION = 50706

# It logs damage and carries on; what matters of that is raised below.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


class Tiff:
    def __init__(self, path: Path) -> None:
        self.path, self.tiff = path, tifffile.TiffFile(path)
        try:
            self.pages = _pages(self.tiff)
        except BaseException:
            self.close()
            raise

    def __len__(self) -> int:
        return len(self.pages)

    def close(self) -> None:
        self.tiff.close()

    def read(self, index: int, admit: Admit) -> Scan:
        page = self.pages[index]
        if isinstance(page, str):
            raise InputError(f"cannot read the page: {page}")
        admit(page.imagewidth, page.imagelength)
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > self.tiff.filehandle.size:
            raise ValueError("it is cut short")
        orientation = page.tags.valueof("Orientation")
        if page.compression not in _FOR_LIBTIFF:
            return Scan(_samples(page), _dpi(page)).upright(orientation)
        with Image.open(self.path, formats=["TIFF"]) as image:
            image.seek(page.index)
            # Pillow turns the pixels upright itself.
            return Scan(decoded(image), Scan(np.empty((0, 0)), _dpi(page)).upright(orientation).dpi)


def _pages(tiff: Any) -> list[Any]:
    """Each page, or in place of one whose directory is damaged, the reason."""
    found: list[Any] = []
    for index in range(len(tiff.pages)):
        try:
            top = tiff.pages[index]
            found += [top, *(top.pages or ())]
        except Exception as error:
            found.append(f"its directory is damaged ({error})")
    images = [page for page in found if not isinstance(page, str)]
    if any(_DNG_VERSION in page.tags or page.photometric in _SENSOR_DATA for page in images):
        raise InputError(f"{RAW} is unsupported; convert it to TIFF first")
    images = [page for page in images if not page.is_mask]
    # Some scanners mark every page as reduced. Then only what is far smaller than its neighbour is a thumbnail.
    kept = [page for page in images if not page.is_reduced] or [
        page
        for index, page in enumerate(images)
        if all(page.imagewidth > 0.51 * other.imagewidth for other in images[max(index - 1, 0) : index + 2])
    ]
    wanted = set(map(id, kept))
    pages = [page for page in found if isinstance(page, str) or id(page) in wanted]
    if found:
        # tifffile stops quietly at a broken link, which would lose the pages after it.
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        link = tiff.filehandle.read(tiff.tiff.offsetsize)
        if len(link) < tiff.tiff.offsetsize or any(link):
            pages.append(f"the file is truncated or damaged after page {len(pages)}, and any later pages are lost too")
    return pages


def _samples(page: Any) -> np.ndarray:
    channels = _COLOUR_CHANNELS.get(page.photometric)
    if channels is None:
        raise NotImplementedError(f"TIFF colour space {getattr(page.photometric, 'name', page.photometric)}")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise NotImplementedError(f"TIFF compression {getattr(page.compression, 'name', page.compression)}")
    bits = page.bitspersample if isinstance(page.bitspersample, int) else None
    plain_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and (page.compression not in _JPEG or page.planarconfig == 2)
    if plain_ycbcr and page.bitspersample == 8 and page.samplesperpixel == 3:
        return tiff_layouts.ycbcr(page)
    samples = tiff_layouts.interleaved(page)
    if plain_ycbcr:
        colour = pixels.rescale(samples[..., :1], bits)
    elif page.photometric in _LAB:
        colour = _from_lab(samples, page.photometric)
    elif page.photometric == PHOTOMETRIC.PALETTE:
        colour = pixels.to_8bit(page.colormap).T[samples[..., 0].astype(np.uint16)]
    elif samples.dtype == np.bool_ and samples.shape[2] == 1:
        return np.asarray(samples[..., 0] ^ (page.photometric == PHOTOMETRIC.MINISWHITE))
    elif page.photometric in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        colour = _from_inks(pixels.rescale(samples[..., :channels], bits))
    else:
        colour = tone.as_shown(samples[..., :channels], _gamma(page), bits)
    extra = page.extrasamples[0] if page.extrasamples and samples.shape[2] > channels else None
    if extra in (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA):
        alpha = pixels.rescale(samples[..., channels : channels + 1], bits)
        premultiplied = extra == EXTRASAMPLE.ASSOCALPHA
        colour = np.minimum(colour, alpha) + (255 - alpha) if premultiplied else np.concatenate([colour, alpha], axis=2)
    return np.asarray(pixels.to_8bit(colour))


def _from_inks(inks: np.ndarray) -> np.ndarray:
    if inks.shape[2] < 4:
        return np.asarray(255 - inks)
    return np.asarray(pixels.as_array(Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())))


def _from_lab(samples: np.ndarray, photometric: int) -> np.ndarray:
    """a* and b* are signed in CIELab, and offset in ICCLab. Of ITULab we take the lightness alone."""
    lab = np.zeros((*samples.shape[:2], 3), np.uint8)
    shift = 8 * (samples.dtype.itemsize - 1)
    unsigned = samples.view(f"u{samples.dtype.itemsize}")
    lab[..., 0], lab[..., 1:] = unsigned[..., 0] >> shift, 128
    if samples.shape[2] >= 3 and photometric != PHOTOMETRIC.ITULAB:
        lab[..., 1:] = (unsigned[..., 1:3] >> shift) ^ (128 if photometric == PHOTOMETRIC.CIELAB else 0)
    return np.asarray(cv2.cvtColor(lab, cv2.COLOR_Lab2RGB))


def _gamma(page: Any) -> float | None:
    curve, exif = page.tags.valueof("TransferFunction"), page.tags.valueof("ExifTag") or {}
    stated = exif.get("Gamma") or page.tags.valueof(42240)
    if gamma := tone.gamma_of_profile(page.tags.valueof("InterColorProfile")):
        return gamma
    if curve is not None and isinstance(page.bitspersample, int):
        return tone.gamma_of_curve(np.ravel(curve)[: 2**page.bitspersample])
    return stated[0] / stated[1] if isinstance(stated, tuple) and stated[1] else None


def _dpi(page: Any) -> Dpi:
    ratios = (page.tags.valueof(name) for name in ("XResolution", "YResolution"))
    x, y = (ratio[0] / ratio[1] if isinstance(ratio, tuple) and ratio[1] else ratio for ratio in ratios)
    return resolution(x, y, page.tags.valueof("ResolutionUnit", 2))
