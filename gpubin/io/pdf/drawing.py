"""What one drawing in a PDF calls on: images, forms, patterns and soft masks."""

import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import pikepdf
from pypdfium2 import PdfMatrix

# The kind of resource that each operator names.
_USES = {"Do": "/XObject", "scn": "/Pattern", "SCN": "/Pattern", "gs": "/ExtGState"}

warnings.filterwarnings("ignore", "Unexpected end of stream", module=r"pikepdf\.")


class Use(NamedTuple):
    """`drawn` is a stream, an inline image, an unknown name, or a state that blends what follows with what is there."""

    kind: str
    drawn: Any
    matrix: PdfMatrix
    resources: Any


def uses(drawing: Any, resources: Any, start: PdfMatrix, page: Any) -> Iterator[Use]:
    """A pattern is laid out in the drawing's own space, whatever has been done to that since."""
    matrix, saved = start, []
    for operator, operands in _steps(drawing):
        if operator == "q":
            saved.append(matrix)
        elif operator == "Q" and saved:
            matrix = saved.pop()
        elif not operands:
            continue
        elif operator == "cm":
            matrix = matrix_of(operands).multiply(matrix)
        elif operator == "INLINE IMAGE":
            yield Use("inline", operands[0], matrix, resources)
        elif (kind := _USES.get(operator)) and isinstance(name := operands[-1], pikepdf.Name):
            # For a form that lists nothing of this kind, PDFium looks among the page's.
            listed = entry(page, "/Resources", kind) if entry(resources, kind) is None else entry(resources, kind)
            found = entry(listed, name)
            if kind == "/ExtGState" and isinstance(found, pikepdf.Dictionary) and _blends(found):
                yield Use("blend", found, matrix, resources)
            stream = entry(found, "/SMask", "/G") if kind == "/ExtGState" else found
            if isinstance(stream, pikepdf.Stream):
                yield Use(kind, stream, start if kind == "/Pattern" else matrix, resources)
            elif kind == "/XObject" and isinstance(listed, pikepdf.Dictionary) and str(name) in dict(listed.items()):
                raise ValueError("an image in it is missing")
            # A name that is not even listed may be no more than what an editor left of a watermark that it took out.
            elif kind == "/XObject":
                yield Use("unknown", name, matrix, resources)


def _steps(drawing: Any) -> Iterator[tuple[str, list[Any]]]:
    """A page's text would take most of the time."""
    try:
        steps = pikepdf.parse_content_stream(drawing, " ".join([*_USES, "q Q cm BI ID EI"]))
    except (pikepdf.PdfError, TypeError):  # PDFium forgives more, and draws what it can.
        steps = []
    return ((str(step.operator), list(step.operands)) for step in steps)


def _blends(state: Any) -> bool:
    return bool(
        state.get("/ca", 1) != 1 or state.get("/BM", "/Normal") != "/Normal" or state.get("/SMask", "/None") != "/None"
    )


def entry(found: Any, *keys: Any) -> Any:
    for key in keys:
        found = found.get(key) if isinstance(found, pikepdf.Dictionary) else None
    return found


def numbers(values: Any, count: int) -> list[float] | None:
    try:
        found = list(values)
    except TypeError:
        return None
    fit = len(found) == count and all(isinstance(value, int | float | Decimal) for value in found)
    return [float(value) for value in found] if fit else None


def matrix_of(values: Any) -> PdfMatrix:
    return PdfMatrix(*numbers(values, 6) or ())
