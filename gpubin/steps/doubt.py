"""How far a result is to be doubted, and why. docs/review.md says what the figures mean and how they were set."""

import math
from typing import Any

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import blank, levels, pale_marks, shortfall
from gpubin.steps.overview import Overview
from gpubin.steps.page import Notes

BLANK, NEGATIVE, LEFT_OUT, PALE_LEFT_OUT = "blank", "negative", "dark marks left out", "pale marks left out"
MOSTLY_BLACK, TOO_SMALL, PICTURES = "mostly black", "print too small", "has pictures"
FLAGS = (LEFT_OUT, PALE_LEFT_OUT, MOSTLY_BLACK, NEGATIVE, TOO_SMALL, BLANK, PICTURES)
WORTH_A_LOOK = 0.5

_SMALLEST_CELL, _MOST_CELLS = 4, 400_000
_BLANK_SHARE, _BLACK_SHARE = 2e-5, 0.5
# A page was wiped if its result has less ink than the first share, and its scan more edges than the second.
_DUST, _WRITTEN = 2e-4, 5e-3
# Letters lower than this, in a window of the densest writing, cannot be told apart in black and white.
_LOWEST_LETTER, _WINDOW = 7, 256
# The doubt is a half at this many points lost, this many cells left out, and this share of the strokes missed.
_HALF_AT_POINTS, _HALF_AT_CELLS, _HALF_AT_MISSED = 15, 140, 0.15
_MOST_MARKS = 12


def worth_a_look(facts: dict[str, Any]) -> bool:
    return bool(facts.get("doubt", 0) >= WORTH_A_LOOK)


def assess(backend: Backend, grey: Array, result: Array, notes: Notes) -> dict[str, Any]:
    """A page's part of the run record. Only reduced copies and small samples leave the device."""
    view = look(backend, grey, result)
    share = float(cv2.mean(view.ink)[0] / 255)
    small = share > _BLANK_SHARE and _letter_height(backend, result, view) < _LOWEST_LETTER
    pale, densest = pale_marks.outweighed(backend, grey, view)
    pale_lost = pale > 0.5
    # `auto`'s estimate counts what it missed, and a grey result keeps its pale strokes pale.
    thresholded = notes.belief is None and result.dtype == np.bool_ and share > _BLANK_SHARE
    missed, broken = pale_marks.in_strokes(backend, grey, result, view) if thresholded else (0.0, [])
    strokes_lost = missed >= _HALF_AT_MISSED
    wiped = share < _DUST and any(each.share > _WRITTEN for each in blank.edges(backend, grey, notes.inside))
    points = shortfall.points(backend, grey, view, notes) if share > _BLANK_SHARE else 0.0
    with turns.on_host():
        marks = sorted(view.left_out(), key=lambda box: -box[4])
        # One long gap counts for more than many blots.
        lost = math.hypot(*(box[4] for box in marks))
        dark_lost = lost >= _HALF_AT_CELLS / 3
        found = {
            LEFT_OUT: dark_lost,
            PALE_LEFT_OUT: pale_lost or ((wiped or strokes_lost) and not dark_lost),
            MOSTLY_BLACK: share > _BLACK_SHARE,
            NEGATIVE: notes.negative,
            TOO_SMALL: small and result.dtype == np.bool_,
            BLANK: share <= _BLANK_SHARE,
            PICTURES: notes.has_pictures,
        }
        doubts = [
            points**2 / (points**2 + _HALF_AT_POINTS**2) * 0.85,
            lost**6 / (lost**6 + _HALF_AT_CELLS**6) * 0.98,
            strokes_lost * min(WORTH_A_LOOK + missed - _HALF_AT_MISSED, 0.9),
            # What `auto` leaves out in this way is more often show-through, which it was taught to tell from ink.
            (pale_lost and notes.belief is None) * (0.3 + 0.4 * pale),
            wiped * (0.6 if notes.belief is None else 0.3),
            0.9 * (found[MOSTLY_BLACK] and not found[PICTURES]),
            found[NEGATIVE] * (0.3 if "inverted" in notes.chosen else 0.95),
            0.3 * found[TOO_SMALL],
            # It may be a leaf with very faint writing, and no other sign looks inside a picture.
            0.3 * notes.only_pictures,
        ]
    boxes = [[view.cell * side for side in box[:4]] for box in marks[:_MOST_MARKS]]
    return {
        "ink": round(share, 5),
        "border": round(notes.border, 4),
        "doubt": round(max(doubts), 4),
        "flags": [flag for flag in FLAGS if found[flag]],
        "marks": boxes + ([densest] if pale_lost else [broken] * strokes_lost),
    }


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
