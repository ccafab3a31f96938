"""The gutter of a spread: where the layout network sees one, or where the writing parts as it does between pages."""

from typing import NamedTuple

import numpy as np

from gpubin.framing.sketch import EVEN, Sketch
from gpubin.lazy import cv2
from gpubin.steps.letters import Letters

# A gutter lies within this part of the leaf's width.
_MIDDLE = (0.33, 0.67)
# The share of the leaf's height along which it is seen: to be suspected, and to be cut at.
_SOME = 0.3
_CLEAR = 0.7
# Less will do where the leaf has the shape of an open book. It is seen from that chance, in 255ths.
_CLEAR_IF_OPEN = 0.5
_FAINT = 80
_CREASE = 0.85
# Two pages side by side have a width over their height in this range.
_TWO_PAGES = (1.1, 2.0)
# As shares of the width: a gap in the writing that may be a gutter's; and one that is wider than columns leave.
_SOME_GAP = 0.03
_WIDE_GAP = 0.07
# So many letters make a page's writing.
_FEWEST_LETTERS = 40
# A mark over this share of the height is no letter, but several lines that touch.
_TALLEST = 0.055


class Gutter(NamedTuple):
    """The best guess at where it meets the sketch's top and bottom."""

    top: float
    bottom: float
    possible: bool = False
    certain: bool = False


def find(sketch: Sketch) -> Gutter:
    left, _, width, height = cv2.boundingRect((sketch.leaf > EVEN).view(np.uint8))
    if width < 10:
        return Gutter(sketch.leaf.shape[1] / 2, sketch.leaf.shape[1] / 2)
    first, last = (left + int(share * width) for share in _MIDDLE)
    letters = Letters.among(sketch.writing > 0)
    letters = letters.where(letters.boxes[:, 2] > 0.3 * letters.boxes[:, 3])  # Not the pieces of a crease.
    top, bottom, length = _seen(sketch.gutter[:, first:last], first, width)
    middle, gap = _widest_gap(letters, sketch.leaf.shape[1], first, last)
    is_open = _TWO_PAGES[0] < width / height < _TWO_PAGES[1]
    if length >= _SOME * height:
        agrees = is_open and gap > _SOME_GAP * width and abs((top + bottom) / 2 - middle) < gap / 2
        if length >= (_CLEAR_IF_OPEN if is_open else _CLEAR) * height or agrees:
            is_a_fold = _is_written_across(letters, top, bottom, len(sketch.leaf))
            return Gutter(
                top, bottom, True, not (is_a_fold or _has_a_twin(sketch, (top + bottom) / 2 - left, left, width))
            )
        return Gutter(top, bottom, True)
    if not gap:
        return Gutter(left + width / 2, left + width / 2)
    margins = width - (
        np.quantile(letters.boxes[:, 0] + letters.boxes[:, 2], 0.99) - np.quantile(letters.boxes[:, 0], 0.01)
    )
    centred = abs(middle - left - width / 2) < max(gap / 2, _SOME_GAP * width)
    possible = is_open and centred and gap > _SOME_GAP * width
    # A rule between columns ends with them, but a crease runs from edge to edge.
    band = np.s_[:, round(middle - gap / 2) + 1 : round(middle + gap / 2) + 1]
    creased = np.count_nonzero((sketch.strokes[band] * (sketch.leaf[band] > EVEN)).any(axis=1)) > _CREASE * height
    return Gutter(middle, middle, possible, bool(possible and (creased or gap > max(_WIDE_GAP * width, margins / 2))))


def _seen(chances: np.ndarray, offset: int, width: int) -> tuple[float, float, int]:
    """The line that the network sees, and the number of rows along which it does."""
    rows = np.flatnonzero(chances.max(axis=1) > _FAINT)
    if len(rows) < 2:
        return 0, 0, 0
    columns = offset + chances[rows].argmax(axis=1) + 0.5
    points = np.stack([columns, rows], 1).astype(np.float32)
    across, down, x, y = cv2.fitLine(points, cv2.DIST_WELSCH, 0, 0.01, 0.01).ravel().tolist()
    slope = across / down if abs(across) < abs(down) / 4 else 0.0
    on_line = abs(columns - x - slope * (rows - y)) < 0.015 * width
    return x - slope * y, x + slope * (len(chances) - y), int(on_line.sum())


def _has_a_twin(sketch: Sketch, place: float, left: int, width: int) -> bool:
    """Tell whether another line lies as far from the other side, as in a sheet that was folded in three."""
    other, reach = left + round(width - place), width // 20 + 1
    seen = sketch.gutter[:, max(other - reach, 0) : other + reach].max(axis=1, initial=0) > EVEN
    return bool(abs(width - 2 * place) > 4 * reach and seen.mean() > _SOME)


def _widest_gap(letters: Letters, width: int, first: int, last: int) -> tuple[float, float]:
    """The middle and the width of a band without writing that has writing on both sides."""
    letters = letters.where(
        letters.in_company((int(letters.boxes[:, 1::2][:, :2].sum(axis=1).max(initial=1)), width), 4)
    )
    starts, stops = letters.boxes[:, 0], letters.boxes[:, 0] + letters.boxes[:, 2]
    covered = np.cumsum(np.bincount(starts, minlength=width + 1) - np.bincount(stops, minlength=width + 1))
    bands = np.flatnonzero(np.diff(np.r_[False, covered == 0, False])).reshape(-1, 2).tolist()
    between = [
        (stop - start, (start + stop) / 2)
        for start, stop in bands
        if first < (start + stop) / 2 < last and min((stops <= start).sum(), (starts >= stop).sum()) >= _FEWEST_LETTERS
    ]
    gap, middle = max(between, default=(0, 0))
    return middle, gap


def _is_written_across(letters: Letters, top: float, bottom: float, height: int) -> bool:
    """Tell whether a line of writing runs over the gutter, as a heading does over the fold of a leaflet."""
    left, upper, wide, tall, _ = letters.boxes.T
    offset, level = left + wide / 2 - np.interp(upper, (0, height), (top, bottom)), upper + tall / 2
    for index in np.flatnonzero((abs(offset) - wide / 2 < tall / 2) & (tall < _TALLEST * height)):
        in_line = (abs(level - level[index]) < tall[index] / 2) & (abs(offset) - wide / 2 < 4 * tall[index])
        in_line &= (tall > 0.55 * tall[index]) & (tall < 2 * tall[index])
        sides = (wide[in_line & side].sum() for side in (offset < 0, offset >= 0))
        if min(sides) > 2.2 * tall[index] and tall[index] > 5:
            return True
    return False
