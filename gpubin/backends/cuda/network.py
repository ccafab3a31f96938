"""The layers of `auto`'s network."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_page
from gpubin.backends.interface import CHANNEL_GROUP, Array


def convolve(x: Array, weights: Array, bias: Array, pool: bool, coarse: Array | None, head: Array | None) -> Array:
    out = cupy.empty((x.shape[0] >> pool, x.shape[1] >> pool, len(bias) if head is None else 1), np.float32)
    arguments = (x, coarse, int(pool), x.shape[2], weights, bias, len(bias), head, out)
    over_page("network.convolve", out.shape[:2], *arguments, layers=len(bias) // CHANNEL_GROUP)
    return out
