"""What a PDF page holds, worked out apart from drawing it.

PDFium lists the page's objects. It has no call for an image's mask or the page's unit, so pikepdf gives those.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pikepdf
from pypdfium2 import raw

from gpubin.io import jpeg
from gpubin.io.pdf import decodable, streams
from gpubin.io.pdf.drawing import Use, entry
from gpubin.io.pdf.footprint import Footprint, finest
from gpubin.io.pdf.survey import Survey
from gpubin.io.scan import Admit

# Images of one resolution that cover the first share of the page are its scan. Under the second they are logos.
_SCAN_SHARE = 0.25
_PART_SHARE = 0.02
_ANNOTATIONS_WITH_TEXT = ("/FreeText", "/Widget", "/Stamp")


@dataclass(frozen=True)
class Placed(Footprint):
    """An image that PDFium lists. A `stencil` is, or has, a mask: that is how compact PDFs hold their writing.

    `jpeg` is its data, if that is a JPEG file which shows the same without the PDF around it.
    """

    item: Any
    opaque: bool
    stencil: bool
    jpeg: bytes | None
    inline: bool
    masks: list[Any]

    def check_decodable(self) -> None:
        if not self.inline:  # That is checked with the unlisted images.
            decodable.bitmap(self.item)
        for mask in self.masks:
            decodable.check_alone(mask)


@dataclass(frozen=True)
class Content:
    """`unit` is in points. `more` is whether anything shows beside the images, and `text` whether that has letters.

    `searchable` is whether it has any text, shown or not.
    """

    images: list[Placed]
    unlisted: list[Footprint]
    unit: float
    more: bool
    text: bool
    searchable: bool

    def scan(self, area: float, finest_part: float) -> Placed | None:
        """The image whose grid the page gets. A small one may make that finer, up to `finest_part` pixels a unit."""
        if (main := finest(self.images, _SCAN_SHARE * area)) is None:
            return finest(self.images, _PART_SHARE * area)
        parts = [image for image in self.images if image.density.max() <= 1.001 * finest_part]
        candidates = main, finest(parts, _PART_SHARE * area), finest([part for part in parts if part.stencil], 0)
        return finest([image for image in candidates if image], 0)

    def unlisted_scan(self, area: float) -> Footprint | None:
        """An annotation may well be a camera's picture of a signature, shown small."""
        return finest(self.unlisted, _SCAN_SHARE * area)


def of(page: Any, survey: Survey, admit: Admit) -> Content:
    """`page` is PDFium's. A damaged image raises."""
    images: list[Placed] = []
    more = text = searchable = False
    by_size = defaultdict(list)
    for stream in survey.listed.values():
        by_size[stream.get("/Width"), stream.get("/Height")].append(stream)
    for item in page.get_objects():
        if item.type == raw.FPDF_PAGEOBJ_IMAGE:
            image = _placed(item, by_size[item.get_px_size()], survey.blends, admit)
            if image.opaque and image.covers(page.get_bbox()):
                images, more, text = [], False, False
            images += [image] if min(image.extent) > 0 else []
        elif item.type == raw.FPDF_PAGEOBJ_TEXT:
            searchable = True
            text |= raw.FPDFTextObj_GetTextRenderMode(item) != raw.FPDF_TEXTRENDERMODE_INVISIBLE
        elif item.type != raw.FPDF_PAGEOBJ_FORM:
            more = True
    if survey.unknown and not (images or more or text or survey.unlisted):
        raise ValueError("an image in it is missing")
    text |= any(each.get("/Subtype") in _ANNOTATIONS_WITH_TEXT for each in survey.annotations)
    unit = float(survey.page.get("/UserUnit", 1)) or 1.0
    return Content(images, _unlisted(survey, admit), unit, more or text or bool(survey.annotations), text, searchable)


