"""Reading ALTO, PAGE and hOCR."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from lxml import etree

from gpubin.errors import InputError
from gpubin.text.words import Line, PageText, Word, box_of, is_right_to_left

MOST_BYTES = 20 << 20
_HOCR_LINES = {"ocr_line", "ocrx_line", "ocr_header", "ocr_caption", "ocr_textfloat"}
Mapping = Callable[[np.ndarray], np.ndarray]


class Piece(NamedTuple):
    """A word, or a whole line of them, with the points of its outline and perhaps of its baseline."""

    text: str
    outline: np.ndarray
    confidence: float | None = None
    baseline: np.ndarray | None = None


@dataclass(frozen=True)
class Transcript:
    """A page as a file describes it. `size` is its width and height, in pixels unless it is `physical`."""

    size: tuple[float, float]
    lines: list[tuple[int, list[Piece]]]
    physical: bool = False

    def fits(self, shape: tuple[int, ...]) -> bool:
        (width, height), scale = self.size, shape[1] / self.size[0] if self.physical else 1
        return max(abs(scale * width - shape[1]), abs(scale * height - shape[0])) <= (
            0.005 * max(shape) if self.physical else 2
        )

    def placed(self, mapping: Mapping = lambda points: points) -> PageText:
        return PageText.of(
            Line(tuple(word for piece in pieces for word in _words(piece, mapping)), block)
            for block, pieces in self.lines
        )


def parse(data: bytes) -> Transcript:
    """Entities are not expanded, and nothing is fetched."""
    if len(data) > MOST_BYTES:
        raise InputError(f"it has over {MOST_BYTES >> 20} MB")
    try:
        try:
            root = etree.fromstring(
                data, etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
            )
        except etree.XMLSyntaxError:
            if b"ocr_page" not in data:
                raise
            root = etree.fromstring(data, etree.HTMLParser(no_network=True, encoding="utf-8"))
        if not (read := {"alto": _alto, "PcGts": _page, "html": _hocr}.get(etree.QName(root).localname)):
            raise InputError("it is not ALTO, PAGE or hOCR")
        found = read(root)
        if not (
            min(found.size) > 0 and all(np.isfinite(piece.outline).all() for _, line in found.lines for piece in line)
        ):
            raise ValueError("a size or a place is not a number")
        return found
    except InputError:
        raise
    except etree.XMLSyntaxError as error:
        raise InputError(f"it is not well-formed XML ({error})") from None
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(f"it lacks its page's size or the place of some text ({error})") from None


def _only(pages: list[Any]) -> Any:
    if len(pages) != 1:
        raise InputError(f"it holds {len(pages)} pages, where one is expected")
    return pages[0]


def _points(text: str) -> np.ndarray:
    return np.array(re.findall(r"-?[\d.]+(?:[eE][-+]?\d+)?", text), float).reshape(-1, 2)


def _corners(left: float, top: float, right: float, bottom: float) -> np.ndarray:
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)], float)


def _alto(root: Any) -> Transcript:
    def outline(element: Any) -> np.ndarray | None:
        if (polygon := element.find("{*}Shape/{*}Polygon")) is not None and len(
            points := _points(polygon.get("POINTS"))
        ):
            return points
        if element.get("HPOS") is None:
            return None
        left, top, width, height = (float(element.get(key)) for key in ("HPOS", "VPOS", "WIDTH", "HEIGHT"))
        return _corners(left, top, left + width, top + height)

    def pieces(line: Any) -> list[Piece]:
        strings, hyphen = line.findall("{*}String"), line.find("{*}HYP")
        texts = [string.get("CONTENT", "") for string in strings]
        if texts and hyphen is not None:
            texts[-1] += hyphen.get("CONTENT", "-")
        outlines = list(map(outline, strings))
        if any(each is None for each in outlines) or (len(texts) == 1 and " " in texts[0].strip()):
            baseline = _points(line.get("BASELINE")) if " " in line.get("BASELINE", "").strip() else None
            return [Piece(" ".join(texts), _known(outline(line)), None, baseline)]
        scores = (None if string.get("WC") is None else float(string.get("WC")) for string in strings)
        return [Piece(text, _known(place), score) for text, place, score in zip(texts, outlines, scores, strict=True)]

    page = _only(root.findall(".//{*}Page"))
    lines = [
        (number, pieces(line))
        for number, block in enumerate(page.iter("{*}TextBlock"))
        for line in block.iter("{*}TextLine")
    ]
    unit = (root.findtext(".//{*}MeasurementUnit") or "pixel").strip()
    return Transcript((float(page.get("WIDTH")), float(page.get("HEIGHT"))), lines, unit != "pixel")


def _known(outline: np.ndarray | None) -> np.ndarray:
    if outline is None or not len(outline):
        raise ValueError("a line has no outline")
    return outline


def _page(root: Any) -> Transcript:
    def piece(element: Any) -> Iterator[Piece]:
        readings = sorted(element.findall("{*}TextEquiv"), key=lambda each: int(each.get("index", 0)))
        if readings and (text := readings[0].findtext("{*}Unicode", "")).strip():
            baseline, score = element.find("{*}Baseline"), readings[0].get("conf")
            along = None if baseline is None else _points(baseline.get("points"))
            yield Piece(text, _known(_points(element.find("{*}Coords").get("points"))), score and float(score), along)

    def pieces(line: Any) -> list[Piece]:
        words, whole = [each for word in line.findall("{*}Word") for each in piece(word)], list(piece(line))
        # An editor may correct a line's text and leave its words as they were.
        agree = not whole or "".join(whole[0].text.split()) == "".join(each.text.strip() for each in words)
        return words if agree else whole

    page = _only(root.findall("{*}Page"))
    order = {each.get("regionRef"): int(each.get("index")) for each in page.iter("{*}RegionRefIndexed")}
    regions = sorted(page.iter("{*}TextRegion", "{*}TableCell"), key=lambda each: order.get(each.get("id"), math.inf))
    lines = [(number, pieces(line)) for number, region in enumerate(regions) for line in region.findall("{*}TextLine")]
    return Transcript((float(page.get("imageWidth")), float(page.get("imageHeight"))), lines)


def _hocr(root: Any) -> Transcript:
    def of_class(element: Any, names: set[str]) -> list[Any]:
        return [each for each in element.iter("{*}*") if names & set(each.get("class", "").split())]

    def said(element: Any, key: str) -> str | None:
        match = re.search(rf"(?:^|;)\s*{key} ([^;]*)", element.get("title", ""))
        return match[1] if match else None

    def piece(element: Any) -> Piece:
        polygon, score = said(element, "poly"), said(element, "x_wconf")
        outline = _points(polygon) if polygon else _corners(*_points(said(element, "bbox") or "").ravel())
        return Piece("".join(element.itertext()), outline, float(score) / 100 if score else None)

    page, blocks = _only(of_class(root, {"ocr_page"})), dict[Any, int]()
    lines = [
        (blocks.setdefault(line.getparent(), len(blocks)), list(map(piece, of_class(line, {"ocrx_word"}) or [line])))
        for line in of_class(page, _HOCR_LINES)
    ]
    width, height = _points(said(page, "bbox") or "")[1].tolist()
    return Transcript((width, height), lines)


def _words(piece: Piece, mapping: Mapping) -> Iterator[Word]:
    """A line that has no places for its words shares its length out among their letters."""
    outline, text = mapping(piece.outline), " ".join(piece.text.split())
    left, top, right, bottom = box = box_of(outline)
    if " " not in text or bottom - top > 2 * (right - left):
        yield Word(text, box, piece.confidence)
        return
    x, y = outline.T
    height = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 / max(right - left, 1)
    baseline = None if piece.baseline is None or len(piece.baseline) < 2 else mapping(piece.baseline)
    # Viewers take a gap that is wider than the line is high for the end of a column.
    surplus = max(1 - height * len(text) / 2 / max(right - left, 1), 0) / 2
    for word in re.finditer(r"\S+", text):
        shares = (np.add(word.span(), (-surplus, surplus)) / len(text)).clip(0, 1)
        start, stop = sorted((left + (right - left) * (1 - shares if is_right_to_left(text) else shares)).tolist())
        if baseline is not None:
            level = float(np.interp((start + stop) / 2, *baseline[baseline[:, 0].argsort()].T))
            top, bottom = level - 0.75 * height, level + 0.25 * height
        yield Word(word[0], (start, top, stop, bottom), piece.confidence)
