"""A TIFF page's samples as (rows, columns, samples), also from the layouts that tifffile does not unpack."""

import mmap
import struct
from collections.abc import Iterator
from typing import Any

import cv2
import imagecodecs
import numpy as np
import tifffile

# By number, since tifffile has renamed them: CCITT RLE, Group 3 and Group 4; and LZW. Deflate and PackBits are left to
# tifffile, since libtiff reads a damaged strip of those without a word.
FAX = (2, 3, 4)
_LZW = 5


def interleaved(page: Any) -> np.ndarray:
    if page.bitspersample == 24 and page.sampleformat == 1:
        return _three_bytes(page)
    if page.dtype is None:
        raise NotImplementedError(f"samples of {page.bitspersample} bits in format {page.sampleformat}")
    usual = page.dtype in (np.uint8, np.uint16) and page.bitspersample in (8, 16) and page.photometric in (0, 1, 2)
    if page.compression in FAX or (page.compression == _LZW and usual and page.planarconfig == page.imagedepth == 1):
        samples = _by_libtiff(page)
    else:
        # Axes: separate planes, depth, rows, columns, interleaved samples.
        samples = np.moveaxis(page.asarray(squeeze=False, maxworkers=1)[:, 0], 0, -1)
    samples = samples.reshape(page.imagelength, page.imagewidth, -1)
    if samples.dtype.kind == "i" and (samples[::4, ::4] < np.iinfo(samples.dtype).min // 8).mean() > 0.001:
        # Signed samples that use their lower half run from black at the least value.
        return np.asarray(samples.view(f"u{samples.itemsize}") ^ (1 << 8 * samples.itemsize - 1))
    return np.asarray(samples)


def _by_libtiff(page: Any) -> np.ndarray:
    """Decode a page in one call, where tifffile holds the GIL between strips. libtiff would walk through all the
    pages before this one, so it gets a private view of the file whose header leads straight here."""
    form = page.parent.tiff
    with open(page.parent.filehandle.path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) as view:  # noqa: PTH123
        struct.pack_into(form.offsetformat, view, form.offsetsize, page.offset)
        return np.asarray(imagecodecs.tiff_decode(view, index=0))


def _segments(page: Any) -> Iterator[np.ndarray]:
    """The bytes of each strip or tile."""
    if page.predictor != 1:
        raise NotImplementedError("a predictor with these samples")
    file = page.parent.filehandle
    for offset, length in zip(page.dataoffsets, page.databytecounts, strict=True):
        file.seek(offset)
        if page.compression == 7:
            yield imagecodecs.jpeg8_decode(file.read(length), tables=page.jpegtables).ravel()
        else:
            yield np.frombuffer(tifffile.TIFF.DECOMPRESSORS[page.compression](file.read(length)), np.uint8)


def _plane(page: Any, segments: Iterator[np.ndarray], across: int, down: int, unit: int) -> np.ndarray:
    """Take one plane's segments, in which `unit` bytes stand for a block of so many pixels."""
    rows, columns = -(-page.imagelength // down), -(-page.imagewidth // across)
    height = -(-(page.tilelength if page.is_tiled else min(page.rowsperstrip, page.imagelength)) // down)
    width = -(-page.tilewidth // across) if page.is_tiled else columns
    plane = np.empty((rows, columns, unit), np.uint8)
    for top in range(0, rows, height):
        for left in range(0, columns, width):
            part = plane[top : top + height, left : left + width]
            part[...] = next(segments)[: len(part) * width * unit].reshape(len(part), width, unit)[:, : part.shape[1]]
    return plane


def _three_bytes(page: Any) -> np.ndarray:
    segments, count = _segments(page), page.samplesperpixel
    planes = [_plane(page, segments, 1, 1, 3) for _ in range(count)] if page.planarconfig == 2 else None
    parts = (np.dstack(planes) if planes else _plane(page, segments, 1, 1, 3 * count)).reshape(
        page.imagelength, -1, count, 3
    )
    return np.asarray(parts @ np.array([1, 1 << 8, 1 << 16], np.uint32)[:: 1 if page.parent.byteorder == "<" else -1])


def ycbcr(page: Any) -> np.ndarray:
    """RGB from 8-bit YCbCr, subsampled or not, in blocks or in planes."""
    height, width = page.imagelength, page.imagewidth
    across, down = page.tags.valueof("YCbCrSubSampling", (2, 2))
    if (across, down) == (1, 1):
        luma, blue, red = np.moveaxis(interleaved(page), 2, 0)
    elif page.planarconfig == 2:
        segments = _segments(page)
        luma, blue, red = (_plane(page, segments, *block, 1)[..., 0] for block in ((1, 1), *[(across, down)] * 2))
    else:
        blocks = _plane(page, _segments(page), across, down, across * down + 2)
        luma = blocks[..., :-2].reshape(*blocks.shape[:2], down, across).swapaxes(1, 2).reshape(down * len(blocks), -1)
        blue, red = blocks[..., -2], blocks[..., -1]
    red, blue = (plane.repeat(down, 0).repeat(across, 1)[:height, :width] for plane in (red, blue))
    reference = page.tags.valueof("ReferenceBlackWhite", (0, 1, 255, 1))
    black, white = reference[0] / reference[1], reference[2] / reference[3]
    luma = cv2.convertScaleAbs(
        np.maximum(luma[:height, :width], int(black)), None, *np.array([1, -black]) * 255 / (white - black)
    )
    return np.asarray(cv2.cvtColor(np.dstack([luma, red, blue]), cv2.COLOR_YCrCb2RGB))
