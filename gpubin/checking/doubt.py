"""How far a result is to be doubted, and why. docs/review.md says what the figures mean and how they were set."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpubin.checking import Residue, flags, shortfall
from gpubin.checking.flags import Rating
from gpubin.checking.ground import Ground
from gpubin.checking.overview import BLOCK, Overview, grown, resized
from gpubin.framing import upright
from gpubin.lazy import cpu, cv2
from gpubin.prepare import Prepared
from gpubin.steps import levels
from gpubin.steps.page import MethodResult

_BLANK_SHARE = 2e-5
_BLACK_SHARE = 0.5
# Letters lower than this, in a window of the densest writing, cannot be told apart in black and white.
_LOWEST_LETTER = 7
_WINDOW = 256
# The doubt is a half at this many points lost, and at this many cells of writing left out: about a short word.
_HALF_AT_POINTS = 15
_HALF_AT_CELLS = 110
# Marks that are no writing count for this share if they are as dark as the ink, and for far less if they are paler.
_NO_WRITING = 0.5
# Marks under this share of the ink's darkness are pale.
_PALE = 0.6
# Enough to rank a page above the sound ones, but not to make it worth a look.
_SLIGHT = 0.3
_UNSURE = 0.6
_MOST_BOXES = 12
_CLEARLY_NEGATIVE = 0.9


class _Loss(NamedTuple):
    weight: float
    flag: str
    box: tuple[int, int, int, int]


def rate(
    prepared: Prepared,
    result: MethodResult,
    residue: Residue,
    ground: Ground,
    shows_marks: bool,
    unsure: tuple[str, ...],
) -> Rating:
    """A page's doubt is the greatest of those that its flags give, and of an estimate of the F-measure that it lost.

    The output has the pictures of the `ground`, and if it `shows_marks`, all the rest of it. `unsure` are framing's
    flags.
    """
    view = residue.view
    beside_pictures = ~resized(ground.pictures, view.ink.shape) if ground.pictures.any() else None
    share = cv2.mean(view.ink)[0] / 255
    written = share if beside_pictures is None else cv2.mean(view.ink * beside_pictures)[0] / 255
    # A page with little writing cannot tell which way up it is. That counts for less than signs of a turn, below.
    doubts = {flag: _SLIGHT if flag == flags.TURNED else _UNSURE for flag in unsure}
    losses = sorted(_losses(residue, ground, shows_marks), reverse=True)
    for flag in (flags.LEFT_OUT, flags.PALE_LEFT_OUT):
        # One gap counts more than many blots.
        lost = math.hypot(*(each.weight for each in losses if each.flag == flag))
        if lost >= _HALF_AT_CELLS / 2:
            doubts[flag] = 0.98 * lost**3 / (lost**3 + _HALF_AT_CELLS**3)
    if written > _BLACK_SHARE:
        doubts[flags.MOSTLY_BLACK] = 0.9
    # A photograph of lights on a dark ground looks somewhat like a negative.
    is_plain = beside_pictures is None or beside_pictures.mean() > 0.5
    is_clear = "inverted" in prepared.chosen or (prepared.layout and prepared.layout.negative > _CLEARLY_NEGATIVE)
    if prepared.negative and (is_plain or is_clear):
        doubts[flags.NEGATIVE] = _SLIGHT if "inverted" in prepared.chosen else 0.95
    if beside_pictures is not None:
        doubts[flags.PICTURES] = 0
    points, turns = 0.0, 0
    if written > _BLANK_SHARE:
        points = shortfall.points(
            prepared.grey, view, result.belief, None if beside_pictures is None else ~beside_pictures
        )
        strokes = view.darkness * view.near_ink
        strokes = strokes if beside_pictures is None else strokes * beside_pictures
        if turns := upright.of_marks(strokes, thorough=False).turns:
            doubts[flags.TURNED] = _UNSURE
        if result.image.dtype == np.bool_ and _letter_height(result.image, view) < _LOWEST_LETTER:
            doubts[flags.TOO_SMALL] = _SLIGHT
    elif beside_pictures is None:
        doubts.pop(flags.TURNED, None)
        doubts[flags.BLANK] = 0
    doubt = max([0.85 * points**2 / (points**2 + _HALF_AT_POINTS**2), *doubts.values()])
    border = (
        1 - np.count_nonzero(view.inside if beside_pictures is None else view.inside | ~beside_pictures) / view.ink.size
    )
    boxes = tuple(each.box for each in losses[:_MOST_BOXES] if each.flag in doubts)
    raised = tuple(flag for flag in flags.FLAGS if flag in doubts)
    return Rating(round(share, 5), round(float(border), 4), round(float(doubt), 4), raised, boxes, turns)


def _losses(residue: Residue, ground: Ground, shows_marks: bool) -> Iterator[_Loss]:
    view, marks, scale = residue.view, residue.marks, residue.view.step * BLOCK
    pictures = residue.tones.pictures if shows_marks else residue.tones.pictures | residue.tones.suspected
    for left, top, width, height, area in cpu.boxes(pictures & ~resized(ground.pictures, pictures.shape)).tolist():
        yield _Loss(2 * area, flags.LEFT_OUT, (scale * left, scale * top, scale * width, scale * height))
    if shows_marks or not marks.unexplained.any():
        return
    lost = marks.unexplained & ~grown(view.ink > 64, 2)
    blocks = cpu.coarsen(lost.view(np.uint8) * np.uint8(255), BLOCK) > 0
    words = cv2.morphologyEx(blocks.view(np.uint8), cv2.MORPH_CLOSE, np.ones((1, 5), np.uint8)) > 0
    for left, top, width, height, area in cpu.boxes(words).tolist():
        box = np.s_[BLOCK * top : BLOCK * (top + height), BLOCK * left : BLOCK * (left + width)]
        if area > 4 and lost[box].any():
            depth = min(float(np.quantile(marks.darkness[box][lost[box]], 0.8)) / view.usual, 1)
            weight = np.where(marks.writing[box][lost[box]], 1, _NO_WRITING * depth**3).sum()
            flag = flags.PALE_LEFT_OUT if depth < _PALE else flags.LEFT_OUT
            yield _Loss(float(weight), flag, (scale * left, scale * top, scale * width, scale * height))


def _letter_height(ink: np.ndarray, view: Overview) -> float:
    """The height that holds the median pixel of ink, where the writing is densest; infinite if there is little."""
    blocks = (np.array(view.ink.shape[::-1]) * view.step // _WINDOW).clip(1)
    written = cv2.resize(
        np.minimum(view.ink[::3, ::3], view.darkness[::3, ::3]), blocks.tolist(), interpolation=cv2.INTER_AREA
    )
    top, left = (int(index) * _WINDOW for index in np.unravel_index(written.argmax(), written.shape))
    boxes = cpu.boxes(ink[top : top + _WINDOW, left : left + _WINDOW])
    if len(boxes) < 100 or (boxes[:, 4] == 1).mean() > 0.5:  # Few letters, or a dithered picture.
        return math.inf
    return levels.quantile(np.bincount(boxes[:, 3], boxes[:, 4]), 0.5)
