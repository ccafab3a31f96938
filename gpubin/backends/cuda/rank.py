"""Rank filters, from the libraries."""

import cupy
from cucim.skimage import filters
from cupyx.scipy import ndimage

from gpubin.backends.interface import Array

# cuCIM's histogram median keeps 256 counters per column in each band of rows, and indexes them in 32 bits. With
# its own choice of 512 bands, that overflows on a page over 16,384 pixels wide, and takes gigabytes before.
_MOST_COUNTERS = 2**27


def dilate(grey: Array, reach: int) -> Array:
    return ndimage.maximum_filter(grey, size=2 * reach + 1, mode="nearest")


def median(grey: Array, reach: int) -> Array:
    height, width = grey.shape
    options = {}
    # Otherwise cuCIM sorts, and warns of options that it cannot use.
    if (2 * reach + 1) ** 2 > 150 and reach <= min(height, width):
        options["partitions"] = max(1, min(height // 2, 512, _MOST_COUNTERS // (256 * (width + 2 * reach))))
    footprint = (2 * reach + 1, 2 * reach + 1)
    # cuCIM gives a view into a padded result.
    return cupy.ascontiguousarray(filters.median(grey, footprint=footprint, mode="nearest", algorithm_kwargs=options))
