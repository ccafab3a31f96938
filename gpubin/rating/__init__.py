"""How far a result is to be doubted, and why. docs/review.md says what the figures mean and how they were set."""

import math

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.prepare import Findings, blank
from gpubin.rating import flags, pale_marks, shortfall
from gpubin.rating.flags import Rating
from gpubin.rating.overview import Overview
from gpubin.steps import levels, masks
from gpubin.steps.page import Drawn

_SMALLEST_CELL, _MOST_CELLS = 4, 400_000
_BLANK_SHARE, _BLACK_SHARE = 2e-5, 0.5
# A page was wiped if its result has less ink than the first share, and its scan more edges than the second.
_DUST, _WRITTEN = 2e-4, 5e-3
# Letters lower than this, in a window of the densest writing, cannot be told apart in black and white.
_LOWEST_LETTER, _WINDOW = 7, 256
# The doubt is a half at this many points lost, and at this many cells left out.
_HALF_AT_POINTS, _HALF_AT_CELLS = 15, 140
# Enough to rank a page above the sound ones, but not to make it worth a look.
_SLIGHT = 0.3
_UNSURE = 0.6
_MOST_MARKS = 12


def rate(backend: Backend, findings: Findings, drawn: Drawn, unsure: tuple[str, ...] = ()) -> Rating:
    """A page's doubt is the greatest of those that its flags give, and of an estimate of the F-measure that it lost.
    `unsure` are the flags that framing raised."""
    view = look(backend, findings.grey, drawn.image)
    share = float(cv2.mean(view.ink)[0] / 255)
    # A network was taught to tell pale writing from show-through, so what it leaves out is more often the second.
    knows_show_through = drawn.belief is not None
    doubts = dict.fromkeys(unsure, _UNSURE)

    left_out = sorted(view.left_out(), key=lambda box: -box[4])
    marks = [tuple(view.cell * side for side in box[:4]) for box in left_out[:_MOST_MARKS]]
    lost = math.hypot(*(box[4] for box in left_out))  # One long gap counts for more than many blots.
    doubt_of_lost = 0.98 * lost**6 / (lost**6 + _HALF_AT_CELLS**6)
    if lost >= _HALF_AT_CELLS / 3:
        doubts[flags.LEFT_OUT] = doubt_of_lost
    pale, densest = pale_marks.outweighed(backend, findings.grey, view)
    if pale > 0.5:
        doubts[flags.PALE_LEFT_OUT] = 0 if knows_show_through else 0.3 + 0.4 * pale
        marks.append(densest)
    if share < _DUST and any(each.share > _WRITTEN for each in blank.edges(backend, findings.grey, findings.inside)):
        flag = flags.LEFT_OUT if flags.LEFT_OUT in doubts else flags.PALE_LEFT_OUT
        doubts[flag] = max(doubts.get(flag, 0), _SLIGHT if knows_show_through else 0.6)
    beside_pictures = _ink_beside_pictures(view, drawn) if drawn.pictures else share
    if share > _BLACK_SHARE:
        doubts[flags.MOSTLY_BLACK] = 0.9 if beside_pictures > share / 2 else 0
    if findings.negative:
        doubts[flags.NEGATIVE] = _SLIGHT if "inverted" in findings.chosen else 0.95
    if share <= _BLANK_SHARE:
        doubts[flags.BLANK] = 0
    elif drawn.image.dtype == np.bool_ and _letter_height(backend, drawn.image, view) < _LOWEST_LETTER:
        doubts[flags.TOO_SMALL] = _SLIGHT
    if drawn.pictures:
        # With no writing beside it, it may be a leaf with very faint writing, and no other sign looks inside a picture.
        doubts[flags.PICTURES] = _SLIGHT if beside_pictures < _DUST else 0

    points = shortfall.points(backend, findings.grey, view, drawn) if share > _BLANK_SHARE else 0.0
    doubt = max(0.85 * points**2 / (points**2 + _HALF_AT_POINTS**2), doubt_of_lost, *doubts.values())
    raised = tuple(flag for flag in flags.FLAGS if flag in doubts)
    return Rating(round(share, 5), round(_border(backend, findings, drawn), 4), round(doubt, 4), raised, tuple(marks))


def _border(backend: Backend, findings: Findings, drawn: Drawn) -> float:
    if findings.inside is None:
        return 0.0
    kept = findings.inside | backend.upload(drawn.pictures.mask()) if drawn.pictures else findings.inside
    return 1 - masks.share(backend, kept)


def _ink_beside_pictures(view: Overview, drawn: Drawn) -> float:
    assert drawn.pictures
    near = cv2.dilate(drawn.pictures.marked.view(np.uint8), np.ones((5, 5), np.uint8))
    return float(
        (view.ink * (cv2.resize(near, view.ink.shape[::-1], interpolation=cv2.INTER_NEAREST) == 0)).mean() / 255
    )


def look(backend: Backend, grey: Array, result: Array) -> Overview:
    cell = max(_SMALLEST_CELL, round((grey.size / _MOST_CELLS) ** 0.5))
    black = result.view(np.uint8) * np.uint8(255) if result.dtype == np.bool_ else ~result
    scan, ink = (backend.download(backend.coarsen(plane, cell)) for plane in (grey, black))
    return Overview(scan, ink, cell)


def _letter_height(backend: Backend, result: Array, view: Overview) -> float:
    """The height that holds the median pixel of ink, where the writing is densest; infinite if there is little."""
    blocks = (np.array(view.ink.shape[::-1]) * view.cell // _WINDOW).clip(1)
    written = cv2.resize(cv2.min(view.ink, view.darkness)[::2, ::2], blocks.tolist(), interpolation=cv2.INTER_AREA)
    top, left = (int(index) * _WINDOW for index in np.unravel_index(written.argmax(), written.shape))
    window = backend.download(backend.xp.ascontiguousarray(result[top : top + _WINDOW, left : left + _WINDOW]))
    boxes = cv2.connectedComponentsWithStatsWithAlgorithm(window.view(np.uint8), 8, cv2.CV_32S, cv2.CCL_GRANA)[2][1:]
    if len(boxes) < 100 or (boxes[:, 4] == 1).mean() > 0.5:  # Few letters, or a dithered picture.
        return math.inf
    return levels.quantile(np.bincount(boxes[:, 3], boxes[:, 4]), 0.5)
