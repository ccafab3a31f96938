"""Writing PDF a page at a time, so that a book of any length takes little memory."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

from gpubin.io import write
from gpubin.io.scan import Aspect, Dpi

HEADER = b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"
_CATALOG, _TREE = 1, 2
# Viewers refuse or cut a longer page.
_LONGEST_SIDE = 14_400

Objects = Iterator[tuple[int, bytes]]


def page_size(width: int, height: int, dpi: Dpi) -> tuple[float, float, int]:
    """Its width and height, and their unit in points. A page of unknown resolution is one point to the pixel."""
    across_inch, down_inch = (72 * part / max(dpi) for part in dpi) if isinstance(dpi, Aspect) else dpi or (72, 72)
    across, down = 72 * width / across_inch, 72 * height / down_inch
    unit = int(-(-max(across, down) // _LONGEST_SIDE))
    return round(across / unit, 5), round(down / unit, 5), unit


def pdf(pages: write.Pages) -> Iterator[bytes]:
    """Of pages that are each one image."""
    return _file(_of_images(pages))


def joined(pages: Iterable[Any]) -> Iterator[bytes]:
    """Of pikepdf's pages, from any files. Each is done with before the next is asked for."""
    return _file(_Copier().objects(pages))


def _file(objects: Objects) -> Iterator[bytes]:
    yield HEADER
    position, offsets = len(HEADER), {}
    for number, body in objects:
        chunk = b"%d 0 obj\n%b\nendobj\n" % (number, body)
        offsets[number] = position
        position += len(chunk)
        yield chunk
    size = len(offsets) + 1
    table = b"".join(b"%010d 00000 n \n" % offsets[number] for number in range(1, size))
    yield b"xref\n0 %d\n0000000000 65535 f \n%b" % (size, table)
    yield b"trailer\n<< /Size %d /Root %d 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (size, _CATALOG, position)


def _stream(entries: bytes, data: bytes) -> bytes:
    return b"<< %b /Length %d >>\nstream\n%b\nendstream" % (entries, len(data), data)


def _closing(kids: list[int], has_units: bool) -> Objects:
    yield _TREE, f"<< /Type /Pages /Count {len(kids)} /Kids [{' '.join(f'{kid} 0 R' for kid in kids)}] >>".encode()
    yield _CATALOG, b"<< /Type /Catalog /Pages %d 0 R%b >>" % (_TREE, b" /Version /1.6" * has_units)


def _of_images(pages: write.Pages) -> Objects:
    kids, has_units = list[int](), False
    for width, height, bits, dpi, data, _ in write.encoded(pages):
        number, (across, down, unit) = 3 + 3 * len(kids), page_size(width, height, dpi)
        coding = "8 /Filter /FlateDecode"
        if bits == 1:
            coding = f"1 /Filter /CCITTFaxDecode /DecodeParms << /K -1 /Columns {width} /Rows {height} >>"
        image = f"/Type /XObject /Subtype /Image /Width {width} /Height {height} /ColorSpace /DeviceGray"
        yield number, _stream(f"{image} /BitsPerComponent {coding}".encode(), data)
        yield number + 1, _stream(b"", f"{across:.5f} 0 0 {down:.5f} 0 0 cm /Scan Do".encode())
        box = f"/MediaBox [0 0 {across:.5f} {down:.5f}]" + f" /UserUnit {unit}" * (unit > 1)
        resources = f"/Resources << /XObject << /Scan {number} 0 R >> >> /Contents {number + 1} 0 R"
        yield number + 2, f"<< /Type /Page /Parent {_TREE} 0 R {box} {resources} >>".encode()
        kids.append(number + 2)
        has_units |= unit > 1
    yield from _closing(kids, has_units)


class _Copier:
    """What pages have in common, such as a font, is written once."""

    def __init__(self) -> None:
        self._count, self._known = _TREE, dict[bytes, int]()
        self._ready: list[tuple[int, bytes]] = []

    def objects(self, pages: Iterable[Any]) -> Objects:
        kids, has_units = [], False
        for page in pages:
            entries = self._entries(page.obj, {}, "/Parent")
            self._count += 1
            kids.append(self._count)
            has_units |= "/UserUnit" in page.obj
            yield from self._ready
            yield kids[-1], b"<< /Parent %d 0 R %b >>" % (_TREE, entries)
            self._ready.clear()
        yield from _closing(kids, has_units)

    def _entries(self, item: Any, numbers: dict[Any, int | None], without: str = "") -> bytes:
        import pikepdf

        pairs = sorted((key, value) for key, value in item.items() if key != without)
        return b" ".join(pikepdf.Name(key).unparse() + b" " + self._value(value, numbers) for key, value in pairs)

    def _value(self, item: Any, numbers: dict[Any, int | None]) -> bytes:
        """`numbers` has this page's objects that are written, or None for those that are being written."""
        if not getattr(item, "is_indirect", False):
            return self._body(item, numbers)
        if item.objgen not in numbers:
            numbers[item.objgen] = None
            body = self._body(item, numbers)
            key = hashlib.sha256(body).digest()
            if numbers[item.objgen] or key not in self._known:
                self._known[key] = self._numbered(item, numbers)
                self._ready.append((self._known[key], body))
            numbers[item.objgen] = self._known[key]
        return b"%d 0 R" % self._numbered(item, numbers)

    def _numbered(self, item: Any, numbers: dict[Any, int | None]) -> int:
        if not (number := numbers[item.objgen]):
            number = numbers[item.objgen] = self._count = self._count + 1
        return number

    def _body(self, item: Any, numbers: dict[Any, int | None]) -> bytes:
        import pikepdf

        if isinstance(item, pikepdf.Stream):
            return _stream(self._entries(item, numbers, "/Length"), item.read_raw_bytes())
        if isinstance(item, pikepdf.Dictionary):
            return b"<< %b >>" % self._entries(item, numbers)
        if isinstance(item, pikepdf.Array):
            return b"[%b]" % b" ".join(self._value(each, numbers) for each in item)
        return bytes(
            item.unparse(resolved=True) if isinstance(item, pikepdf.Object) else pikepdf.Array([item]).unparse()[2:-2]
        )
