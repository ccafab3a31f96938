"""What makes a PDF searchable, apart from its pixels: a page's words and label, and the bookmarks that lead to it."""

import contextlib
import ctypes
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from pypdfium2 import raw

from gpubin.text.words import Line, PageText, Word, box_of

# Its place in the file's list of them, its depth and its title.
Bookmark = tuple[int, int, str]
# PDFium gives places on a device in whole numbers.
_FINE = 1 << 20
# It stands for a hyphen at the end of a line.
_HYPHEN = (0x02, 0xFFFE)


@dataclass(frozen=True)
class Searchable:
    """`text` has its boxes as shares of the page that is shown."""

    text: PageText
    bookmarks: list[Bookmark]
    label: str | None
    language: str | None


def words_of(page: Any) -> PageText:
    """Of PDFium's page, which knows the fonts' encodings and /ActualText."""
    lines: list[list[Word]] = [[]]
    letters, corners, box = list[str](), list[tuple[float, float]](), raw.FS_RECTF()

    def end_word() -> None:
        if letters:
            # Where wchar_t has 16 bits, a rare letter comes in two halves.
            text = "".join(letters).encode("utf-16", "surrogatepass").decode("utf-16", "ignore")
            lines[-1].append(Word(text, box_of(corners)))
        letters.clear()
        corners.clear()

    with contextlib.closing(page.get_textpage()) as text:
        for index in range(text.count_chars()):
            code = raw.FPDFText_GetUnicode(text, index)
            letter = "-" if code in _HYPHEN else chr(code) if 0 < code < 0x110000 else ""
            if not letter.isspace() and raw.FPDFText_GetLooseCharBox(text, index, box):
                letters.append(letter)
                corners += [(box.left, box.top), (box.right, box.bottom)]
            if letter.isspace() or code in _HYPHEN:
                end_word()
            if letter == "\n" or code in _HYPHEN:
                lines.append([])
        end_word()
    matrix = _to_shown(page)
    return PageText.of(Line(tuple(words)) for words in lines).moved(lambda points: points @ matrix[:2] + matrix[2])


def _to_shown(page: Any) -> np.ndarray:
    """The affine mapping from the page's own coordinates, which its box and its turn decide."""
    x, y, found = ctypes.c_double(), ctypes.c_double(), []
    for corner in ((0, 0), (_FINE, 0), (0, _FINE)):
        raw.FPDF_DeviceToPage(page, 0, 0, _FINE, _FINE, 0, *corner, x, y)
        found.append((x.value, y.value, 1))
    return np.linalg.solve(found, [(0, 0), (1, 0), (0, 1)])


def bookmarks_of(document: Any) -> dict[int, list[Bookmark]]:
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
