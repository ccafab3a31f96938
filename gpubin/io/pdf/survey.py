"""What a page draws, found by following its instructions before PDFium is given them."""

from dataclasses import dataclass, field
from typing import Any

import pikepdf
from pypdfium2 import PdfMatrix

from gpubin.errors import InputError
from gpubin.io.pdf import streams
from gpubin.io.pdf.drawing import Use, entry, matrix_of, numbers, uses

# PDFium keeps some 30 bytes for each byte of instructions, and parses a form anew each time that it is drawn. A page of
# print with its OCR has under a hundredth of this.
MOST_BYTES = 20 << 20
_BYTES_A_USE = 100
_DEEPEST = 60
_HIDDEN = 2 | 32


@dataclass
class Survey:
    """`listed` are the images that PDFium lists. `unlisted` are those of annotations, patterns and soft masks, each
    with its matrices to the page. `unknown` are the names that the page draws, but does not hold."""

    page: Any
    annotations: list[Any]
    listed: dict[tuple[int, int], Any] = field(default_factory=dict)
    unlisted: dict[tuple[int, int], tuple[Any, list[PdfMatrix]]] = field(default_factory=dict)
    inline: list[tuple[Use, Any]] = field(default_factory=list)
    unknown: set[str] = field(default_factory=set)
    blends: bool = False
    _costs: dict[tuple[tuple[int, int], bool], int] = field(default_factory=dict)

    @classmethod
    def of(cls, page: Any) -> "Survey":
        """Pages may share their resources, so only what a drawing names counts."""
        shown = [each for each in page.get("/Annots") or () if _is_shown(each)]
        survey = cls(page, shown)
        cost = survey._follow(page, PdfMatrix(), None, by_pdfium=True, depth=0)
        for annotation in shown:
            if (form := _appearance(annotation)) is not None:
                cost = _within_reason(cost + survey._follow(form, _fitted(form, annotation), None, False, 0))
        return survey

    def _follow(self, drawing: Any, matrix: PdfMatrix, inherited: Any, by_pdfium: bool, depth: int) -> int:
        """Gives the bytes of instructions that it takes to draw."""
        if drawing.get("/Subtype") == "/Image":
            if by_pdfium:
                self.listed[drawing.objgen] = drawing
            else:
                self.unlisted.setdefault(drawing.objgen, (drawing, []))[1].append(matrix)
            return 0
        key = drawing.objgen, by_pdfium
        if key in self._costs:
            return self._costs[key]
        if depth > _DEEPEST:
            raise InputError(f"the page's drawings are nested more than {_DEEPEST} deep")
        self._costs[key], cost = 0, _within_reason(sum(map(_size, _contents(drawing))))
        resources = drawing.get("/Resources", inherited)
        for use in uses(drawing, resources, matrix_of(drawing.get("/Matrix")).multiply(matrix), self.page):
            if use.kind == "unknown":
                self.unknown.add(str(use.drawn))
            elif use.kind == "inline":
                self.inline.append((use, drawing))
            elif use.kind == "blend":
                self.blends = True
            else:
                inner = self._follow(use.drawn, use.matrix, resources, by_pdfium and use.kind == "/XObject", depth + 1)
                cost = _within_reason(cost + _BYTES_A_USE + inner)
        self._costs[key] = cost
        return cost


def _within_reason(cost: int) -> int:
    if cost > MOST_BYTES:
        raise InputError(f"the page takes over {MOST_BYTES >> 20} MB of instructions to draw, which no scan does")
    return cost


def _contents(drawing: Any) -> list[Any]:
    found = drawing if isinstance(drawing, pikepdf.Stream) else drawing.get("/Contents")
    return [
        each for each in (found if isinstance(found, pikepdf.Array) else [found]) if isinstance(each, pikepdf.Stream)
    ]


def _size(stream: Any) -> int:
    return _within_reason(streams.unpacked(stream.read_raw_bytes(), streams.filters_of(stream), MOST_BYTES + 1)[1])


def _is_shown(annotation: Any) -> bool:
    return (
        isinstance(annotation, pikepdf.Dictionary)
        and annotation.get("/Subtype") not in ("/Link", "/Popup")
        and not int(annotation.get("/F", 0)) & _HIDDEN
    )


def _fitted(form: Any, annotation: Any) -> PdfMatrix:
    """An appearance is stretched to fill its annotation's rectangle."""
    box, target = numbers(form.get("/BBox"), 4), numbers(annotation.get("/Rect"), 4)
    if not (box and target):
        return PdfMatrix()
    left, bottom, right, top = matrix_of(form.get("/Matrix")).on_rect(*box)
    if left == right or bottom == top:
        return PdfMatrix()
    x, y, far_x, far_y = PdfMatrix().on_rect(*target)
    stretch = (far_x - x) / (right - left), (far_y - y) / (top - bottom)
    return PdfMatrix().translate(-left, -bottom).scale(*stretch).translate(x, y)


def _appearance(annotation: Any) -> Any:
    normal = entry(annotation, "/AP", "/N")
    if isinstance(normal, pikepdf.Dictionary):
        normal = normal.get(str(annotation.get("/AS", "/Off")))
    return normal if isinstance(normal, pikepdf.Stream) else None
