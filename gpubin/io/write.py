"""Encoding pages. A boolean page (True is ink) is written in 1 bit, a uint8 page as grey."""

import contextlib
import io
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

from gpubin.errors import InputError
from gpubin.io.scan import Aspect, Dpi

PDF_HEADER = b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"
_SHORT, _LONG, _RATIONAL = 3, 4, 5
_GROUP_4, _DEFLATE = 4, 8
_LARGEST_TIFF = 2**32 - 1


class Encoded(NamedTuple):
    """A page as TIFF and PDF hold it: one strip of Group 4 with ink as 1, or of deflated grey."""

    width: int
    height: int
    bits: int
    dpi: Dpi
    data: bytes


Pages = Iterable[Encoded | tuple[np.ndarray, Dpi]]


def png(page: np.ndarray, dpi: Dpi = None) -> bytes:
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


def _encoded(pages: Pages) -> Iterator[Encoded]:
    return (page if isinstance(page, Encoded) else encode(*page) for page in pages)


@contextlib.contextmanager
def stored(path: Path, file_format: str) -> Iterator[Callable[[int], bytes]]:
    """For a TIFF or a PDF that was written here: a function from a page's index to its data."""
    if file_format == "pdf":
        import pikepdf

        with pikepdf.open(path) as document:
            sheets = list(document.pages)
            yield lambda index: bytes(sheets[index].Resources.XObject.Scan.read_raw_bytes())
        return
    import tifffile

    with tifffile.TiffFile(path) as file:

        def strip(index: int) -> bytes:
            page = file.pages[index]
            file.filehandle.seek(page.dataoffsets[0])
            return bytes(file.filehandle.read(page.databytecounts[0]))

        yield strip


def tiff(pages: Pages) -> Iterator[bytes]:
    """A multi-page TIFF, a page at a time: strip, resolution, directory, and the link to the next."""
    yield b"II*\0"
    link_at = 4
    for width, height, bits, dpi, strip in _encoded(pages):
        padded, strip_at = strip + b"\0" * (len(strip) % 2), link_at + 4
        if strip_at + len(padded) + 1024 > _LARGEST_TIFF:
            raise InputError("the pages do not fit in the 4 GB of a TIFF; write a PDF, or take fewer with --pages")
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
        for tag, value in zip((282, 283), dpi or (), strict=False):
            tags |= {tag: (_RATIONAL, strip_at + len(padded)), 296: (_SHORT, 1 if isinstance(dpi, Aspect) else 2)}
            padded += struct.pack("<II", *Fraction(value).limit_denominator(1000).as_integer_ratio())
        entries = b"".join(struct.pack("<HHII", tag, kind, 1, value) for tag, (kind, value) in sorted(tags.items()))
        chunk = struct.pack("<I", strip_at + len(padded)) + padded + struct.pack("<H", len(tags)) + entries
        link_at += len(chunk)
        yield chunk
    yield b"\0\0\0\0"


def pdf(pages: Pages) -> Iterator[bytes]:
    """A PDF, a page at a time. A page of unknown resolution is one point to the pixel."""
    yield PDF_HEADER
    position, offsets = len(PDF_HEADER), {}
    for number, body in _pdf_objects(pages):
        chunk = b"%d 0 obj\n%b\nendobj\n" % (number, body)
        offsets[number] = position
        position += len(chunk)
        yield chunk
    size = len(offsets) + 1
    table = b"".join(b"%010d 00000 n \n" % offsets[number] for number in range(1, size))
    yield b"xref\n0 %d\n0000000000 65535 f \n%b" % (size, table)
    yield b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (size, position)


def _pdf_objects(pages: Pages) -> Iterator[tuple[int, bytes]]:
    def stream(entries: str, data: bytes) -> bytes:
        return b"<< %b /Length %d >>\nstream\n%b\nendstream" % (entries.encode(), len(data), data)

    kids: list[str] = []
    for width, height, bits, dpi, data in _encoded(pages):
        number = 3 + 3 * len(kids)
        across_inch, down_inch = (72 * part / max(dpi) for part in dpi) if isinstance(dpi, Aspect) else dpi or (72, 72)
        across, down = f"{72 * width / across_inch:.5f}", f"{72 * height / down_inch:.5f}"
        coding = "8 /Filter /FlateDecode"
        if bits == 1:
            coding = f"1 /Filter /CCITTFaxDecode /DecodeParms << /K -1 /Columns {width} /Rows {height} >>"
        image = f"/Type /XObject /Subtype /Image /Width {width} /Height {height} /ColorSpace /DeviceGray"
        yield number, stream(f"{image} /BitsPerComponent {coding}", data)
        yield number + 1, stream("", f"{across} 0 0 {down} 0 0 cm /Scan Do".encode())
        resources = f"/Resources << /XObject << /Scan {number} 0 R >> >> /Contents {number + 1} 0 R"
        yield (
            number + 2,
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {across} {down}] {resources} >>".encode(),
        )
        kids.append(f"{number + 2} 0 R")
    yield 2, f"<< /Type /Pages /Count {len(kids)} /Kids [{' '.join(kids)}] >>".encode()
    yield 1, b"<< /Type /Catalog /Pages 2 0 R >>"
