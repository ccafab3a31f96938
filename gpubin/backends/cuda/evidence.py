"""How dark a page is against its paper, and what `auto`'s network is shown."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_items, over_page
from gpubin.backends.interface import FEATURES, Array


def darkness(grey: Array, paper: Array) -> Array:
    out = cupy.empty_like(grey)
    over_items("evidence.darkness", grey.size, grey, paper, out)
    return out


def features(grey: Array, halves: Array, maps: Array, levels: tuple[float, ...], window: tuple[int, ...]) -> Array:
    top, left, rows, columns = window
    out = cupy.empty((rows, columns, FEATURES), np.float32)
    arguments = (grey, *grey.shape[::-1], halves, maps, *map(float, levels), top, left, out)
    over_page("evidence.features", (rows, columns), *arguments)
    return out
