"""Images that PDFium draws without listing them: those of annotations, patterns and soft masks."""

import warnings
from collections.abc import Iterator
from typing import Any

import pikepdf

# The kind of resource that each operator names.
_USES = {"Do": "/XObject", "scn": "/Pattern", "SCN": "/Pattern", "gs": "/ExtGState"}

warnings.filterwarnings("ignore", "Unexpected end of stream", module=r"pikepdf\.")


def images(described: Any, annotations: list[Any]) -> Iterator[Any]:
    """Pages may share their resources, so only what a drawing names counts."""
    drawings = [(described, None, True), *((_appearance(each), None, False) for each in annotations)]
    seen = set()
    while drawings:
        drawing, inherited, listed = drawings.pop()
        if drawing is None or (drawing.objgen, listed) in seen:
            continue
        seen.add((drawing.objgen, listed))
        if drawing.get("/Subtype") != "/Image":
            resources = drawing.get("/Resources", inherited)
            drawings += [(used, resources, listed and kind == "/XObject") for kind, used in _used(drawing, resources)]
        elif not listed:
            yield drawing


def _entry(found: Any, *keys: Any) -> Any:
    for key in keys:
        found = found.get(key) if isinstance(found, pikepdf.Dictionary) else None
    return found


def _appearance(annotation: Any) -> Any:
    normal = _entry(annotation, "/AP", "/N")
    if isinstance(normal, pikepdf.Dictionary):
        normal = normal.get(str(annotation.get("/AS", "/Off")))
    return normal if isinstance(normal, pikepdf.Stream) else None


def _used(drawing: Any, resources: Any) -> Iterator[tuple[str, Any]]:
    for kind, name in _names(drawing):
        found = _entry(resources, kind, name)
        stream = _entry(found, "/SMask", "/G") if kind == "/ExtGState" else found
        if isinstance(stream, pikepdf.Stream):
            yield kind, stream


def _names(drawing: Any) -> set[tuple[str, Any]]:
    try:
        steps = pikepdf.parse_content_stream(drawing, " ".join(_USES))
    except (pikepdf.PdfError, TypeError):  # PDFium forgives more, and draws what it can.
        return set()
    return {
        (_USES[str(step.operator)], operand)
        for step in steps
        for operand in step.operands
        if isinstance(operand, pikepdf.Name) and str(step.operator) in _USES
    }
