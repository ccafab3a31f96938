"""Images that PDFium draws without listing them: those of annotations, patterns, soft masks and Type 3 glyphs.

Inline images are among them too, since it lists only those that it could parse.
"""

from collections.abc import Iterator
from typing import Any

import pikepdf
from pypdfium2 import PdfMatrix

from gpubin.io.pdf_drawing import Use, entry, listed, matrix_of, numbers, uses


def images(described: Any, annotations: list[Any], unknown: set[str]) -> Iterator[tuple[Any, list[PdfMatrix]]]:
    """Each once, with its matrices to the page. Pages may share resources, so only what a drawing names counts.

    An inline image becomes a stream of another document, which lasts until the next image is asked for. Names
    that are drawn but stand for nothing are added to `unknown`.
    """
    drawings = [(described, PdfMatrix(), None, True)]
    for annotation in annotations:
        if (form := _appearance(annotation)) is not None:
            drawings.append((form, _fitted(form, annotation), None, False))
    seen = set()
    placed: dict[tuple[int, int], tuple[Any, list[PdfMatrix]]] = {}
    while drawings:
        drawing, matrix, inherited, by_pdfium = drawings.pop()
        if drawing.get("/Subtype") == "/Image":
            if not by_pdfium:
                placed.setdefault(drawing.objgen, (drawing, []))[1].append(matrix)
        elif (drawing.objgen, by_pdfium) not in seen:
            seen.add((drawing.objgen, by_pdfium))
            resources = drawing.get("/Resources", inherited)
            for use in uses(drawing, resources, matrix_of(drawing.get("/Matrix")).multiply(matrix)):
                if use.kind == "unknown":
                    if not _is_borrowed(use, described):
                        unknown.add(str(use.drawn))
                elif use.kind != "inline":
                    drawings.append((use.drawn, use.matrix, use.resources, by_pdfium and use.kind == "/XObject"))
                else:
                    with pikepdf.new() as scratch:
                        yield from ((image, [use.matrix]) for image in _as_streams(use, drawing, scratch))
    yield from placed.values()


def _is_borrowed(name: Use, described: Any) -> bool:
    """For a form that lists no images, PDFium looks among the page's."""
    lists_none = entry(name.resources, "/XObject") is None
    return lists_none and str(name.drawn) in listed(described.get("/Resources"), "/XObject")


def _as_streams(inline: Use, drawing: Any, scratch: Any) -> list[Any]:
    page = scratch.add_blank_page()
    page.Contents = scratch.make_stream(inline.drawn.unparse() + b"\n")
    if isinstance(spaces := entry(inline.resources, "/ColorSpace"), pikepdf.Dictionary):
        page.Resources = scratch.copy_foreign(pikepdf.Dictionary(ColorSpace=spaces).with_same_owner_as(drawing))
    page.externalize_inline_images()
    return [image for _, image in page.Resources.get("/XObject", {}).items()]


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
