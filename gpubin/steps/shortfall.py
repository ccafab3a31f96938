"""How many points of F-measure a result has lost, estimated without its truth. bench/doubt.py fits the weights."""

import math
from typing import NamedTuple

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import fringe
from gpubin.steps.overview import Overview
from gpubin.steps.page import EVEN_BELIEF, Notes

# The beliefs at sensitivity 0.75 and 0.25.
_LENIENT, _STRICT = 96, 160
# A mark is weak if no belief within this many pixels is strict.
_CORE_REACH = 2
# Points for each of `BeliefSigns`. They are different faults, so they add up.
_POINTS = (21.5, 218.0, 40.6)
# The log of the points, from a constant and the `scan_signs`.
_LOG_WEIGHTS = (6.2, 0.74, 0.5)


class BeliefSigns(NamedTuple):
    """As shares of `auto`'s ink outside pictures."""

    unsure: float
    weak: float
    fringe: float


def points(backend: Backend, grey: Array, view: Overview, cell: int, notes: Notes) -> float:
    if notes.belief is not None:
        return float(np.dot(_POINTS, belief_signs(backend, grey, view, cell, notes)))
    with turns.on_host():
        return math.exp(np.dot(_LOG_WEIGHTS, [1, *scan_signs(view)]))


def belief_signs(backend: Backend, grey: Array, view: Overview, cell: int, notes: Notes) -> BeliefSigns:
    """Most unsure ink is on the edges of sound strokes. A mark that is unsure all through is far more often wrong.

    Every third row tells as much as all of them.
    """
    belief: Array = notes.belief
    counted, ink = None if notes.inside is None else _thirds(backend, notes.inside), view.ink
    if notes.pictures is not None and notes.pictures[0].any():  # These are dithered, whatever the belief.
        plain = backend.upload(_outside(*notes.pictures, belief.shape, (3, 1)))
        counted = plain if counted is None else counted & plain
        ink = ink * _outside(*notes.pictures, belief.shape, (cell, cell))
    own, nearby = (_thirds(backend, plane) for plane in (belief, backend.dilate(belief, _CORE_REACH)))
    kept = own >= EVEN_BELIEF if counted is None else (own >= EVEN_BELIEF) & counted
    counts, cores = backend.histogram(own, 256, mask=counted), backend.histogram(nearby, 256, mask=kept)
    return BeliefSigns(
        float(counts[_LENIENT:_STRICT].sum() / max(counts[_LENIENT:].sum(), 1)),
        float(cores[:_STRICT].sum() / max(cores.sum(), 1)),
        fringe.share(backend, grey, belief, ink, cell),
    )


def _thirds(backend: Backend, plane: Array) -> Array:
    return backend.xp.ascontiguousarray(plane[::3])


def _outside(cells: np.ndarray, side: int, shape: tuple[int, ...], steps: tuple[int, int]) -> np.ndarray:
    """For every so many rows and columns of the page."""
    rows, columns = (np.arange(0, extent, step) // side for extent, step in zip(shape, steps, strict=True))
    return np.asarray((~cells).take(columns, axis=1).take(rows, axis=0))


def scan_signs(view: Overview) -> list[float]:
    """The logs of how little the ink follows the scan's darkness, and of how small its pieces are."""
    near = view.near_ink & view.on_the_leaf
    darkness, ink = (plane[::2][near[::2]].astype(np.float32) for plane in (view.darkness, view.ink))
    varies = len(ink) > 1 and ink.std() > 0 and darkness.std() > 0
    mismatch = 1 - np.corrcoef(darkness, ink)[0, 1] if varies else 0
    inked = (view.ink > 32).view(np.uint8)
    pieces = cv2.connectedComponents(inked)[0] / max(cv2.countNonZero(inked), 1)
    return [math.log(mismatch + 0.005), math.log(pieces + 0.002)]
