"""The layers of `auto`'s network."""

import math

import cupy
import numpy as np

from gpubin.backends.cuda.launch import BLOCK, over_page
from gpubin.backends.interface import CHANNEL_GROUP, Array

# With less work than this for its threads, a layer gives each one row and not four, to fill the device.
_FEWEST_SUMS = 1 << 15


def convolve(x: Array, weights: Array, bias: Array, pool: bool, coarse: Array | None, head: Array | None) -> Array:
    shape, groups = (x.shape[0] >> pool, x.shape[1] >> pool), len(bias) // CHANNEL_GROUP
    rows = 4 if math.prod(shape) * groups >= _FEWEST_SUMS else 1
    layer, grid = (x, coarse, int(pool), x.shape[2], weights, bias, len(bias)), (BLOCK[0], rows * BLOCK[1])
    if head is None:
        out = cupy.empty((*shape, len(bias)), np.float32)
        over_page(f"network.convolve_{rows}", shape, *layer, out, tile=grid, layers=groups)
    else:
        side = math.isqrt(len(head))
        out = cupy.empty((side * shape[0], side * shape[1]), np.uint8)
        over_page(f"network.project_{rows}", shape, *layer, head, side, out, tile=grid)
    return out
