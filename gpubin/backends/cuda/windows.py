"""Statistics over a square window."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import BLOCK, over_page
from gpubin.backends.interface import Array
from gpubin.backends.kernel_source import SEGMENT

COLUMN_SEGMENTS = (BLOCK[0], BLOCK[1] * SEGMENT)


def sauvola(grey: Array, reach: int, k: float) -> Array:
    sums, squares = cupy.empty(grey.shape, np.uint32), cupy.empty(grey.shape, np.uint32)
    ink = cupy.empty(grey.shape, np.bool_)
    over_page("sauvola.sum_columns", grey.shape, grey, reach, sums, squares, tile=COLUMN_SEGMENTS)
    over_page("sauvola.sauvola", grey.shape, grey, sums, squares, reach, float(k), ink)
    return ink
