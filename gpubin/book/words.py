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
    assert page.rating and page.ground
    turns, erased, error = page.rating.turns, page.ground.erased, None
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
