"""Writing PDF a page at a time, so that a book of any length takes little memory."""

import hashlib
import io
from collections.abc import Iterable, Iterator
from typing import Any

import pikepdf
from pikepdf import Name

from gpubin.io import write
from gpubin.io.scan import in_points

_HEADER = b"%PDF-1.6\n%\xe2\xe3\xcf\xd3\n"
_CATALOG = 1
_TREE = 2
# Viewers refuse or cut a longer page.
_LONGEST_SIDE = 14_400

Objects = Iterator[tuple[int, bytes]]


def set_size(page: pikepdf.Page, width: float, height: float) -> int:
    """Set it in points, and give the points to a unit of the page."""
    unit = int(-(-max(width, height) // _LONGEST_SIDE))
    page.MediaBox, page.UserUnit = [0, 0, round(width / unit, 5), round(height / unit, 5)], unit
    if unit == 1:
        del page.UserUnit
    return unit


def image_stream(document: pikepdf.Pdf, data: bytes, shape: tuple[int, ...], **entries: Any) -> pikepdf.Stream:
    return document.make_stream(data, Type=Name.XObject, Subtype=Name.Image, Width=shape[1], Height=shape[0], **entries)


def to_bytes(document: pikepdf.Pdf) -> bytes:
    document.save(file := io.BytesIO(), deterministic_id=True, min_version="1.6")
    return file.getvalue()


def single(page: write.Encoded) -> bytes:
    """A PDF of one page, which is one image."""
    coding: dict[str, Any] = {"Filter": Name.FlateDecode}
    if page.bits == 1:
        coding = {
            "Filter": Name.CCITTFaxDecode,
            "DecodeParms": {"/K": -1, "/Columns": page.width, "/Rows": page.height},
        }
    with pikepdf.new() as document:
        sheet, (across, down) = document.add_blank_page(), in_points(page.width, page.height, page.dpi)
        unit, shape = set_size(sheet, across, down), (page.height, page.width)
        image = image_stream(
            document, page.data, shape, ColorSpace=Name.DeviceGray, BitsPerComponent=page.bits, **coding
        )
        sheet.Resources = pikepdf.Dictionary(XObject={"/Scan": image})
        sheet.Contents = document.make_stream(f"{across / unit:.5f} 0 0 {down / unit:.5f} 0 0 cm /Scan Do".encode())
        return to_bytes(document)


def joined(pages: Iterable[pikepdf.Page]) -> Iterator[bytes]:
    """Join pages from any files. Each is done with before the next is asked for, which pikepdf itself cannot do."""
    yield _HEADER
    position, offsets = len(_HEADER), {}
    for number, body in _Copier().objects(pages):
        chunk = b"%d 0 obj\n%b\nendobj\n" % (number, body)
        offsets[number] = position
        position += len(chunk)
        yield chunk
    size = len(offsets) + 1
    table = b"".join(b"%010d 00000 n \n" % offsets[number] for number in range(1, size))
    yield b"xref\n0 %d\n0000000000 65535 f \n%b" % (size, table)
    yield b"trailer\n<< /Size %d /Root %d 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (size, _CATALOG, position)


class _Copier:
    """What pages have in common, such as a font, is written once."""

    def __init__(self) -> None:
        self._count, self._known = _TREE, dict[bytes, int]()
        self._ready: list[tuple[int, bytes]] = []

    def objects(self, pages: Iterable[Any]) -> Objects:
        kids = []
        for page in pages:
            entries = self._entries(page.obj, {}, "/Parent")
            self._count += 1
            kids.append(self._count)
            yield from self._ready
            yield kids[-1], b"<< /Parent %d 0 R %b >>" % (_TREE, entries)
            self._ready.clear()
        yield _TREE, f"<< /Type /Pages /Count {len(kids)} /Kids [{' '.join(f'{kid} 0 R' for kid in kids)}] >>".encode()
        yield _CATALOG, b"<< /Type /Catalog /Pages %d 0 R >>" % _TREE

    def _entries(self, item: Any, numbers: dict[Any, int | None], without: str = "") -> bytes:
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
        if isinstance(item, pikepdf.Stream):
            entries, data = self._entries(item, numbers, "/Length"), item.read_raw_bytes()
            return b"<< %b /Length %d >>\nstream\n%b\nendstream" % (entries, len(data), data)
        if isinstance(item, pikepdf.Dictionary):
            return b"<< %b >>" % self._entries(item, numbers)
        if isinstance(item, pikepdf.Array):
            return b"[%b]" % b" ".join(self._value(each, numbers) for each in item)
        return bytes(
            item.unparse(resolved=True) if isinstance(item, pikepdf.Object) else pikepdf.Array([item]).unparse()[2:-2]
        )
