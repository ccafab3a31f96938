"""The bilateral filter."""

import cupy

from gpubin.backends.cuda.launch import TILE, over_page
from gpubin.backends.interface import BILATERAL_TAIL, Array


def bilateral(grey: Array, reach: int, sigma_space: float, sigma_range: float, mask: Array | None = None) -> Array:
    out, tail = cupy.empty_like(grey), min(int(BILATERAL_TAIL * sigma_range), 255)
    sigmas = float(sigma_space), float(sigma_range)
    over_page("bilateral.bilateral", grey.shape, grey, mask, reach, *sigmas, tail, out, tile=TILE)
    return out
