"""The terms of Howe's energy."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_page
from gpubin.backends.interface import Array


def ink_gain(grey: Array, outliers: Array) -> Array:
    out = cupy.empty(grey.shape, np.int16)
    over_page("energy.ink_gain", grey.shape, grey, outliers, out)
    return out


def links(grey: Array, edges: Array) -> Array:
    out = cupy.empty_like(grey)
    over_page("energy.links", grey.shape, grey, edges, out)
    return out
