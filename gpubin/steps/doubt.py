"""How far a result is to be doubted, and why. docs/review.md says what the figures mean and how they were set."""

import math
from typing import Any

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import levels, pale_marks
from gpubin.steps.overview import Overview
from gpubin.steps.page import Notes

BLANK, NEGATIVE, LEFT_OUT, PALE_LEFT_OUT = "blank", "negative", "dark marks left out", "pale marks left out"
MOSTLY_BLACK, TOO_SMALL, PICTURES = "mostly black", "print too small", "has pictures"
FLAGS = (LEFT_OUT, PALE_LEFT_OUT, MOSTLY_BLACK, NEGATIVE, TOO_SMALL, BLANK, PICTURES)
WORTH_A_LOOK = 0.5

_SMALLEST_CELL, _MOST_CELLS = 4, 400_000
_BLANK_SHARE, _BLACK_SHARE = 2e-5, 0.5
# Letters lower than this, in a window of the densest writing, cannot be told apart in black and white.
_LOWEST_LETTER, _WINDOW = 7, 256
# The beliefs at sensitivity 0.75 and 0.25.
_UNSURE = (96, 160)
# The log of the points of F-measure lost, from a constant and the logs of `signs`; without a belief, and with one.
_WEIGHTS = (6.2, 0.74, 0.5), (4.42, 1.6)
# The doubt is a half at this many points lost, and at this many cells left out.
_HALF_AT_POINTS, _HALF_AT_CELLS = 15, 140
_MOST_MARKS = 12


def worth_a_look(facts: dict[str, Any]) -> bool:
    return bool(facts.get("doubt", 0) >= WORTH_A_LOOK)


def assess(backend: Backend, grey: Array, result: Array, notes: Notes) -> dict[str, Any]:
    """A page's part of the run record. Only reduced copies leave the device."""
    cell, view, unsure = look(backend, grey, result, notes)
    share = float(cv2.mean(view.ink)[0] / 255)
    small = share > _BLANK_SHARE and _letter_height(backend, result, view, cell) < _LOWEST_LETTER
    pale, densest = pale_marks.left_out(backend, grey, view, cell)
    pale_lost = pale > 0.5
    with turns.on_host():
        marks = sorted(view.left_out(), key=lambda box: -box[4])
        # One long gap counts for more than many blots.
        lost = math.hypot(*(box[4] for box in marks))
        found = {
            LEFT_OUT: lost >= _HALF_AT_CELLS / 3,
            PALE_LEFT_OUT: pale_lost,
            MOSTLY_BLACK: share > _BLACK_SHARE,
            NEGATIVE: notes.negative,
            TOO_SMALL: small and result.dtype == np.bool_,
            BLANK: share <= _BLANK_SHARE,
            PICTURES: notes.pictures is not None and notes.pictures[0].any(),
        }
        doubts = [
            0.0 if found[BLANK] else _from_points(signs(view, unsure)),
            lost**6 / (lost**6 + _HALF_AT_CELLS**6) * 0.98,
            # What `auto` leaves out in this way is more often show-through, which it was taught to tell from ink.
            (pale_lost and unsure is None) * (0.3 + 0.4 * pale),
            0.9 * (found[MOSTLY_BLACK] and not found[PICTURES]),
            found[NEGATIVE] * (0.3 if "inverted" in notes.chosen else 0.95),
            0.3 * found[TOO_SMALL],
        ]
    return {
        "ink": round(share, 5),
        "border": round(notes.border, 4),
        "doubt": round(max(doubts), 4),
        "flags": [flag for flag in FLAGS if found[flag]],
        "marks": [[cell * side for side in box[:4]] for box in marks[:_MOST_MARKS]] + [densest] * pale_lost,
    }


def look(backend: Backend, grey: Array, result: Array, notes: Notes) -> tuple[int, Overview, float | None]:
    cell = max(_SMALLEST_CELL, round((grey.size / _MOST_CELLS) ** 0.5))
    black = result.view(np.uint8) * np.uint8(255) if result.dtype == np.bool_ else ~result
    view = Overview(*(backend.download(backend.coarsen(plane, cell)) for plane in (grey, black)))
    return cell, view, None if notes.belief is None else _unsure(backend, notes.belief, notes)


def _unsure(backend: Backend, belief: Array, notes: Notes) -> float:
    """The share of the ink that the network is unsure of. Every third row tells as much as all of them."""
    counted = None if notes.inside is None else backend.xp.ascontiguousarray(notes.inside[::3])
    if notes.pictures is not None and notes.pictures[0].any():  # These are dithered, whatever the belief.
        cells, cell = notes.pictures
        plain = ~cells[np.arange(0, len(belief), 3) // cell].repeat(cell, axis=1)[:, : belief.shape[1]]
        counted = backend.upload(plain) if counted is None else counted & backend.upload(plain)
    counts = backend.histogram(backend.xp.ascontiguousarray(belief[::3]), 256, mask=counted)
    return float(counts[slice(*_UNSURE)].sum() / max(counts[_UNSURE[0] :].sum(), 1))


def signs(view: Overview, unsure: float | None) -> list[float]:
    """Each grows as a result gets worse: the share of `auto`'s ink that it is unsure of; or else how little the ink
    follows the scan's darkness, and how small its pieces are."""
    if unsure is not None:
        return [math.log(unsure + 0.01)]
    near = view.near_ink & view.on_the_leaf
    darkness, ink = (plane[::2][near[::2]].astype(np.float32) for plane in (view.darkness, view.ink))
    varies = len(ink) > 1 and ink.std() > 0 and darkness.std() > 0
    mismatch = 1 - np.corrcoef(darkness, ink)[0, 1] if varies else 0
    inked = (view.ink > 32).view(np.uint8)
    pieces = cv2.connectedComponents(inked)[0] / max(cv2.countNonZero(inked), 1)
    return [math.log(mismatch + 0.005), math.log(pieces + 0.002)]


def _from_points(logs: list[float]) -> float:
    constant, *weights = next(each for each in _WEIGHTS if len(each) == len(logs) + 1)
    points = math.exp(constant + float(np.dot(weights, logs)))
    return points**2 / (points**2 + _HALF_AT_POINTS**2) * 0.85


def _letter_height(backend: Backend, result: Array, view: Overview, cell: int) -> float:
    """The height that holds the median pixel of ink, where the writing is densest; infinite if there is little."""
    blocks = (np.array(view.ink.shape[::-1]) * cell // _WINDOW).clip(1)
    written = cv2.resize(cv2.min(view.ink, view.darkness)[::2, ::2], blocks.tolist(), interpolation=cv2.INTER_AREA)
    top, left = (int(index) * _WINDOW for index in np.unravel_index(written.argmax(), written.shape))
    window = backend.download(backend.xp.ascontiguousarray(result[top : top + _WINDOW, left : left + _WINDOW]))
    boxes = cv2.connectedComponentsWithStats(window.view(np.uint8))[2][1:]
    if len(boxes) < 100 or (boxes[:, 4] == 1).mean() > 0.5:  # Few letters, or a dithered picture.
        return math.inf
    return levels.quantile(np.bincount(boxes[:, 3], boxes[:, 4]), 0.5)
