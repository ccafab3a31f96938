"""Rank filters, from the libraries."""

import cupy
from cucim.skimage import filters
from cupyx.scipy import ndimage

from gpubin.backends.interface import Array


def dilate(grey: Array, reach: int) -> Array:
    return ndimage.maximum_filter(grey, size=2 * reach + 1, mode="nearest")


def median(grey: Array, reach: int) -> Array:
    # cuCIM gives a view into a padded result.
    return cupy.ascontiguousarray(filters.median(grey, footprint=(2 * reach + 1, 2 * reach + 1), mode="nearest"))
