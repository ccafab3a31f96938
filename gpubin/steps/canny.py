"""Canny's edge detector, in the pieces that methods need, and what its gradient says about noise."""

import math
from dataclasses import dataclass

import numpy as np

from gpubin.backends.interface import GREY_UNIT, MAX_BINS, MAX_SMOOTHING_REACH, REFINE_TAPS, Array, Backend
from gpubin.steps import levels

# Quantisation alone leaves steps of one grey level.
FAINTEST_INK = 1.5
_SHIFT = 2


def gaussian_taps(sigma: float) -> tuple[int, ...]:
    """A Gaussian in the form that `Backend.smooth` takes."""
    weights = np.exp(-0.5 * (np.arange(MAX_SMOOTHING_REACH + 1) / sigma) ** 2)
    sides = [int(tap) for tap in np.rint(256 * weights[1:] / (2 * weights.sum() - 1)) if tap]
    return (256 - 2 * sum(sides), *sides)


def smoothed(backend: Backend, grey: Array, sigma: float) -> Array:
    """A uint8 page as a blurred fixed image."""
    return backend.smooth(grey.astype(np.uint16) * GREY_UNIT, gaussian_taps(sigma))


def step_response(levels_high: float, sigma: float) -> float:
    """Roughly the Sobel magnitude at a step of so many grey levels, blurred by `sigma`."""
    return 4 * GREY_UNIT * levels_high * math.erf(1 / (sigma * math.sqrt(2)))


def refining_taps(sigma: float) -> tuple[int, ...]:
    """Linear interpolation to twice the size and then a Gaussian, in the form that `Backend.refine` takes."""
    gaussian = np.exp(-0.5 * (np.arange(2 - REFINE_TAPS, REFINE_TAPS - 1) / sigma) ** 2)
    joint = np.convolve(gaussian, [1, 3, 3, 1])[::2]
    return tuple(int(tap) for tap in np.diff(np.rint(256 * np.cumsum(joint) / joint.sum()), prepend=0))


def ridges(backend: Backend, image: Array, floor: float) -> Array:
    return backend.ridges(image, min(int(floor), 0xFFFF))


def edges(backend: Backend, ridges: Array, low: float, high: float) -> Array:
    """Hysteresis: ridges above `low` that are connected to one above `high`."""
    low, high = (min(int(level), 0xFFFF) for level in (low, high))
    return backend.hysteresis(ridges, min(low, high), high)


@dataclass(frozen=True)
class Gradient:
    """The histogram of a smoothed image's Sobel magnitude."""

    counts: np.ndarray

    @classmethod
    def of(cls, backend: Backend, image: Array, mask: Array | None = None, step: int = 1) -> "Gradient":
        """Take the gradient from every `step`-th row; `mask` has only those."""
        return cls(backend.histogram(backend.gradient(image, step), MAX_BINS, _SHIFT, mask))

    @classmethod
    def of_grey(cls, backend: Backend, grey: Array, sigma: float, mask: Array | None) -> "Gradient":
        return cls.of(backend, smoothed(backend, grey, sigma), mask)

    def otsu(self) -> int:
        return levels.otsu(self.counts) << _SHIFT

    def noise(self) -> float:
        """The median magnitude of bare paper.

        That is the page's median, unless text is dense. Noise follows Rayleigh's law, whose 15th percentile
        is 0.484 of its median; this second estimate needs only a little paper between the strokes.
        """
        median = levels.quantile(self.counts, 0.5)
        from_flattest = (1.5 + levels.quantile(self.counts[1:], 0.15)) / 0.484
        return min(median + 0.5, from_flattest) * (1 << _SHIFT)

    def count_above(self, magnitude: float) -> int:
        return int(self.counts[(int(magnitude) >> _SHIFT) + 1 :].sum())

    def quantile_above(self, magnitude: float, share: float) -> int:
        first = (int(magnitude) >> _SHIFT) + 1
        return (first + levels.quantile(self.counts[first:], share)) << _SHIFT

    def largest(self) -> int:
        return int(np.flatnonzero(self.counts).max(initial=0) + 1) << _SHIFT
