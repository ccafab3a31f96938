"""Algorithms 1 to 3: choose c and the high threshold where the result is most stable."""

import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpubin.backends import threads

COSTS = tuple(round(20 * 2 ** (step / 4)) for step in range(33))
ALL_THRESHOLDS = tuple(round(0.15 + 0.05 * step, 2) for step in range(11))
TWO_THRESHOLDS_AND_THEIR_MEAN = (0.25, 0.5, 0.375)

_GAUSSIAN = np.array([0.02, 0.13, 0.35, 0.35, 0.13, 0.02])
# Each sweep holds a graph, so this bounds the memory. On two cores, three at once end sooner than two and one.
_SWEEPS_AT_ONCE = 3


@dataclass(frozen=True)
class Tuned:
    """The outcome of Algorithm 1 at one threshold. `labels` are packed, eight pixels to a byte."""

    threshold: float
    cost: int
    labels: np.ndarray
    instability: np.ndarray


def tune_cost(threshold: float, solve: Callable[[int], np.ndarray]) -> Tuned:
    """Algorithm 1: the c at the bottom of the deepest valley between two peaks of instability."""
    results = [np.packbits(solve(cost)) for cost in COSTS]
    curve = _instability(results, "constant")
    peak_before, peak_after = np.maximum.accumulate(curve)[:-2], np.maximum.accumulate(curve[::-1])[::-1][2:]
    best = 1 + int(np.argmax(peak_before - 2 * curve[1:-1] + peak_after))
    return Tuned(threshold, COSTS[best], results[best], curve)


def sweep(thresholds: Sequence[float], tune: Callable[[float, threading.Event], Tuned]) -> list[Tuned]:
    """Independent sweeps, side by side. An error or Ctrl-C in one stops the others."""
    stop = threading.Event()
    try:
        with threads.limited_to(_SWEEPS_AT_ONCE if threads.available() > 1 else 1):
            return threads.each(lambda threshold: tune(threshold, stop), thresholds)
    finally:
        stop.set()


def most_stable(candidates: Sequence[Tuned]) -> Tuned:
    """Algorithm 2."""
    return candidates[int(np.argmin(_instability([each.labels for each in candidates], "symmetric")))]


def nearer_to_middle(candidates: Sequence[Tuned]) -> Tuned:
    """Algorithm 3."""
    low, high, middle = candidates
    return low if _changed(middle.labels, low.labels) < _changed(middle.labels, high.labels) else high


def _changed(first: np.ndarray, second: np.ndarray) -> int:
    return int(np.bitwise_count(first ^ second).sum())


def _instability(results: Sequence[np.ndarray], ends: Literal["constant", "symmetric"]) -> np.ndarray:
    """D', one value per result: the smoothed number of pixels that change between neighbours."""
    changes = [_changed(first, second) for first, second in itertools.pairwise(results)]
    return np.convolve(np.pad(changes, 3, mode=ends), _GAUSSIAN, mode="valid")
