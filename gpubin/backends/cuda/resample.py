"""Between an image and a coarser grid."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import constant, over_items, over_page
from gpubin.backends.interface import Array


def shrink(image: Array, factor: int) -> Array:
    out = cupy.empty(tuple(-(-side // factor) for side in image.shape), np.float32)
    sums = cupy.empty((len(out), image.shape[1]), np.float32)
    over_items("resample.sum_down", sums.size, image, *image.shape[::-1], factor, sums)
    over_page("resample.shrink", out.shape, sums, image.shape[1], factor, out)
    return out


def enlarge(image: Array, factor: int, shape: tuple[int, ...]) -> Array:
    out = cupy.empty(shape, np.float32)
    over_page("resample.enlarge", shape, image, *image.shape[::-1], factor, out)
    return out


def gaussian(image: Array, sigma: float) -> Array:
    reach = int(4 * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    taps = constant(tuple(weights / weights.sum()), np.float32)
    for downward in (1, 0):
        source, image = image, cupy.empty_like(image)
        over_page("resample.filter_along", image.shape, source, taps, reach, downward, image)
    return image


def coarsen(grey: Array, factor: int) -> Array:
    out = cupy.empty(tuple(-(-side // factor) for side in grey.shape), np.uint8)
    over_page("resample.coarsen", out.shape, grey, *grey.shape[::-1], factor, out)
    return out
