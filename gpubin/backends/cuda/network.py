"""The layers of `auto`'s network."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_items, over_page
from gpubin.backends.interface import CHANNEL_GROUP, Array


def convolve(x: Array, weights: Array, bias: Array, pool: bool, coarse: Array | None) -> Array:
    out = cupy.empty((x.shape[0] >> pool, x.shape[1] >> pool, len(bias)), np.float32)
    arguments = (x, coarse, int(pool), x.shape[2], weights, bias, len(bias), out)
    over_page("network.convolve", out.shape[:2], *arguments, layers=len(bias) // CHANNEL_GROUP)
    return out


def project(x: Array, weights: Array) -> Array:
    out = cupy.empty(x.shape[:2], np.float32)
    over_items("network.project", out.size, x, weights, len(weights), out)
    return out
