"""What a PDF page holds, worked out apart from drawing it.

PDFium lists the page's objects. It has no call for an image's mask or the page's unit, so pikepdf gives those.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pikepdf
from pypdfium2 import raw

from gpubin.io import pdf_decodable, pdf_streams, pdf_unlisted
from gpubin.io.scan import Admit

# Images of one resolution that cover less of the page are logos or stamps, and say nothing of the scan's.
_SCAN_SHARE = 0.02
_ANNOTATIONS_WITH_TEXT = ("/FreeText", "/Widget", "/Stamp")
_HIDDEN = 2 | 32
# By the signs of an image matrix's (a, b, c, d), the EXIF orientation that it amounts to.
_ORIENTATIONS = {
    (1, 0, 0, 1): 1,
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, -1, -1, 0): 5,
    (0, -1, 1, 0): 6,
    (0, 1, 1, 0): 7,
    (0, 1, -1, 0): 8,
}


@dataclass(frozen=True)
class Placed:
    """An image on the page. `size` is that of its sharpest layer, which may be its mask.

    `jpeg` is its data, if that is a JPEG file which shows the same without the PDF around it.
    """

    item: Any
    matrix: Any
    size: tuple[int, int]
    opaque: bool
    jpeg: bytes | None
    inline: bool
    masks: list[Any]

    @property
    def orientation(self) -> int | None:
        """None unless it is square to the page."""
        signs = (0 if abs(value) < 1e-3 else int(math.copysign(1, value)) for value in self.matrix.get()[:4])
        return _ORIENTATIONS.get(tuple(signs))  # type: ignore[arg-type]

    @property
    def extent(self) -> tuple[float, float]:
        return math.hypot(self.matrix.a, self.matrix.b), math.hypot(self.matrix.c, self.matrix.d)

    @property
    def density(self) -> np.ndarray:
        """Pixels per unit, across and up the page."""
        own = np.divide(self.size, self.extent)
        return np.full(2, own.max()) if self.orientation is None else own[:: -1 if self.orientation > 4 else 1]

    @property
    def box(self) -> np.ndarray:
        return np.array(self.matrix.on_rect(0, 0, 1, 1))

    def covers(self, box: tuple[float, ...]) -> bool:
        return bool(self.orientation) and bool(((self.box - box) * (1, 1, -1, -1) <= 1).all())

    def check_decodable(self) -> None:
        # Alone, an inline image lacks the colours that its form defines.
        if not (self.inline and self.item.container is not None):
            pdf_decodable.bitmap(self.item)
        for mask in self.masks:
            pdf_decodable.check_alone(mask)


@dataclass(frozen=True)
class Content:
    """`unit` is in points. `more` is whether anything shows beside the images, and `text` whether that has letters."""

    images: list[Placed]
    unit: float
    more: bool
    text: bool

    def scan(self, area: float) -> Placed | None:
        """The largest image of the highest resolution that counts."""
        covered: dict[float, float] = defaultdict(float)
        for image in self.images:
            covered[round(math.log(image.density.max()), 1)] += math.prod(image.extent)
        counted = [
            image for image in self.images if covered[round(math.log(image.density.max()), 1)] > _SCAN_SHARE * area
        ]
        return max(
            counted, key=lambda image: (round(math.log(image.density.max()), 1), math.prod(image.extent)), default=None
        )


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
    if more or text or shown or blends:
        for unlisted in pdf_unlisted.images(described, shown):
            for layer in (unlisted, *_masks(unlisted)):
                _checked_size(layer, admit)
                pdf_decodable.check_alone(layer)
    return Content(images, float(described.get("/UserUnit", 1)) or 1.0, more or text or bool(shown), text)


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
    found = dictionary.get(key)
    values = (value for _, value in found.items()) if isinstance(found, pikepdf.Dictionary) else ()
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
    return Placed(item, _matrix(item), size, opaque, data if plain else None, inline=not same, masks=masks)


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
