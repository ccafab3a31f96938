"""TIFF. tifffile knows the layouts and depths; libtiff, through Pillow, knows the fax and old JPEG codecs."""

import logging
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.read_image import decoded
from gpubin.io.scan import Admit, Dpi, Scan, resolution

_FOR_LIBTIFF = (COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4, COMPRESSION.OJPEG)
_COLOUR_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}

# It logs damage and carries on; what matters of that is raised below.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def read(path: Path, admit: Admit) -> Iterator[Scan]:
    with tifffile.TiffFile(path) as tiff:
        everything = [page for top in _whole_chain(tiff) for page in (top, *(top.pages or ()))]
        for page in [page for page in everything if not (page.is_reduced or page.is_mask)] or everything[:1]:
            admit(page.imagewidth, page.imagelength)
            if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > tiff.filehandle.size:
                raise InputError("cannot read the file: it is truncated")
            orientation = page.tags.valueof("Orientation")
            channels = _colour_channels(page)
            if channels is not None:
                yield Scan(_samples(page, channels), _dpi(page)).upright(orientation)
                continue
            with Image.open(path, formats=["TIFF"]) as image:
                image.seek(page.index)
                # Pillow turns the pixels upright itself.
                yield Scan(decoded(image), Scan(np.empty((0, 0)), _dpi(page)).upright(orientation).dpi)


def _whole_chain(tiff: Any) -> list[Any]:
    """tifffile stops quietly at a broken link, which would lose the pages after it."""
    pages = list(tiff.pages)
    if pages:
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        link = tiff.filehandle.read(tiff.tiff.offsetsize)
        if len(link) < tiff.tiff.offsetsize or struct.unpack(tiff.tiff.offsetformat, link)[0]:
            raise InputError(f"cannot read the file: it is truncated or damaged after page {len(pages)}")
    return pages


def _colour_channels(page: Any) -> int | None:
    """None where tifffile's samples are not ones that we can interpret."""
    if page.compression in _FOR_LIBTIFF:
        return None
    if page.compression == COMPRESSION.JPEG and page.photometric == PHOTOMETRIC.YCBCR:
        return 3
    return _COLOUR_CHANNELS.get(page.photometric)


def _samples(page: Any, channels: int) -> np.ndarray:
    # Axes: separate planes, depth, rows, columns, interleaved samples.
    samples = np.moveaxis(page.asarray(squeeze=False, maxworkers=1)[:, 0], 0, -1)
    samples = samples.reshape(page.imagelength, page.imagewidth, -1)
    inverted = page.photometric == PHOTOMETRIC.MINISWHITE
    if page.photometric == PHOTOMETRIC.PALETTE:
        colour = pixels.to_8bit(page.colormap).T[samples[..., 0].astype(np.uint16)]
    elif samples.dtype == np.bool_ and samples.shape[2] == 1:
        return np.asarray(samples[..., 0] ^ inverted)
    else:
        colour = _to_8bit(samples[..., :channels], page.bitspersample)
    if inverted:
        colour = 255 - colour
    if page.photometric == PHOTOMETRIC.SEPARATED:
        colour = pixels.as_array(Image.frombytes("CMYK", colour.shape[1::-1], colour.tobytes()))
    extra = page.extrasamples[0] if page.extrasamples and samples.shape[2] > channels else None
    if extra in (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA):
        alpha = _to_8bit(samples[..., channels : channels + 1], page.bitspersample)
        premultiplied = extra == EXTRASAMPLE.ASSOCALPHA
        colour = np.minimum(colour, alpha) + (255 - alpha) if premultiplied else np.concatenate([colour, alpha], axis=2)
    return np.asarray(pixels.to_8bit(colour))


def _to_8bit(samples: np.ndarray, bits: Any) -> np.ndarray:
    if isinstance(bits, int) and bits < 8:
        return np.asarray((samples * np.uint16(255) // (2**bits - 1)).astype(np.uint8))
    return np.asarray(pixels.rescale(samples))


def _dpi(page: Any) -> Dpi:
    ratios = (page.tags.valueof(name) for name in ("XResolution", "YResolution"))
    x, y = (ratio[0] / ratio[1] if isinstance(ratio, tuple) and ratio[1] else ratio for ratio in ratios)
    return resolution(x, y, page.tags.valueof("ResolutionUnit", 2))
