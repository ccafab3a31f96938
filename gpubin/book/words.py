"""The words of a book's page: from files, from its input, and from Tesseract."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpubin.errors import InputError
from gpubin.framing.frame import Frame
from gpubin.pipeline import PageResult
from gpubin.text import reading
from gpubin.text.parsing import Transcript
from gpubin.text.words import PageText, Word

# A word of which more is painted out is gone.
_MOST_ERASED = 0.15
# Tesseract is sure of a word from this confidence, and has read a page well if it is sure of that share of its letters.
_SURE = 0.75
_WELL_READ = 0.7


class PageWords(NamedTuple):
    """The `text` of the page after so many quarter `turns`, which is the frame `upright` on it.

    `error` is Tesseract's.
    """

    text: PageText
    turns: int
    upright: Frame
    error: str | None


def of(
    page: PageResult, scan_shape: tuple[int, ...], files: Sequence[Transcript], own: PageText, languages: str | None
) -> PageWords:
    """Files come before the input's `own` text, whose boxes are shares of the scan.

    Tesseract reads what is still lacking.
    """
    assert page.rating
    found = _when_turned(page.rating.turns, page, scan_shape, files, own, languages)
    if not found.turns or _sure_share(found.text) > _WELL_READ:
        return found
    # The turn is only a suspicion, which Tesseract can settle.
    as_it_lies = _when_turned(0, page, scan_shape, files, own, languages)
    return max(found, as_it_lies, key=lambda each: _sure_letters(each.text))


def _sure_letters(text: PageText) -> int:
    return sum(len(word.text) for word in text.words if word.confidence is None or word.confidence >= _SURE)


def _sure_share(text: PageText) -> float:
    return _sure_letters(text) / max(sum(len(word.text) for word in text.words), 1)


def _when_turned(
    turns: int,
    page: PageResult,
    scan_shape: tuple[int, ...],
    files: Sequence[Transcript],
    own: PageText,
    languages: str | None,
) -> PageWords:
    assert page.ground
    erased, error = page.ground.erased, None
    upright = Frame.whole(page.frame.shape).turned(turns)
    height, width = upright.shape

    def from_scan(points: np.ndarray) -> np.ndarray:
        return upright.from_scan(page.frame.from_scan(points))

    def is_shown(word: Word) -> bool:
        if not (0 <= word.centre[0] < width and 0 <= word.centre[1] < height):
            return False
        painted = np.zeros(0) if erased is None else np.rot90(erased, -turns)[word.window]
        return not (painted.size and painted.mean() > _MOST_ERASED)

    text = PageText() if files else own.moved(lambda shares: from_scan(shares * scan_shape[1::-1]))
    for file in files:
        scale = scan_shape[1] / file.size[0] if file.physical else 1
        text = text.then(file.placed(lambda points, scale=scale: from_scan(scale * points)))  # type: ignore[misc]
    text = text.where(is_shown)
    if languages and not files:
        try:
            text = reading.completed(text, np.ascontiguousarray(np.rot90(page.grey, -turns)), languages)
        except InputError as failure:
            error = str(failure)
    return PageWords(text, turns, upright, error)
