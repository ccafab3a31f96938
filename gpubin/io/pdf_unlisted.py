"""Images that PDFium draws without listing them: those of annotations, patterns and soft masks."""

import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import pikepdf
from pypdfium2 import PdfMatrix

# The kind of resource that each operator names.
_USES = {"Do": "/XObject", "scn": "/Pattern", "SCN": "/Pattern", "gs": "/ExtGState"}

warnings.filterwarnings("ignore", "Unexpected end of stream", module=r"pikepdf\.")


def images(described: Any, annotations: list[Any]) -> Iterator[tuple[Any, PdfMatrix]]:
    """Each with its matrix to the page. Pages may share their resources, so only what a drawing names counts."""
    drawings = [(described, PdfMatrix(), None, True)]
    for annotation in annotations:
        if (form := _appearance(annotation)) is not None:
            drawings.append((form, _fitted(form, annotation), None, False))
    seen = set()
    while drawings:
        drawing, matrix, inherited, listed = drawings.pop()
        if drawing.get("/Subtype") == "/Image":
            if not listed:
                yield drawing, matrix
        elif (drawing.objgen, listed) not in seen:
            seen.add((drawing.objgen, listed))
            resources = drawing.get("/Resources", inherited)
            for kind, used, placed in _used(drawing, resources, _matrix(drawing.get("/Matrix")).multiply(matrix)):
                drawings.append((used, placed, resources, listed and kind == "/XObject"))


def _numbers(values: Any, count: int) -> list[float] | None:
    try:
        found = list(values)
    except TypeError:
        return None
    fit = len(found) == count and all(isinstance(value, int | float | Decimal) for value in found)
    return [float(value) for value in found] if fit else None


def _matrix(values: Any) -> PdfMatrix:
    return PdfMatrix(*_numbers(values, 6) or ())


def _fitted(form: Any, annotation: Any) -> PdfMatrix:
    """An appearance is stretched to fill its annotation's rectangle."""
    box, target = _numbers(form.get("/BBox"), 4), _numbers(annotation.get("/Rect"), 4)
    if not (box and target):
        return PdfMatrix()
    left, bottom, right, top = _matrix(form.get("/Matrix")).on_rect(*box)
    if left == right or bottom == top:
        return PdfMatrix()
    x, y, far_x, far_y = PdfMatrix().on_rect(*target)
    stretch = (far_x - x) / (right - left), (far_y - y) / (top - bottom)
    return PdfMatrix().translate(-left, -bottom).scale(*stretch).translate(x, y)


def _entry(found: Any, *keys: Any) -> Any:
    for key in keys:
        found = found.get(key) if isinstance(found, pikepdf.Dictionary) else None
    return found


def _appearance(annotation: Any) -> Any:
    normal = _entry(annotation, "/AP", "/N")
    if isinstance(normal, pikepdf.Dictionary):
        normal = normal.get(str(annotation.get("/AS", "/Off")))
    return normal if isinstance(normal, pikepdf.Stream) else None


def _used(drawing: Any, resources: Any, start: PdfMatrix) -> Iterator[tuple[str, Any, PdfMatrix]]:
    """A pattern is laid out in the drawing's own space, whatever has been done to that since."""
    matrix, saved = start, []
    for operator, operands in _steps(drawing):
        if operator == "q":
            saved.append(matrix)
        elif operator == "Q" and saved:
            matrix = saved.pop()
        elif operator == "cm":
            matrix = _matrix(operands).multiply(matrix)
        elif operator in _USES and operands and isinstance(operands[-1], pikepdf.Name):
            kind = _USES[operator]
            found = _entry(resources, kind, operands[-1])
            stream = _entry(found, "/SMask", "/G") if kind == "/ExtGState" else found
            if isinstance(stream, pikepdf.Stream):
                yield kind, stream, start if kind == "/Pattern" else matrix


def _steps(drawing: Any) -> list[tuple[str, list[Any]]]:
    try:
        steps = pikepdf.parse_content_stream(drawing, " ".join([*_USES, "q Q cm"]))
    except (pikepdf.PdfError, TypeError):  # PDFium forgives more, and draws what it can.
        return []
    return [(str(step.operator), list(step.operands)) for step in steps]
