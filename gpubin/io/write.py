"""Encoding pages. A boolean page (True is ink) is written in 1 bit, a uint8 page as grey."""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from PIL import Image

from gpubin.io.scan import Dpi

Pages = Iterable[tuple[np.ndarray, Dpi]]

_SHORT, _LONG, _RATIONAL = 3, 4, 5


def png(page: np.ndarray, dpi: Dpi = None) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(~page if page.dtype == np.bool_ else page).save(buffer, "PNG", dpi=dpi)
    return buffer.getvalue()


def _compressed(page: np.ndarray) -> bytes:
    """One strip: Group 4 from libtiff with ink as 1, or deflated grey."""
    if page.dtype != np.bool_:
        return zlib.compress(page.tobytes())
    buffer = io.BytesIO()
    Image.fromarray(page).save(buffer, "TIFF", compression="group4", strip_size=2**31 - 1)
    with Image.open(buffer) as image:
        (offset,), (length,) = image.tag_v2[273], image.tag_v2[279]  # type: ignore[attr-defined]
    return buffer.getvalue()[offset : offset + length]


def tiff(pages: Pages) -> Iterator[bytes]:
    """A multi-page TIFF, a page at a time: strip, resolution, directory, and the link to the next."""
    yield b"II*\0"
    link_at = 4
    for page, dpi in pages:
        strip, strip_at = _compressed(page), link_at + 4
        padded = strip + b"\0" * (len(strip) % 2)
        bits, compression, photometric = (1, 4, 0) if page.dtype == np.bool_ else (8, 8, 1)
        tags = {
            256: (_LONG, page.shape[1]),
            257: (_LONG, page.shape[0]),
            258: (_SHORT, bits),
            259: (_SHORT, compression),
            262: (_SHORT, photometric),
            273: (_LONG, strip_at),
            277: (_SHORT, 1),
            278: (_LONG, page.shape[0]),
            279: (_LONG, len(strip)),
        }
        for tag, value in zip((282, 283), dpi or (), strict=False):
            tags |= {tag: (_RATIONAL, strip_at + len(padded)), 296: (_SHORT, 2)}
            padded += struct.pack("<II", *Fraction(value).limit_denominator(1000).as_integer_ratio())
        entries = b"".join(struct.pack("<HHII", tag, kind, 1, value) for tag, (kind, value) in sorted(tags.items()))
        chunk = struct.pack("<I", strip_at + len(padded)) + padded + struct.pack("<H", len(tags)) + entries
        link_at += len(chunk)
        yield chunk
    yield b"\0\0\0\0"


def pdf(pages: Pages) -> Iterator[bytes]:
    """A PDF, a page at a time. A page of unknown resolution is one point to the pixel."""
    header = b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"
    yield header
    position, offsets = len(header), {}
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
    for page, dpi in pages:
        number, (height, width) = 3 + 3 * len(kids), page.shape
        across, down = (
            f"{72 * count / per_inch:.5f}" for count, per_inch in zip((width, height), dpi or (72, 72), strict=True)
        )
        coding = "8 /Filter /FlateDecode"
        if page.dtype == np.bool_:
            coding = f"1 /Filter /CCITTFaxDecode /DecodeParms << /K -1 /Columns {width} /Rows {height} >>"
        image = f"/Type /XObject /Subtype /Image /Width {width} /Height {height} /ColorSpace /DeviceGray"
        yield number, stream(f"{image} /BitsPerComponent {coding}", _compressed(page))
        yield number + 1, stream("", f"{across} 0 0 {down} 0 0 cm /Scan Do".encode())
        resources = f"/Resources << /XObject << /Scan {number} 0 R >> >> /Contents {number + 1} 0 R"
        yield (
            number + 2,
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {across} {down}] {resources} >>".encode(),
        )
        kids.append(f"{number + 2} 0 R")
    yield 2, f"<< /Type /Pages /Count {len(kids)} /Kids [{' '.join(kids)}] >>".encode()
    yield 1, b"<< /Type /Catalog /Pages 2 0 R >>"
