"""What one drawing in a PDF calls on: images, forms, patterns, soft masks and the glyphs of Type 3 fonts."""

import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import pikepdf
from pypdfium2 import PdfMatrix

# The kind of resource that each operator names.
_USES = {"Do": "/XObject", "scn": "/Pattern", "SCN": "/Pattern", "gs": "/ExtGState"}
_SHOWS_TEXT = ("Tj", "TJ", "'", '"')
_INVISIBLE = 3
# A glyph's size says nothing of a scan's.
_NOWHERE = PdfMatrix(0, 0, 0, 0, 0, 0)

warnings.filterwarnings("ignore", "Unexpected end of stream", module=r"pikepdf\.")


class Use(NamedTuple):
    """`drawn` is a stream, an inline image or an unknown name, and `resources` serve it unless it has its own."""

    kind: str
    drawn: Any
    matrix: PdfMatrix
    resources: Any


class _State(NamedTuple):
    matrix: PdfMatrix
    font: str = ""
    visible: bool = True


def uses(drawing: Any, resources: Any, start: PdfMatrix) -> Iterator[Use]:
    """A pattern is laid out in the drawing's own space, whatever has been done to that since."""
    state, saved = _State(start), []
    fonts = {name: font for name, font in listed(resources, "/Font").items() if entry(font, "/Subtype") == "/Type3"}
    shown: dict[str, set[int]] = {name: set() for name in fonts}
    for operator, operands in _steps(drawing, with_text=bool(fonts)):
        if operator == "q":
            saved.append(state)
        elif operator == "Q" and saved:
            state = saved.pop()
        elif not operands:
            continue
        elif operator == "cm":
            state = state._replace(matrix=matrix_of(operands).multiply(state.matrix))
        elif operator == "Tf":
            state = state._replace(font=str(operands[0]))
        elif operator == "Tr":
            state = state._replace(visible=operands[0] != _INVISIBLE)
        elif operator in _SHOWS_TEXT and state.visible and state.font in fonts:
            shown[state.font] |= _codes(operands[-1])
        elif operator == "INLINE IMAGE":
            yield Use("inline", operands[0], state.matrix, resources)
        elif kind := _USES.get(operator):
            found = _named(resources, kind, operands[-1])
            stream = entry(found, "/SMask", "/G") if kind == "/ExtGState" else found
            if isinstance(stream, pikepdf.Stream):
                yield Use(kind, stream, start if kind == "/Pattern" else state.matrix, resources)
            elif kind == "/XObject" and str(operands[-1]) in listed(resources, kind):
                raise ValueError("an image in it is missing")
            # A name that is not even listed may be no more than what an editor left of a watermark that it took out.
            elif kind == "/XObject" and isinstance(operands[-1], pikepdf.Name):
                yield Use("unknown", operands[-1], state.matrix, resources)
    for name, font in fonts.items():
        for glyph in _glyphs(font, shown[name]):
            yield Use("/Font", glyph, _NOWHERE, font.get("/Resources", resources))


def _steps(drawing: Any, with_text: bool) -> list[tuple[str, list[Any]]]:
    """A page's text would take most of the time."""
    operators = [*_USES, "q Q cm BI ID EI", *(*_SHOWS_TEXT, "Tf Tr") * with_text]
    try:
        steps = pikepdf.parse_content_stream(drawing, " ".join(operators))
    except (pikepdf.PdfError, TypeError):  # PDFium forgives more, and draws what it can.
        return []
    return [(str(step.operator), list(step.operands)) for step in steps]


def _codes(text: Any) -> set[int]:
    parts = text if isinstance(text, pikepdf.Array) else [text]
    return {code for part in parts if isinstance(part, pikepdf.String) for code in bytes(part)}


def _glyphs(font: Any, codes: set[int]) -> Iterator[Any]:
    differences, code = entry(font, "/Encoding", "/Differences"), 0
    for item in differences if isinstance(differences, pikepdf.Array) else ():
        if isinstance(item, int):
            code = item
            continue
        if code in codes and isinstance(glyph := _named(font, "/CharProcs", item), pikepdf.Stream):
            yield glyph
        code += 1


def entry(found: Any, *keys: Any) -> Any:
    for key in keys:
        found = found.get(key) if isinstance(found, pikepdf.Dictionary) else None
    return found


def listed(resources: Any, kind: str) -> dict[str, Any]:
    """Those that the file has lost are None."""
    found = entry(resources, kind)
    return dict(found.items()) if isinstance(found, pikepdf.Dictionary) else {}


def _named(found: Any, kind: str, name: Any) -> Any:
    return entry(found, kind, name) if isinstance(name, pikepdf.Name) else None


def numbers(values: Any, count: int) -> list[float] | None:
    try:
        found = list(values)
    except TypeError:
        return None
    fit = len(found) == count and all(isinstance(value, int | float | Decimal) for value in found)
    return [float(value) for value in found] if fit else None


def matrix_of(values: Any) -> PdfMatrix:
    return PdfMatrix(*numbers(values, 6) or ())
