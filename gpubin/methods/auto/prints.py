"""Where on a scan a photograph may lie, by its edges alone. All planes are of cells."""

from collections.abc import Iterator

import numpy as np

from gpubin.lazy import cv2
from gpubin.methods.auto.cells import WIDER_THAN_STROKES, filled, solid_outlines

# A ground keeps within so many grey levels of its tone, along this share of its rim. A bed may hold a mount.
_EVEN_GROUND, _MOST_OF_RIM, _MOST_GROUNDS = 14, 0.8, 2
# A print has this share of the scan and so many cells, and fills this share of its rectangle.
SMALLEST_SHARE, _FEWEST_CELLS, _RECTANGULAR = 0.04, 900, 0.85
# A light mount shows along this share of a print's rim at most. What is more ragged is a dark, torn leaf.
_MOST_RAGGED = 0.15
# A straight edge has a step for this share of its length, and leaves this share of the whole on either side.
_MOST_OF_EDGE, _NARROWEST_SIDE = 0.6, 0.25


def on_even_ground(grey: np.ndarray) -> Iterator[np.ndarray]:
    """The rectangles that lie on a bed or a mount; or failing any, the whole scan."""
    return _within(grey, np.ones(grey.shape, np.bool_), _MOST_GROUNDS)


def _within(grey: np.ndarray, area: np.ndarray, grounds: int) -> Iterator[np.ndarray]:
    rim, rectangles, on_light = rim_of(area), [], False
    if grounds and rim.any():
        tone = np.median(grey[rim])
        even = abs(grey - tone) <= _EVEN_GROUND
        if even[rim].mean() >= _MOST_OF_RIM:
            rectangles = list(_rectangles(_inner(area) & ~even))
            on_light = tone > np.median(grey[area]) + 2 * _EVEN_GROUND
    for rectangle in rectangles:
        if not (on_light and even[rim_of(rectangle)].mean() > _MOST_RAGGED):
            yield from _within(grey, rectangle, grounds - 1)
    if not (rectangles or on_light) and area.sum() >= _FEWEST_CELLS:
        yield area


def either_side_of_an_edge(grey: np.ndarray, area: np.ndarray) -> Iterator[np.ndarray]:
    """The two parts of `area` where an edge runs right across it, as between a text and the plate that it faces."""
    for turn in (np.asarray, np.transpose):
        inside = turn(area)
        left, top, width, height = cv2.boundingRect(np.ascontiguousarray(inside).view(np.uint8))
        skipped = max(int(_NARROWEST_SIDE * width), 1)
        middle = turn(grey)[top : top + height, left + skipped - 1 : left + width - skipped + 1]
        if middle.shape[1] < 2:
            continue
        steps = np.ascontiguousarray(abs(np.diff(middle.astype(np.int16))), np.uint8)
        # It may be a little askew.
        straight = (cv2.dilate(steps, WIDER_THAN_STROKES[:1]) > _EVEN_GROUND).mean(axis=0) >= _MOST_OF_EDGE
        if straight.any():
            before = np.arange(inside.shape[1]) < left + skipped + (steps.mean(axis=0) * straight).argmax()
            yield from (turn(side) for side in (inside & before, inside & ~before) if side.sum() >= _FEWEST_CELLS)


def rim_of(area: np.ndarray) -> np.ndarray:
    """One cell in from its outline, since the outermost cells are partly of what lies around."""
    inner = _inner(area)
    return np.asarray(inner > cv2.erode(inner, None))


def _inner(area: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.erode(area.view(np.uint8), None, borderValue=0))


def _rectangles(uneven: np.ndarray) -> Iterator[np.ndarray]:
    for outline in solid_outlines(uneven, WIDER_THAN_STROKES):
        box, size = cv2.minAreaRect(outline), cv2.contourArea(outline)
        if size >= max(SMALLEST_SHARE * uneven.size, _RECTANGULAR * box[1][0] * box[1][1]):
            yield filled(cv2.boxPoints(box), uneven.shape).view(np.bool_)
