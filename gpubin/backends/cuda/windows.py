"""Statistics over a square window."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import BLOCK, over_page
from gpubin.backends.interface import Array
from gpubin.backends.kernel_source import SEGMENT

_COLUMN_SEGMENTS = (BLOCK[0], BLOCK[1] * SEGMENT)


def sauvola(grey: Array, reach: int, k: float) -> Array:
    sums, squares = cupy.empty(grey.shape, np.uint32), cupy.empty(grey.shape, np.uint32)
    ink = cupy.empty(grey.shape, np.bool_)
    over_page("windows.sum_columns", grey.shape, grey, reach, sums, squares, tile=_COLUMN_SEGMENTS)
    over_page("windows.sauvola", grey.shape, grey, sums, squares, reach, float(k), ink)
    return ink


def count_around(mask: Array, reach: int) -> Array:
    columns, counts = cupy.empty(mask.shape, np.uint32), cupy.empty(mask.shape, np.int32)
    over_page("windows.sum_columns", mask.shape, mask.view(np.uint8), reach, columns, None, tile=_COLUMN_SEGMENTS)
    over_page("windows.sum_rows", mask.shape, columns, reach, counts)
    return counts
