"""What makes a PDF searchable, apart from its pixels: a page's text, and the bookmarks that lead to it."""

import io
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pikepdf

from gpubin.io.pdf.drawing import entry

_SHOWING = ("Tj", "TJ", "'", '"')
_KEPT = " ".join([*_SHOWING, "q Q cm Do BT ET Tc Tw Tz TL Tf Ts Td TD Tm T*"])
_INVISIBLE = b"3 Tr\n"


@dataclass(frozen=True)
class Text:
    """`layer` is a PDF of one page, the size of the scan, that holds about so many `letters` and shows nothing. Each of
    `bookmarks` is its place in the file's list of them, its depth and its title."""

    layer: bytes | None
    letters: int
    bookmarks: list[tuple[int, int, str]]


def layer_of(page: Any, box: tuple[float, ...]) -> tuple[bytes | None, int]:
    """Of pikepdf's page, of which this box is shown."""
    with pikepdf.new() as alone:
        form, letters = _text_alone(page, page.get("/Resources"), alone, {})
        if not letters:
            return None, 0
        sheet = alone.add_blank_page()
        sheet.MediaBox, sheet.Rotate = list(box), page.get("/Rotate", 0)
        sheet.Contents, sheet.Resources = alone.make_stream(form.read_bytes()), form.Resources
        alone.save(file := io.BytesIO(), deterministic_id=True)
        return file.getvalue(), letters


def _text_alone(drawing: Any, resources: Any, alone: Any, done: dict[Any, tuple[Any, int]]) -> tuple[Any, int]:
    """A form in `alone`, with the fonts and the forms that it needs; and the bytes of text that it shows."""
    done[drawing.objgen], steps, letters = (None, 0), [], 0
    fonts, forms = pikepdf.Dictionary(), pikepdf.Dictionary()
    for step in pikepdf.parse_content_stream(drawing, _KEPT):
        operator, name = str(step.operator), step.operands[0] if len(step.operands) else None
        if operator == "Do":
            inner = entry(resources, "/XObject", name) if isinstance(name, pikepdf.Name) else None
            if not isinstance(inner, pikepdf.Stream) or inner.get("/Subtype") != "/Form":
                continue
            form, count = done.get(inner.objgen) or _text_alone(inner, inner.get("/Resources", resources), alone, done)
            if not count:
                continue
            forms[name], letters = form, letters + count
        elif operator == "Tf" and isinstance(name, pikepdf.Name):
            if isinstance(font := entry(resources, "/Font", name), pikepdf.Dictionary):
                fonts[name] = alone.copy_foreign(
                    font.with_same_owner_as(drawing) if font.is_indirect else _held(font, drawing)
                )
        elif operator in _SHOWING and len(step.operands):
            parts = step.operands[-1] if isinstance(step.operands[-1], pikepdf.Array) else [step.operands[-1]]
            letters += sum(len(bytes(part)) for part in parts if isinstance(part, pikepdf.String))
        steps.append(step)
    form = alone.make_stream(_INVISIBLE + pikepdf.unparse_content_stream(steps), Subtype=pikepdf.Name.Form)
    form.Resources = pikepdf.Dictionary(Font=fonts, XObject=forms)
    for key in ("/BBox", "/Matrix"):
        if isinstance(drawing.get(key), pikepdf.Array):
            form[key] = [float(number) for number in drawing[key]]
    done[drawing.objgen] = form, letters
    return form, letters


def _held(font: Any, drawing: Any) -> Any:
    """Only an object with a number can be copied."""
    return pikepdf.Dictionary(font).with_same_owner_as(drawing)


def bookmarks_of(document: Any) -> dict[int, list[tuple[int, int, str]]]:
    """Of PDFium's document, by page index. A heading that leads nowhere goes with the next that does."""
    found, waiting, index = defaultdict[int, list[Any]](list), [], 0
    for place, bookmark in enumerate(document.get_toc()):
        waiting.append((place, bookmark.level, bookmark.get_title()))
        if (target := bookmark.get_dest()) and target.get_index() is not None:
            index = target.get_index()
            found[index] += waiting
            waiting = []
    found[index] += waiting
    return found
