"""Rank filters. The median is cuCIM's, and the only thing that needs it."""

import functools
import logging
from typing import Any

import cupy

from gpubin.backends import device_queue
from gpubin.backends.cuda.launch import TILE, over_page
from gpubin.backends.cuda.transfer import download, upload
from gpubin.backends.interface import Array
from gpubin.backends.kernel_source import RANK_REACH

# cuCIM's histogram median keeps 256 counters per column in each band of rows, and indexes them in 32 bits. With
# its own choice of 512 bands, that overflows on a page over 16,384 pixels wide, and takes gigabytes before.
_MOST_COUNTERS = 2**27


def dilate(grey: Array, reach: int) -> Array:
    return _extreme(grey, reach, 0)


def erode(grey: Array, reach: int) -> Array:
    return _extreme(grey, reach, 255)


def _extreme(grey: Array, reach: int, flip: int) -> Array:
    out = cupy.empty_like(grey)
    over_page("rank.extreme", grey.shape, grey, min(reach, RANK_REACH), flip, out, tile=TILE)
    return out if reach <= RANK_REACH else _extreme(out, reach - RANK_REACH, flip)


def median(grey: Array, reach: int) -> Array:
    filters = _cucim_filters()
    if filters is None:
        from gpubin.backends.cpu import rank

        page = download(grey)
        with device_queue.on_host():
            page = rank.median(page, reach)
        return upload(page)
    height, width = grey.shape
    options = {"mode": "nearest", "algorithm_kwargs": median_options(height, width, reach)}
    # cuCIM gives a view into a padded result.
    return cupy.ascontiguousarray(filters.median(grey, footprint=(2 * reach + 1, 2 * reach + 1), **options))


def median_options(height: int, width: int, reach: int) -> dict[str, int]:
    if (2 * reach + 1) ** 2 <= 150 or reach > min(height, width):
        return {}  # cuCIM sorts, and would warn of options that it cannot use.
    return {"partitions": max(1, min(height // 2, 512, _MOST_COUNTERS // (256 * (width + 2 * reach))))}


@functools.cache
def _cucim_filters() -> Any:
    try:
        from cucim.skimage import filters
    except ImportError as error:
        logging.getLogger("gpubin").info(f"cuCIM is not available ({error}), so medians are taken on the CPU")
        return None
    return filters
