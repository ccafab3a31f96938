"""Edges by the cell, for the search for faint ink."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_page
from gpubin.backends.interface import EDGE_CELL, Array


def sum_edges(ridges: Array, broad: Array, low: int, high: int) -> np.ndarray:
    sums = cupy.empty((*(-(-side // EDGE_CELL) for side in ridges.shape), 2, 5), np.int32)
    over_page(
        "faint.sum_edges", ridges.shape, ridges, broad, *broad.shape[::-1], low, high, sums, tile=(EDGE_CELL, EDGE_CELL)
    )
    return np.asarray(sums.get())  # Synchronises.


def amplify(ridges: Array, gains: Array) -> None:
    over_page("faint.amplify", ridges.shape, ridges, gains)
