"""How many points of F-measure a result has lost, estimated without its truth. bench/doubt.py fits the weights."""

import math
from typing import NamedTuple

import numpy as np

from gpubin.checking import samples
from gpubin.checking.overview import Overview, grown, resized
from gpubin.lazy import cpu, cv2
from gpubin.networks.model import EVEN

# The beliefs at sensitivity 0.75 and 0.25.
_LENIENT = 96
_STRICT = 160
# A mark is weak if no belief within this many pixels is strict. Half-tones lie as near the ink.
_BESIDE = 2
# As shares of an edge's step.
_HALF_TONE = (0.3, 0.7)
# Points for each of the two faults in `BeliefSigns`, which add up.
_POINTS = (33.0, 412.8)
# They count in full with this share of half-tones. No labelled page has much less than the second.
_SOFT = 0.75
_CRISP = 0.3
# The log of the points, from a constant and the `scan_signs`.
_LOG_WEIGHTS = (6.2, 0.74, 0.5)


class BeliefSigns(NamedTuple):
    """As shares of `auto`'s ink outside pictures."""

    unsure: float
    weak: float
    half_tones: float


def points(grey: np.ndarray, view: Overview, belief: np.ndarray | None, pictures: np.ndarray | None) -> float:
    """`pictures` is a coarse mask of what does not count."""
    if belief is None:
        return math.exp(np.dot(_LOG_WEIGHTS, [1, *scan_signs(view, pictures)]))
    if not (sampled := samples.draw(grey, belief, pictures)):
        # What ink there is lies in pictures, or else was kept only by a raised sensitivity.
        return _POINTS[0] if pictures is None else 0.0
    return float(np.dot(_POINTS, belief_faults(sampled)))


def belief_faults(sampled: samples.Samples) -> list[float]:
    """The thinner and softer the strokes, the more of them is in half-tones that could be drawn either way."""
    *faults, half_tones = belief_signs(sampled)
    return [fault * max(half_tones, _CRISP) / _SOFT for fault in faults]


def belief_signs(drawn: samples.Samples) -> BeliefSigns:
    """Most unsure ink is on the edges of sound strokes. A mark that is unsure all through is far more often wrong."""
    belief, nearby = drawn.belief, cv2.dilate(drawn.belief, np.ones((2 * _BESIDE + 1,) * 2, np.uint8))
    kept, lenient, beside_ink = belief >= EVEN, belief >= _LENIENT, nearby >= EVEN
    depth = _depth(drawn.grey)
    return BeliefSigns(
        drawn.share(lenient & (belief < _STRICT)) / (1 + drawn.share(lenient & ~kept)),
        drawn.share(kept & (nearby < _STRICT)),
        drawn.share(beside_ink & (depth > _HALF_TONE[0]) & (depth < _HALF_TONE[1])),
    )


def _depth(grey: np.ndarray) -> np.ndarray:
    """How far down its edge each pixel lies: 0 is as light as any near it, and 1 as dark."""
    smooth, across = cv2.GaussianBlur(grey, (0, 0), 0.7), np.ones((2 * samples.MARGIN + 1,) * 2, np.uint8)
    light, dark = (each(smooth, across).astype(np.float32) for each in (cv2.dilate, cv2.erode))
    return np.asarray((light - smooth) / np.maximum(light - dark, 1))


def scan_signs(view: Overview, pictures: np.ndarray | None = None) -> list[float]:
    """The logs of how little the ink follows the scan's darkness, and of how small its pieces are."""
    darkness, ink = (cpu.coarsen(plane, 2) for plane in (view.darkness, view.ink))
    ink = ink if pictures is None else ink * ~resized(pictures, ink.shape)
    near = grown(ink > 8, 1) & view.inside[::2, ::2]
    mismatch = 1 - _correlation(*(plane[::2][near[::2]] for plane in (darkness, ink)))
    pieces = cpu.boxes(ink > 32)
    return [math.log(mismatch + 0.005), math.log((len(pieces) + 1) / max(pieces[:, 4].sum(), 1) + 0.002)]


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Correlate two arrays of bytes, in a fraction of NumPy's time. It is 1 if either does not vary."""
    if len(first) < 2:
        return 1.0
    a, b = (each.astype(np.float32) - np.float32(cv2.mean(each)[0]) for each in (first, second))
    spread = math.sqrt(float(np.einsum("i,i", a, a)) * float(np.einsum("i,i", b, b)))
    return float(np.einsum("i,i", a, b)) / spread if spread else 1.0
