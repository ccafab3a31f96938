"""Encoding pages, and writing PNG and TIFF. A boolean page (True is ink) is written in 1 bit, a uint8 page as grey."""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, NamedTuple

import imagecodecs
import numpy as np
import tifffile

from gpubin.io.scan import Aspect, Dpi, resolution
from gpubin.io.tags import KEYWORDS, SOFTWARE, XMP, Tags

_GROUP_4 = 4
_DEFLATE = 8
_DESCRIPTION = 270
# Pages that may take more make a BigTIFF, which older programs cannot read.
_LARGEST_PLAIN_TIFF = 2**32 - 2**26


class Encoded(NamedTuple):
    """A page as TIFF and PDF hold it: one strip of Group 4 with ink as 1, or of deflated grey."""

    width: int
    height: int
    bits: int
    dpi: Dpi
    data: bytes
    tags: Tags = {}  # noqa: RUF012


Pages = Iterable[Encoded | tuple[np.ndarray, Dpi]]


def png(page: np.ndarray, dpi: Dpi = None, tags: Tags | None = None) -> bytes:
    """Encode a PNG with a fixed filter, which is five times as fast as Pillow's search for the best."""

    def chunk(name: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    bilevel = page.dtype == np.bool_
    samples = ~np.packbits(page, axis=1) if bilevel else page
    rows = np.empty((len(page), 1 + samples.shape[1]), np.uint8)
    rows[:, 0], rows[:, 1:] = 0 if bilevel else 2, samples
    if not bilevel:
        rows[1:, 1:] -= samples[:-1]
    chunks = [chunk(b"IHDR", struct.pack(">IIB4x", *page.shape[::-1], 1 if bilevel else 8))]
    if dpi:
        scale, unit = (10_000, 0) if isinstance(dpi, Aspect) else (1 / 0.0254, 1)
        chunks.append(chunk(b"pHYs", struct.pack(">IIB", round(dpi[0] * scale), round(dpi[1] * scale), unit)))
    chunks += (chunk(b"iTXt", f"{KEYWORDS[tag]}\0\0\0\0\0{text}".encode()) for tag, text in (tags or {}).items())
    return b"".join([b"\x89PNG\r\n\x1a\n", *chunks, chunk(b"IDAT", _deflated(rows)), chunk(b"IEND", b"")])


def _deflated(samples: np.ndarray) -> bytes:
    return bytes(imagecodecs.deflate_encode(samples.tobytes(), level=6))


def encode(page: np.ndarray, dpi: Dpi) -> Encoded:
    height, width = page.shape
    if page.dtype != np.bool_:
        return Encoded(width, height, 8, dpi, _deflated(page))
    # Pillow writes the same strip, but takes longer to pack the bits than this takes in all.
    file = bytes(imagecodecs.tiff_encode(page, compression=_GROUP_4, rowsperstrip=height))
    with tifffile.TiffFile(io.BytesIO(file)) as tiff:
        return tiff_page(tiff, 0)._replace(dpi=dpi, tags={})


def encoded(pages: Pages) -> Iterator[Encoded]:
    return (page if isinstance(page, Encoded) else encode(*page) for page in pages)


def tiff_page(file: Any, index: int) -> Encoded:
    """Take an encoded page from a TIFF that was written here, and that tifffile has opened."""
    page = file.pages[index]
    dpi = resolution(page.resolution[0], page.resolution[1], page.resolutionunit) if 282 in page.tags else None
    about = {tag: page.tags.valueof(tag) for tag in KEYWORDS if tag in page.tags}
    about = {tag: value.decode() if isinstance(value, bytes) else value for tag, value in about.items()}
    file.filehandle.seek(page.dataoffsets[0])
    data = bytes(file.filehandle.read(page.databytecounts[0]))
    return Encoded(page.imagewidth, page.imagelength, page.bitspersample, dpi, data, about)


def tiff(file: Path | IO[bytes], pages: Pages, size: int = 0) -> None:
    """Write a page at a time. `size` is about how many bytes the pages hold."""
    with tifffile.TiffWriter(file, bigtiff=size > _LARGEST_PLAIN_TIFF, byteorder="<") as writer:
        for width, height, bits, dpi, strip, about in encoded(pages):
            texts = {tag: text.encode() for tag, text in about.items() if tag not in (_DESCRIPTION, SOFTWARE)}
            ratios = [Fraction(value).limit_denominator(10_000).as_integer_ratio() for value in dpi or (1, 1)]
            writer.write(
                iter([strip]),
                shape=(height, width),
                dtype=np.bool_ if bits == 1 else np.uint8,
                photometric="miniswhite" if bits == 1 else "minisblack",
                compression=_DEFLATE,
                rowsperstrip=height,
                resolution=(ratios[0], ratios[1]),
                resolutionunit="inch" if dpi and not isinstance(dpi, Aspect) else "none",
                description=about.get(_DESCRIPTION, "").encode() or None,
                software=about.get(SOFTWARE, False),
                extratags=[(tag, "B" if tag == XMP else "s", len(data), data, False) for tag, data in texts.items()],
                metadata=None,
            )
    # tifffile takes a finished strip as it is, but will not call it Group 4.
    if not isinstance(file, Path):
        file.seek(0)
    with tifffile.TiffFile(file, mode="r+") as written:
        for page in (each.aspage() for each in written.pages):
            if page.bitspersample == 1:
                page.tags["Compression"].overwrite(_GROUP_4)


def tiff_bytes(pages: Pages) -> bytes:
    tiff(file := io.BytesIO(), pages)
    return file.getvalue()


def to_bytes(file_format: str, page: np.ndarray, dpi: Dpi, tags: Tags | None = None) -> bytes:
    """A file of one page."""
    if file_format == "png":
        return png(page, dpi, tags)
    if file_format == "tiff":
        return tiff_bytes([encode(page, dpi)._replace(tags=tags or {})])
    from gpubin.io.pdf.write import single

    return single(encode(page, dpi))