def _unlisted(survey: Survey, admit: Admit) -> list[Footprint]:
    """PDFium lists only the inline images that it could parse, so all are checked here."""
    found = []
    with pikepdf.new() as scratch:
        inline = (
            (image, [use.matrix]) for use, drawing in survey.inline for image in _as_streams(use, drawing, scratch)
        )
        for image, matrices in itertools.chain(survey.unlisted.values(), inline):
            layers = image, *_masks(image)
            widths, heights = zip(*(_checked_size(layer, admit) for layer in layers), strict=True)
            for layer in layers:
                decodable.check_alone(layer)
            found += [Footprint(matrix, (max(widths), max(heights))) for matrix in matrices]
    return [each for each in found if min(each.extent) > 0]


def _as_streams(inline: Use, drawing: Any, scratch: Any) -> list[Any]:
    page = scratch.add_blank_page()
    page.Contents = scratch.make_stream(inline.drawn.unparse() + b"\n")
    if isinstance(spaces := entry(inline.resources, "/ColorSpace"), pikepdf.Dictionary):
        page.Resources = scratch.copy_foreign(pikepdf.Dictionary(ColorSpace=spaces).with_same_owner_as(drawing))
    page.externalize_inline_images()
    return [image for _, image in page.Resources.get("/XObject", {}).items()]


def is_plain_jpeg(stream: Any) -> bool:
    return (
        streams.filters_of(stream) == ["DCTDecode"]
        and stream.get("/ColorSpace") in ("/DeviceRGB", "/DeviceGray")
        and not ("/Decode" in stream or "/DecodeParms" in stream)
    )


def _placed(item: Any, same: list[Any], blends: bool, admit: Admit) -> Placed:
    """`same` are the page's images of this one's size."""
    size = item.get_px_size()
    admit(*size)
    data = bytes(item.get_data())
    if len(same) > 1:
        same = [each for each in same if each.get("/Length") == len(data)] or same
    _check(data, item.get_filters(), size, same[0] if same else None)
    masks = [mask for each in same for mask in _masks(each)]
    for mask in masks:
        mask_size = _checked_size(mask, admit)
        size = max(size[0], mask_size[0]), max(size[1], mask_size[1])
    stencil = bool(masks) or any(each.get("/ImageMask") for each in same)
    see_through = stencil or any(each.get("/SMaskInData") or "/OC" in each or "/Mask" in each for each in same)
    opaque = bool(same) and not (see_through or blends or _is_clipped(item))
    plain = None
    if opaque and all(map(is_plain_jpeg, same)) and (found := jpeg.frame(data := jpeg.with_true_height(data, size[1]))):
        # Some writers call a grey JPEG RGB. It can only be grey, yet PDFium refuses it.
        agrees = (found.width, found.height) == size and found.channels in (1, _components(same[0].ColorSpace))
        plain = data if agrees else None
    return Placed(_matrix(item), size, item, opaque, stencil, plain, inline=not same, masks=masks)


def _masks(image: Any) -> list[Any]:
    return [mask for key in ("/Mask", "/SMask") if isinstance(mask := image.get(key), pikepdf.Stream)]


def _checked_size(stream: Any, admit: Admit) -> tuple[int, int]:
    size = int(stream.Width), int(stream.Height)
    admit(*size)
    _check(stream.read_raw_bytes(), streams.filters_of(stream), size, stream)
    return size


def _check(data: bytes, filters: list[str], size: tuple[int, int], stream: Any) -> None:
    bits = 1
    if stream is not None and not stream.get("/ImageMask"):
        bits = int(stream.get("/BitsPerComponent", 1)) * _components(stream.get("/ColorSpace"))
    streams.check(data, filters, *size, bits)
    parameters = stream.get("/DecodeParms") if stream is not None and filters == ["CCITTFaxDecode"] else None
    parameters = parameters[0] if isinstance(parameters, pikepdf.Array) and len(parameters) else parameters
    if (
        isinstance(parameters, pikepdf.Dictionary)
        and parameters.get("/K", 0) < 0
        and not parameters.get("/EncodedByteAlign")
    ):
        streams.check_group4(data, int(parameters.get("/Columns", 1728)), size[1])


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
    """Give the mapping from the object's unit square to the page, through the forms that hold it."""
    matrix = item.get_matrix()
    return matrix if item.container is None else matrix.multiply(_matrix(item.container))
