"""What makes a PDF searchable, apart from its pixels: a page's words and label, and the bookmarks that lead to it."""

import contextlib
import ctypes
import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pikepdf
from pypdfium2 import raw

from gpubin.text.words import Box, Line, PageText, Word, box_of, is_right_to_left

# Its place in the file's list of them, its depth and its title.
Bookmark = tuple[int, int, str]
# PDFium gives places on a device in whole numbers.
_FINE = 1 << 20
# It stands for a hyphen at the end of a line.
_HYPHEN = (0x02, 0xFFFE)
# A gap between words is wider than this share of the letters' height.
_GAP = 0.25
_LONGEST_SPAN = 128
_DEEPEST_FORM = 8


@dataclass(frozen=True)
class Searchable:
    """`text` has its boxes as shares of the page that is shown."""

    text: PageText
    bookmarks: list[Bookmark]
    label: str | None
    language: str | None


class _Letter(NamedTuple):
    text: str
    box: Box


class _Span(NamedTuple):
    """Glyphs whose /ActualText says what they stand for, and whether the next glyph `touches` them."""

    number: int
    text: str
    touches: bool


def words_of(page: Any) -> PageText:
    """Extract the words of a page with PDFium, which knows the fonts' encodings."""
    lines: list[list[list[_Letter]]] = [[[]]]
    box, spans, span, taken = raw.FS_RECTF(), _spans(page), None, set[_Span]()
    with contextlib.closing(page.get_textpage()) as text:
        for index in range(text.count_chars()):
            code = raw.FPDFText_GetUnicode(text, index)
            letter, word = "-" if code in _HYPHEN else chr(code) if 0 < code < 0x110000 else "", lines[-1][-1]
            if not letter.isspace() and raw.FPDFText_GetLooseCharBox(text, index, box):
                span = spans.get(_address(raw.FPDFText_GetTextObject(text, index))) if spans else None
                # PDFium may turn a span's letters round, or repeat them, so its own text is taken in their place.
                own = letter if not span else "" if span in taken else span.text
                word.append(_Letter(own, (box.left, box.bottom, box.right, box.top)))
                taken.update([span] if span else [])
            # It measures a span by its first glyph, and takes the others for a gap between words.
            is_no_gap = letter == " " and span and span.touches and raw.FPDFText_IsGenerated(text, index)
            if letter == "\n" or code in _HYPHEN:
                lines.append([[]])
            elif letter.isspace() and not is_no_gap:
                lines[-1].append([])
    matrix = _to_shown(page)
    found = PageText.of(Line(tuple(_word(letters) for letters in line if letters)) for line in lines)
    return found.moved(lambda points: points @ matrix[:2] + matrix[2])


def _word(letters: list[_Letter]) -> Word:
    first, last = letters[0].box[0], letters[-1].box[0]
    texts = [letter.text for letter in letters]
    if first < last and is_right_to_left("".join(texts)) and sum(map(bool, texts)) > 1:
        texts.reverse()
    # Where wchar_t has 16 bits, a rare letter comes in two halves.
    text = "".join(texts).encode("utf-16", "surrogatepass").decode("utf-16", "ignore")
    return Word(text, box_of([corner for letter in letters for corner in (letter.box[:2], letter.box[2:])]))


def _address(handle: Any) -> int | None:
    return ctypes.cast(handle, ctypes.c_void_p).value


def _spans(page: Any) -> dict[int | None, _Span]:
    """Find the spans that hold no space, by the address of each of their text objects."""
    objects = list(page.get_objects([raw.FPDF_PAGEOBJ_TEXT], _DEEPEST_FORM))
    found, at = dict[int | None, _Span](), 0
    for (_, said), group in itertools.groupby(objects, _actual_text):
        own = list(group)
        at += len(own)
        if said and len(said.split()) == 1:
            boxes = np.array([each.get_bounds() for each in own])
            left, _, right, _ = objects[at].get_bounds() if at < len(objects) else (0, 0, 0, 0)
            gap = max(left - boxes[:, 2].max(), boxes[:, 0].min() - right)
            touches = bool(right > left and gap < _GAP * np.ptp(boxes[:, 1::2]))
            found |= {_address(each.raw): _Span(at, said, touches) for each in own}
    return found


def _actual_text(drawn: Any) -> tuple[int | None, str]:
    """The address of the mark that gives it, and the text."""
    length, buffer = ctypes.c_ulong(), (ctypes.c_ubyte * _LONGEST_SPAN)()
    for mark in (raw.FPDFPageObj_GetMark(drawn, index) for index in range(raw.FPDFPageObj_CountMarks(drawn))):
        given = raw.FPDFPageObjMark_GetParamBlobValue(mark, b"ActualText", buffer, ctypes.sizeof(buffer), length)
        if given and length.value <= ctypes.sizeof(buffer):
            return _address(mark), str(pikepdf.String(bytes(buffer)[: length.value]))
    return None, ""


def _to_shown(page: Any) -> np.ndarray:
    """The affine mapping from the page's own coordinates, which its box and its turn decide."""
    x, y, found = ctypes.c_double(), ctypes.c_double(), []
    for corner in ((0, 0), (_FINE, 0), (0, _FINE)):
        raw.FPDF_DeviceToPage(page, 0, 0, _FINE, _FINE, 0, *corner, x, y)
        found.append((x.value, y.value, 1))
    return np.linalg.solve(found, [(0, 0), (1, 0), (0, 1)])


def bookmarks_of(document: Any) -> dict[int, list[Bookmark]]:
    """List a document's bookmarks by page index. A heading that leads nowhere goes with the next that does."""
    found, waiting, index = defaultdict[int, list[Any]](list), [], 0
    for place, bookmark in enumerate(document.get_toc()):
        waiting.append((place, bookmark.level, bookmark.get_title()))
        if (target := bookmark.get_dest()) and target.get_index() is not None:
            index = target.get_index()
            found[index] += waiting
            waiting = []
    found[index] += waiting
    return found
