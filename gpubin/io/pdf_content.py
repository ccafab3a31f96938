"""What a PDF page holds, worked out apart from drawing it.

PDFium lists the page's objects. It has no call for an image's mask or the page's unit, so pikepdf gives those.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pikepdf
from pypdfium2 import raw

from gpubin.io import pdf_decodable, pdf_streams, pdf_unlisted
from gpubin.io.pdf_drawing import listed
from gpubin.io.pdf_footprint import Footprint, finest
from gpubin.io.scan import Admit

# Images of one resolution that cover less of the page are logos or stamps, and say nothing of the scan's.
_SCAN_SHARE = 0.02
# An annotation may well be a camera's picture of a signature, shown small.
_UNLISTED_SCAN_SHARE = 0.25
_ANNOTATIONS_WITH_TEXT = ("/FreeText", "/Widget", "/Stamp")
_HIDDEN = 2 | 32


@dataclass(frozen=True)
class Placed(Footprint):
    """An image that PDFium lists.

    `jpeg` is its data, if that is a JPEG file which shows the same without the PDF around it.
    """

    item: Any
    opaque: bool
    jpeg: bytes | None
    inline: bool
    masks: list[Any]

    def check_decodable(self) -> None:
        if not self.inline:  # That is checked with the unlisted images.
            pdf_decodable.bitmap(self.item)
        for mask in self.masks:
            pdf_decodable.check_alone(mask)


@dataclass(frozen=True)
class Content:
    """`unit` is in points. `more` is whether anything shows beside the images, and `text` whether that has letters.

    `unknown` are the names that it draws, but does not hold.
    """

    images: list[Placed]
    unlisted: list[Footprint]
    unit: float
    more: bool
    text: bool
    unknown: list[str]

    def scan(self, area: float) -> Placed | None:
        """The image whose grid the page gets."""
        return finest(self.images, _SCAN_SHARE * area)

    def unlisted_scan(self, area: float) -> Footprint | None:
        return finest(self.unlisted, _UNLISTED_SCAN_SHARE * area)


def survey(page: Any, described: Any, admit: Admit) -> Content:
    """`page` is PDFium's and `described` pikepdf's. A damaged image raises."""
    resources = list(_resources(described.get("/Resources"), set()))
    streams = _images(resources)
    blends = any(_blends(state) for found in resources for state in _values(found, "/ExtGState"))
    images: list[Placed] = []
    more = text = False
    for item in page.get_objects():
        if item.type == raw.FPDF_PAGEOBJ_IMAGE:
            image = _placed(item, streams, blends, admit)
            if image.opaque and image.covers(page.get_bbox()):
                images, more, text = [], False, False
            images += [image] * (min(image.extent) > 0)
        elif item.type == raw.FPDF_PAGEOBJ_TEXT:
            text |= raw.FPDFTextObj_GetTextRenderMode(item) != raw.FPDF_TEXTRENDERMODE_INVISIBLE
        elif item.type != raw.FPDF_PAGEOBJ_FORM:
            more = True
    if not (images or more or text):
        _check_empty(described, resources)
    shown = [
        each
        for each in described.get("/Annots") or ()
        if isinstance(each, pikepdf.Dictionary)
        and each.get("/Subtype") not in ("/Link", "/Popup")
        and not int(each.get("/F", 0)) & _HIDDEN
    ]
    text |= any(each.get("/Subtype") in _ANNOTATIONS_WITH_TEXT for each in shown)
    unknown: set[str] = set()
    unlisted, unit = _unlisted(described, shown, admit, unknown), float(described.get("/UserUnit", 1)) or 1.0
    return Content(images, unlisted, unit, more or text or bool(shown), text, sorted(unknown))


def _unlisted(described: Any, annotations: list[Any], admit: Admit, unknown: set[str]) -> list[Footprint]:
    found = []
    for image, matrices in pdf_unlisted.images(described, annotations, unknown):
        layers = image, *_masks(image)
        widths, heights = zip(*(_checked_size(layer, admit) for layer in layers), strict=True)
        for layer in layers:
            pdf_decodable.check_alone(layer)
        found += [Footprint(matrix, (max(widths), max(heights))) for matrix in matrices]
    return [each for each in found if min(each.extent) > 0]


def has_only_plain_jpegs(described: Any) -> bool:
    """Far quicker than a survey, which unpacks images to check them."""
    return all(map(_is_plain_jpeg, _images(list(_resources(described.get("/Resources"), set())))))


def _images(resources: list[Any]) -> list[Any]:
    return [each for found in resources for each in _values(found, "/XObject") if each.get("/Subtype") == "/Image"]


def _is_plain_jpeg(stream: Any) -> bool:
    return (
        _filters(stream) == ["DCTDecode"]
        and stream.get("/ColorSpace") in ("/DeviceRGB", "/DeviceGray")
        and not ("/Decode" in stream or "/DecodeParms" in stream)
    )


def _filters(stream: Any) -> list[str]:
    filters = stream.get("/Filter", [])
    return [str(name)[1:] for name in ([filters] if isinstance(filters, pikepdf.Name) else filters)]


def _check_empty(described: Any, resources: list[Any]) -> None:
    """A page on which PDFium finds nothing is blank only if it does not ask for an image."""
    contents = described.get("/Contents")
    for stream in contents if isinstance(contents, pikepdf.Array) else [contents] * (contents is not None):
        if b" Do" in stream.read_bytes() and not any(_values(found, "/XObject") for found in resources):
            raise ValueError("an image in it is missing")


def _values(dictionary: Any, key: str) -> list[Any]:
    values = listed(dictionary, key).values()
    return [value for value in values if isinstance(value, pikepdf.Dictionary | pikepdf.Stream)]


def _resources(found: Any, seen: set[tuple[int, int]]) -> Iterator[Any]:
    """The page's, and those of its forms."""
    if isinstance(found, pikepdf.Dictionary):
        yield found
        for form in _values(found, "/XObject"):
            if form.get("/Subtype") == "/Form" and form.objgen not in seen:
                seen.add(form.objgen)
                yield from _resources(form.get("/Resources"), seen)


