"""Non-local means."""

import cupy

from gpubin.backends.cuda.launch import TILE, over_page
from gpubin.backends.interface import Array


def nl_means(grey: Array, search: int, patch: int) -> Array:
    out = cupy.empty_like(grey)
    over_page("nl_means.nl_means", grey.shape, grey, search, patch, out, tile=TILE)
    return out
