"""How many points of F-measure a result has lost, estimated without its truth. bench/doubt.py fits the weights."""

import math
from typing import NamedTuple

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import critic, samples
from gpubin.steps.overview import Overview
from gpubin.steps.page import EVEN_BELIEF, Notes

# The beliefs at sensitivity 0.75 and 0.25.
_LENIENT, _STRICT = 96, 160
# A mark is weak if no belief within this many pixels is strict. The fringe lies as near the ink.
_BESIDE = 2
# The fringe is darker than the paper by this share of its edge's step.
_DARK = 0.4
# Points for each of `BeliefSigns`. They are different faults, so they add up.
_POINTS = (21.5, 218.0, 40.6)
# The critic is too mild on the worst pages. This makes up for that.
_STERNNESS = 1.1
# The log of the points, from a constant and the `scan_signs`.
_LOG_WEIGHTS = (6.2, 0.74, 0.5)


class BeliefSigns(NamedTuple):
    """As shares of `auto`'s ink outside pictures."""

    unsure: float
    weak: float
    fringe: float


def points(backend: Backend, grey: Array, view: Overview, notes: Notes) -> float:
    """For `auto`, the mean of two estimates that err on different pages."""
    if notes.belief is None:
        with turns.on_host():
            return math.exp(np.dot(_LOG_WEIGHTS, [1, *scan_signs(view)]))
    if not (drawn := samples.drawn(backend, grey, notes)):
        # What ink there is lies in pictures, or else was kept only by a raised sensitivity.
        return 0.0 if notes.has_pictures else _POINTS[0]
    return _STERNNESS * math.sqrt(np.dot(_POINTS, belief_signs(backend, drawn)) * critic.points(backend, drawn))


def belief_signs(backend: Backend, drawn: samples.Samples) -> BeliefSigns:
    """Most unsure ink is on the edges of sound strokes. A mark that is unsure all through is far more often wrong."""
    nearby = backend.dilate(drawn.belief, _BESIDE)
    grey, belief, nearby = (backend.download(strip) for strip in (drawn.grey, drawn.belief, nearby))
    with turns.on_host():
        kept, lenient = belief >= EVEN_BELIEF, belief >= _LENIENT
        return BeliefSigns(
            drawn.share(lenient & (belief < _STRICT)) / (1 + drawn.share(lenient & ~kept)),
            drawn.share(kept & (nearby < _STRICT)),
            drawn.share(~kept & (nearby >= EVEN_BELIEF) & _on_the_dark_side(grey)),
        )


def _on_the_dark_side(grey: np.ndarray) -> np.ndarray:
    """Of an edge. The scan has such pixels as ink, or at least leaves that open."""
    smooth, across = cv2.GaussianBlur(grey, (0, 0), 0.7), np.ones((2 * samples.MARGIN + 1,) * 2, np.uint8)
    light, dark = (each(smooth, across).astype(np.float32) for each in (cv2.dilate, cv2.erode))
    return np.asarray(light - grey > _DARK * (light - dark))


def scan_signs(view: Overview) -> list[float]:
    """The logs of how little the ink follows the scan's darkness, and of how small its pieces are."""
    near = view.near_ink & view.on_the_leaf
    darkness, ink = (plane[::2][near[::2]].astype(np.float32) for plane in (view.darkness, view.ink))
    varies = len(ink) > 1 and ink.std() > 0 and darkness.std() > 0
    mismatch = 1 - np.corrcoef(darkness, ink)[0, 1] if varies else 0
    inked = (view.ink > 32).view(np.uint8)
    pieces = cv2.connectedComponents(inked)[0] / max(cv2.countNonZero(inked), 1)
    return [math.log(mismatch + 0.005), math.log(pieces + 0.002)]
