"""Pages on which a method that must split the page in two would invent ink."""

import numpy as np

from gpubin.backends.interface import GREY_UNIT, Array, Backend
from gpubin.methods.canny import Gradient, gaussian_taps, step_response

# Quantisation alone leaves steps of one grey level.
FAINTEST_INK = 1.5

_SIGMA = 1.0
# Gaussian noise exceeds six times its median gradient at one pixel in 10^10.
_CLEAR_OF_NOISE = 6
_STRAY_SHARE = 1e-6


def is_blank(backend: Backend, grey: Array) -> bool:
    """Whether no edge stands clear of the page's own noise."""
    gradient = Gradient.of(backend, backend.smooth(grey.astype(np.uint16) * GREY_UNIT, gaussian_taps(_SIGMA)))
    floor = max(_CLEAR_OF_NOISE * gradient.noise(), step_response(FAINTEST_INK, _SIGMA))
    return bool(gradient.count_above(floor) <= _STRAY_SHARE * grey.size)


def no_ink(backend: Backend, grey: Array) -> Array:
    return backend.xp.zeros(grey.shape, np.bool_)
