"""The text files that libraries deliver: ALTO, hOCR and plain text, with places in the pixels of the master scan."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from lxml import etree
from lxml.builder import ElementMaker

import gpubin
from gpubin.text.words import UNWRITABLE, PageText, Word, box_of

_ALTO = "http://www.loc.gov/standards/alto/ns-v4#"
_XHTML = "http://www.w3.org/1999/xhtml"
_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"


@dataclass(frozen=True)
class Master:
    """The scan's file name and shape, the page's number in that file, and the mapping from the page's pixels."""

    name: str
    shape: tuple[int, ...]
    number: int
    from_page: Callable[[np.ndarray], np.ndarray]

    def outline(self, words: Iterable[Word]) -> np.ndarray:
        return self.from_page(np.array([corner for word in words for corner in word.corners], float))

    def box(self, words: Iterable[Word]) -> list[int]:
        return np.rint(box_of(self.outline(words))).clip(0, self.shape[1::-1] * 2).astype(int).tolist()

    def polygon(self, word: Word) -> np.ndarray | None:
        """Give a word's corners, if a box would not tell how it lies."""
        outline = self.outline([word]).round(1)
        return None if abs(outline[0] - outline.min(axis=0)).max() < 0.2 else outline


def written(kind: str, text: PageText, master: Master) -> bytes:
    if kind == "txt":
        return "\n".join("".join(f"{line.text}\n" for line in block) for block in text.blocks()).encode()
    root = (_alto if kind == "alto" else _hocr)(text, master)
    opening = b'<?xml version="1.0" encoding="UTF-8"?>\n' + (b"<!DOCTYPE html>\n" if kind == "hocr" else b"")
    return opening + etree.tostring(root, encoding="unicode", pretty_print=True).encode()


def _alto(text: PageText, master: Master) -> etree._Element:
    make = ElementMaker(namespace=_ALTO, nsmap={None: _ALTO, "xsi": _INSTANCE})

    def place(words: Iterable[Word]) -> dict[str, str]:
        left, top, right, bottom = master.box(words)
        return {"HPOS": str(left), "VPOS": str(top), "WIDTH": str(right - left), "HEIGHT": str(bottom - top)}

    def string(word: Word) -> etree._Element:
        element = make.String(place([word]), CONTENT=word.text)
        if word.confidence is not None:
            element.set("WC", f"{min(max(word.confidence, 0), 1):.2f}")
        if (polygon := master.polygon(word)) is not None:
            element.append(make.Shape(make.Polygon(POINTS=" ".join(f"{x:g},{y:g}" for x, y in polygon))))
        return element

    height, width = map(str, master.shape[:2])
    space = make.PrintSpace(HPOS="0", VPOS="0", WIDTH=width, HEIGHT=height)
    for number, lines in enumerate(text.blocks(), 1):
        space.append(block := make.TextBlock(place(word for line in lines for word in line.words), ID=f"block{number}"))
        for index, line in enumerate(lines, 1):
            spaced = [each for word in line.words for each in (string(word), make.SP())][:-1]
            block.append(make.TextLine(place(line.words), *spaced, ID=f"block{number}_line{index}"))
    software = make.processingSoftware(make.softwareName("gpubin"), make.softwareVersion(gpubin.__version__))
    description = make.Description(
        make.MeasurementUnit("pixel"),
        make.sourceImageInformation(make.fileName(UNWRITABLE.sub("\ufffd", master.name))),
        make.Processing(software, ID="gpubin"),
    )
    page = make.Page(space, ID="page", PHYSICAL_IMG_NR=str(master.number), WIDTH=width, HEIGHT=height)
    schema = {f"{{{_INSTANCE}}}schemaLocation": f"{_ALTO} http://www.loc.gov/standards/alto/v4/alto-4-2.xsd"}
    return make.alto(schema, description, make.Layout(page))


def _hocr(text: PageText, master: Master) -> etree._Element:
    make = ElementMaker(namespace=_XHTML, nsmap={None: _XHTML})

    def about(kind: str, words: Iterable[Word], *more: str) -> dict[str, str]:
        return {"class": kind, "title": "; ".join([f"bbox {' '.join(map(str, master.box(words)))}", *more])}

    def span(word: Word) -> etree._Element:
        more = [] if word.confidence is None else [f"x_wconf {round(100 * word.confidence)}"]
        if (polygon := master.polygon(word)) is not None:
            more.append(f"poly {' '.join(str(round(value)) for value in polygon.ravel())}")
        return make.span(about("ocrx_word", [word], *more), word.text)

    name = UNWRITABLE.sub("\ufffd", master.name).replace('"', "%22").replace(";", "%3B")
    page = make.div(
        {"class": "ocr_page", "title": f'image "{name}"; bbox 0 0 {master.shape[1]} {master.shape[0]}'}, "\n"
    )
    for lines in text.blocks():
        page.append(block := make.p(about("ocr_par", (word for line in lines for word in line.words)), "\n"))
        for line in lines:
            block.append(
                row := make.span(
                    about("ocr_line", line.words), *(each for word in line.words for each in (span(word), " "))
                )
            )
            row.tail = "\n"
    head = make.head(
        make.meta(charset="utf-8"),
        make.title(name),
        make.meta(name="ocr-system", content=f"gpubin {gpubin.__version__}"),
        make.meta(name="ocr-capabilities", content="ocr_page ocr_par ocr_line ocrx_word ocrp_wconf ocrp_poly"),
    )
    return make.html(head, make.body(page))
