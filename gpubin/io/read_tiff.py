"""TIFF. tifffile knows the layouts and depths; libtiff knows the fax and old JPEG codecs, and frees the GIL."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from gpubin.errors import InputError
from gpubin.io import pixels, tags, tiff_layouts, tone
from gpubin.io.formats import RAW
from gpubin.io.pillow import opened
from gpubin.io.read_image import decoded
from gpubin.io.scan import MOST_PAGES, Admit, Dpi, Scan, resolution

_OLD_JPEG = 6
_JPEG = (7, 33007, 34892)
_LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB)
_COLOUR_CHANNELS = {
    **dict.fromkeys((PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE), 1),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, *_LAB), 3),
    PHOTOMETRIC.SEPARATED: 4,
}
_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_DNG_VERSION = 50706


class Tiff:
    def __init__(self, path: Path) -> None:
        self.path, self.tiff = path, tifffile.TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False)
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
        scan = Scan(np.empty((0, 0)), _dpi(page), tags=_tags(page))
        if page.compression != _OLD_JPEG:
            return replace(scan, pixels=_samples(page)).upright(orientation)
        with opened(self.path, "TIFF") as image:
            image.seek(page.index)
            # Pillow turns the pixels upright itself.
            return replace(scan.upright(orientation), pixels=decoded(image))


def _pages(tiff: Any) -> list[Any]:
    """List each page, or in place of one whose directory is damaged, the reason."""
    found: list[Any] = []
    *offsets, last_link = _links(tiff)
    for index, offset in enumerate(offsets):
        try:
            tiff.filehandle.seek(offset)
            top = tifffile.TiffPage(tiff, index=index)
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
    if last_link:
        pages.append(f"the file is truncated or damaged after page {len(pages)}, and any later pages are lost too")
    return pages


def _links(tiff: Any) -> Iterator[int]:
    """List where each directory is, and then a link that is 0 unless it is broken or leads back. tifffile would stop
    quietly at the first, and go round for ever at the second."""
    form, file, seen = tiff.tiff, tiff.filehandle, set[int]()
    link = tiff.pages.first.offset if tiff.pages else 0
    while link and link not in seen and link + form.tagnosize <= file.size and len(seen) <= MOST_PAGES:
        seen.add(link)
        file.seek(link)
        end = link + form.tagnosize + form.tagsize * struct.unpack(form.tagnoformat, file.read(form.tagnosize))[0]
        if end > file.size:
            break
        yield link
        file.seek(end)
        link = struct.unpack(form.offsetformat, file.read(form.offsetsize).ljust(form.offsetsize, b"\xff"))[0]
    yield link


def _tags(page: Any) -> tags.Tags:
    exif = page.tags.valueof("ExifTag")
    return tags.gathered(
        {tag: page.tags.valueof(tag) for tag in (*tags.KEYWORDS, tags.IPTC)}, exif if isinstance(exif, dict) else {}
    )


def _samples(page: Any) -> np.ndarray:
    channels = _COLOUR_CHANNELS.get(page.photometric)
    if channels is None:
        raise NotImplementedError(f"TIFF colour space {getattr(page.photometric, 'name', page.photometric)}")
    if page.compression not in tiff_layouts.FAX and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise NotImplementedError(f"TIFF compression {getattr(page.compression, 'name', page.compression)}")
    bits = page.bitspersample if isinstance(page.bitspersample, int) else None
    plain_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and (page.compression not in _JPEG or page.planarconfig == 2)
    if plain_ycbcr and page.bitspersample == 8 and page.samplesperpixel == 3:
        return tiff_layouts.ycbcr(page)
    samples, profile = tiff_layouts.interleaved(page), page.tags.valueof("InterColorProfile")
    if plain_ycbcr:
        colour = pixels.rescale(samples[..., :1], bits)
    elif page.photometric in _LAB:
        colour = _from_lab(samples, page.photometric)
    elif page.photometric == PHOTOMETRIC.PALETTE:
        colour = pixels.to_8bit(page.colormap).T[samples[..., 0].astype(np.uint16)]
    elif samples.dtype == np.bool_ and samples.shape[2] == 1:
        return np.asarray(samples[..., 0] ^ (page.photometric == PHOTOMETRIC.MINISWHITE))
    elif channels == 4 and profile and (converted := tone.by_profile(samples[..., :4], profile, bits)) is not None:
        colour = converted
    elif page.photometric in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        colour = _from_inks(pixels.rescale(samples[..., :channels], bits))
    else:
        colour = tone.as_shown(samples[..., :channels], _gamma(page), bits, profile)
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
    if curve is not None and isinstance(page.bitspersample, int):
        return tone.gamma_of_curve(np.ravel(curve)[: 2**page.bitspersample])
    return stated[0] / stated[1] if isinstance(stated, tuple) and stated[1] else None


def _dpi(page: Any) -> Dpi:
    ratios = (page.tags.valueof(name) for name in ("XResolution", "YResolution"))
    x, y = (ratio[0] / ratio[1] if isinstance(ratio, tuple) and ratio[1] else ratio for ratio in ratios)
    return resolution(x, y, page.tags.valueof("ResolutionUnit", 2))
