"""Strokes that a scan shows and its result lacks; and which of them are writing, and which certainly dirt."""

from dataclasses import dataclass

import numpy as np

from gpubin.checking import directions
from gpubin.checking.overview import Overview, grown, square
from gpubin.lazy import cv2
from gpubin.networks import direction
from gpubin.networks.direction import CELL
from gpubin.steps import levels, masks, strokes

# A mark is this many times as dark as the paper's grain, and at least this dark, in 255ths of the paper.
_OVER_GRAIN = 2.6
_FAINTEST = 9
_FAINTEST_BLUE = 14
# A mark of fewer cells is a speck.
_SPECK = 6
# What is no writing stays if it is this long, as a drawing is, or has this share of the ink's darkness.
_LONG = 24
_LIKE_INK = 0.7
# The writing beside a mark lies within so many squares down and across, and covers this share of one. A mark is like
# it if its core has this share of the palest square's darkness; and it ends at that share of such a core's.
_BESIDE = (5, 11)
_LEAST_BESIDE = 0.07
_LIKE_NEIGHBOURS = 0.85
_EDGE_OF_MARK = 0.6
# A word has so many cells, with gaps of up to so many. It is on a line if ink covers that share of this window around
# it.
_WORD = 40
_WORD_GAP = 5
_ON_A_LINE = 0.1
_ALONG = (121, 3)
# What is this many times as long as it is wide is a rule or the leaf's edge.
_LINE = 10


@dataclass(frozen=True)
class Marks:
    """Masks of cells. `unexplained` are the marks that are not certainly dirt, and `writing` the area in which marks
    read forwards. `darkness` is that of all strokes, in whichever channel shows them best."""

    unexplained: np.ndarray
    writing: np.ndarray
    darkness: np.ndarray


def find(view: Overview, free: np.ndarray, in_colour: bool, has_faded: bool, most_tiles: int | None) -> Marks:
    """Look within `free`. With `most_tiles`, only so many of the most marked tiles are judged."""
    bare = free & ~view.near_ink
    darkness, bluer = (
        _in_colour(view.darkness, view.colour) if in_colour and view.colour is not None else (view.darkness, None)
    )
    floor = max(_OVER_GRAIN * (levels.quantile(view.counts(darkness, bare), 0.4) + 0.5), _FAINTEST)
    marked = bare & (darkness > floor)
    nothing = np.zeros_like(marked)
    pairs = (
        cv2.morphologyEx(marked.view(np.uint8), cv2.MORPH_OPEN, np.ones(shape, np.uint8)) for shape in ((2, 1), (1, 2))
    )
    counts = directions.per_square(cv2.bitwise_or(*pairs))
    if counts.max() < directions.FEWEST_MARKED:
        return Marks(nothing, nothing, darkness)
    peaks = cv2.dilate(darkness * marked, square(CELL), anchor=(0, 0))[::CELL, ::CELL]
    verdict = directions.judge(view, darkness * free, counts, peaks, most_tiles, has_faded)
    area, possible, others = (masks.spread(each, CELL, marked.shape) for each in verdict)
    unexplained = (marked & possible) | _no_dirt(marked & others, darkness, floor, view.usual)
    if most_tiles is None and (alike := _like_the_ink_beside(view, darkness, marked, peaks)) is not None:
        unexplained |= alike
        area |= grown(_continuing_a_line(alike, view.ink), 2)
    if bluer is not None:  # Age makes no blue marks.
        level = max(2 * levels.quantile(view.counts(bluer, bare), 0.9), _FAINTEST_BLUE)
        blue = cv2.morphologyEx((bluer > level).view(np.uint8), cv2.MORPH_OPEN, square(2)) > 0
        blue &= bare
        unexplained |= blue
        if levels.quantile(view.counts(bluer, view.ink > 96), 0.5) > level:  # The writing is blue too.
            area |= grown(_no_lines(blue), 3)
    return Marks(unexplained, area & free, darkness)


def _in_colour(darkness: np.ndarray, colour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the darkness in whichever channel shows a mark best, and how much bluer than its paper it is."""
    red, _, blue = cv2.split(colour)
    # A single channel is noisier than their mean.
    cold, warm = (cv2.blur(direction.darkness_of(plane), (2, 2)) for plane in (strokes.against_blue(red, blue), blue))
    darkest = np.maximum(darkness, cv2.convertScaleAbs(np.maximum(cold, warm), alpha=0.8))
    return darkest, cv2.addWeighted(cold, 1, warm, -1.5, 0)


def _like_the_ink_beside(
    view: Overview, darkness: np.ndarray, marked: np.ndarray, peaks: np.ndarray
) -> np.ndarray | None:
    """Find the marks that are about as dark as the writing around them.

    However they read, they are not certainly dirt.
    """
    inked = view.ink > 96
    amount, total = (
        cv2.resize(directions.in_squares(each).astype(np.float32), peaks.shape[::-1], interpolation=cv2.INTER_AREA)
        for each in (inked.view(np.uint8), darkness * inked)
    )
    depths = np.where(amount > _LEAST_BESIDE, _LIKE_NEIGHBOURS * total / (amount + 1e-6), 255).astype(np.uint8)
    level = cv2.erode(depths, np.ones(_BESIDE, np.uint8))
    if not (peaks > level).any():
        return None
    least = level.repeat(CELL, 0).repeat(CELL, 1)[: len(marked), : marked.shape[1]]
    if np.count_nonzero(marked & (darkness > least)) < _SPECK:
        return None
    outlines = _no_lines(marked & (darkness > cv2.convertScaleAbs(least, alpha=_EDGE_OF_MARK)))
    count, regions = masks.numbered(outlines)
    return (np.bincount(regions[outlines & (darkness > least)], minlength=count) >= _SPECK)[regions]


def _no_lines(marks: np.ndarray) -> np.ndarray:
    _, regions, boxes, _ = cv2.connectedComponentsWithStats(marks.view(np.uint8))
    return marks & (boxes[:, 2:4].max(axis=1) < _LINE * boxes[:, 2:4].min(axis=1))[regions]


def _continuing_a_line(marks: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Keep the marks that make up a word, in a gap of a line of writing or at its end."""
    count, words = masks.numbered(cv2.dilate(marks.view(np.uint8), np.ones((1, _WORD_GAP), np.uint8)) > 0)
    numbers = words[marks]
    sizes = np.bincount(numbers, minlength=count)
    along = np.bincount(numbers, cv2.blur(ink, _ALONG)[marks], count) / 255
    return marks & ((sizes >= _WORD) & (along > _ON_A_LINE * sizes))[words]


def _no_dirt(marked: np.ndarray, darkness: np.ndarray, floor: float, usual: int) -> np.ndarray:
    """Keep, of the marks that are no writing, those that are no speck, fibre or spot of foxing either."""
    if not marked.any():
        return marked
    count, regions, boxes, _ = cv2.connectedComponentsWithStats(marked.view(np.uint8))
    numbers, depths = regions[marked], darkness[marked]
    clear, dark = (np.bincount(numbers, depths > level, count) for level in (1.6 * floor, _LIKE_INK * usual))
    stays = ((boxes[:, 2:4].max(axis=1) >= _LONG) & (clear > boxes[:, 4] / 3)) | (dark >= _SPECK)
    kept = np.zeros_like(marked)
    kept[marked] = stays[numbers]
    return kept
