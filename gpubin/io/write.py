"""Encoding pages, and writing PNG and TIFF. A boolean page (True is ink) is written in 1 bit, a uint8 page as grey."""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

from gpubin.errors import InputError
from gpubin.io.scan import Aspect, Dpi, resolution
from gpubin.io.tags import KEYWORDS, XMP, Tags

_BYTE, _ASCII, _SHORT, _LONG, _RATIONAL = 1, 2, 3, 4, 5
_GROUP_4, _DEFLATE = 4, 8
_LARGEST_TIFF = 2**32 - 1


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
    """With a fixed filter, which is five times as fast as Pillow's search for the best."""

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
    return bytes(imagecodecs.deflate_encode(np.ascontiguousarray(samples).reshape(-1), level=6))


def encode(page: np.ndarray, dpi: Dpi) -> Encoded:
    height, width = page.shape
    if page.dtype != np.bool_:
        return Encoded(width, height, 8, dpi, _deflated(page))
    # Pillow writes the same strip, but takes longer to pack the bits than this takes in all.
    file = bytes(imagecodecs.tiff_encode(page, compression=_GROUP_4, rowsperstrip=height))
    with Image.open(io.BytesIO(file)) as image:
        (offset,), (length,) = image.tag_v2[273], image.tag_v2[279]  # type: ignore[attr-defined]
    return Encoded(width, height, 1, dpi, file[offset : offset + length])


def encoded(pages: Pages) -> Iterator[Encoded]:
    return (page if isinstance(page, Encoded) else encode(*page) for page in pages)


def tiff_page(file: Any, index: int) -> Encoded:
    """From a TIFF that was written here, and that tifffile has opened."""
    page = file.pages[index]
    dpi = resolution(page.resolution[0], page.resolution[1], page.resolutionunit) if 282 in page.tags else None
    about = {tag: page.tags.valueof(tag) for tag in KEYWORDS if tag in page.tags}
    about = {tag: value.decode() if isinstance(value, bytes) else value for tag, value in about.items()}
    file.filehandle.seek(page.dataoffsets[0])
    data = bytes(file.filehandle.read(page.databytecounts[0]))
    return Encoded(page.imagewidth, page.imagelength, page.bitspersample, dpi, data, about)


def tiff(pages: Pages) -> Iterator[bytes]:
    """A multi-page TIFF, a page at a time: strip, resolution, directory, and the link to the next."""
    yield b"II*\0"
    link_at = 4
    for width, height, bits, dpi, strip, about in encoded(pages):
        padded, strip_at = _even(strip), link_at + 4
        compression, photometric = (_GROUP_4, 0) if bits == 1 else (_DEFLATE, 1)
        tags = {
            256: (_LONG, width),
            257: (_LONG, height),
            258: (_SHORT, bits),
            259: (_SHORT, compression),
            262: (_SHORT, photometric),
            273: (_LONG, strip_at),
            277: (_SHORT, 1),
            278: (_LONG, height),
            279: (_LONG, len(strip)),
        }
        counts = {}
        for tag, value in zip((282, 283), dpi or (), strict=False):
            tags |= {tag: (_RATIONAL, strip_at + len(padded)), 296: (_SHORT, 1 if isinstance(dpi, Aspect) else 2)}
            padded += struct.pack("<II", *Fraction(value).limit_denominator(10_000).as_integer_ratio())
        for tag, text in about.items():
            data = text.encode() + b"\0" * (tag != XMP)
            place = int.from_bytes(data, "little") if len(data) <= 4 else strip_at + len(padded)
            tags[tag], counts[tag] = (_BYTE if tag == XMP else _ASCII, place), len(data)
            padded += _even(data) * (len(data) > 4)
        if strip_at + len(padded) + 1024 > _LARGEST_TIFF:
            raise InputError("the pages do not fit in the 4 GB of a TIFF; write a PDF, or take fewer with --pages")
        entries = b"".join(
            struct.pack("<HHII", tag, kind, counts.get(tag, 1), value) for tag, (kind, value) in sorted(tags.items())
        )
        chunk = struct.pack("<I", strip_at + len(padded)) + padded + struct.pack("<H", len(tags)) + entries
        link_at += len(chunk)
        yield chunk
    yield b"\0\0\0\0"


def _even(data: bytes) -> bytes:
    return data + b"\0" * (len(data) % 2)