def _blends(state: Any) -> bool:
    return bool(
        state.get("/ca", 1) != 1 or state.get("/BM", "/Normal") != "/Normal" or state.get("/SMask", "/None") != "/None"
    )


def _placed(item: Any, streams: list[Any], blends: bool, admit: Admit) -> Placed:
    size = item.get_px_size()
    admit(*size)
    data = bytes(item.get_data())
    same = [each for each in streams if (each.get("/Width"), each.get("/Height")) == size]
    if len(same) > 1:
        same = [each for each in same if each.get("/Length") == len(data)] or same
    _check(data, item.get_filters(), size, same[0] if same else None)
    masks = [mask for each in same for mask in _masks(each)]
    for mask in masks:
        mask_size = _checked_size(mask, admit)
        size = max(size[0], mask_size[0]), max(size[1], mask_size[1])
    see_through = any(
        each.get("/ImageMask") or each.get("/SMaskInData") or "/OC" in each or "/Mask" in each for each in same
    )
    opaque = bool(same) and not (masks or see_through or blends or _is_clipped(item))
    # Some writers call a grey JPEG RGB. It can only be grey, yet PDFium refuses it.
    plain = opaque and all(
        _is_plain_jpeg(each) and pdf_streams.jpeg_layout(data) in ((*size, 1), (*size, _components(each.ColorSpace)))
        for each in same
    )
    return Placed(_matrix(item), size, item, opaque, data if plain else None, inline=not same, masks=masks)


def _masks(image: Any) -> list[Any]:
    return [mask for key in ("/Mask", "/SMask") if isinstance(mask := image.get(key), pikepdf.Stream)]


def _checked_size(stream: Any, admit: Admit) -> tuple[int, int]:
    size = int(stream.Width), int(stream.Height)
    admit(*size)
    _check(stream.read_raw_bytes(), _filters(stream), size, stream)
    return size


def _check(data: bytes, filters: list[str], size: tuple[int, int], stream: Any) -> None:
    bits = 1
    if stream is not None and not stream.get("/ImageMask"):
        bits = int(stream.get("/BitsPerComponent", 1)) * _components(stream.get("/ColorSpace"))
    pdf_streams.check(data, filters, *size, bits)
    parameters = stream.get("/DecodeParms") if stream is not None and filters == ["CCITTFaxDecode"] else None
    parameters = parameters[0] if isinstance(parameters, pikepdf.Array) and len(parameters) else parameters
    if (
        isinstance(parameters, pikepdf.Dictionary)
        and parameters.get("/K", 0) < 0
        and not parameters.get("/EncodedByteAlign")
    ):
        pdf_streams.check_group4(data, int(parameters.get("/Columns", 1728)), size[1])


def _components(space: Any) -> int:
    if isinstance(space, pikepdf.Array) and len(space) > 1 and space[0] == "/ICCBased":
        return int(space[1].get("/N", 1))
    return 3 if space == "/DeviceRGB" else 4 if space == "/DeviceCMYK" else 1


def _is_clipped(item: Any) -> bool:
    clip = raw.FPDFPageObj_GetClipPath(item)
    return bool(clip and raw.FPDFClipPath_CountPaths(clip) > 0) or (
        item.container is not None and _is_clipped(item.container)
    )


def _matrix(item: Any) -> Any:
    """From the object's unit square to the page, through the forms that hold it."""
    matrix = item.get_matrix()
    return matrix if item.container is None else matrix.multiply(_matrix(item.container))
