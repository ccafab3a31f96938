"""Rank filters, from the libraries."""

from cupyx.scipy import ndimage

from gpubin.backends.interface import Array


def dilate(grey: Array, reach: int) -> Array:
    return ndimage.maximum_filter(grey, size=2 * reach + 1, mode="nearest")
