"""Morphology of boolean masks, by squares that reach so many pixels from their centre."""

import numpy as np

from gpubin.backends.interface import Array, Backend


def dilate(backend: Backend, mask: Array, reach: int) -> Array:
    return backend.dilate(mask.view(np.uint8), reach).view(np.bool_)


def erode(backend: Backend, mask: Array, reach: int) -> Array:
    return ~dilate(backend, ~mask, reach)
