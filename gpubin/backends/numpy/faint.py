"""Edges by the cell, for the search for faint ink."""

import numpy as np
from scipy import ndimage

from gpubin.backends.interface import EDGE_CELL, GAIN_UNIT


def sum_edges(ridges: np.ndarray, broad: np.ndarray, low: int, high: int) -> np.ndarray:
    sums = np.zeros((*(-(-side // EDGE_CELL) for side in ridges.shape), 2, 5), np.int32)
    y, x = np.nonzero(ridges > min(low, high))
    on, largest = np.pad(ridges > 0, 1, mode="edge"), ndimage.maximum_filter(broad, 3, mode="nearest")
    straight = on[y + 1, x] & on[y + 1, x + 2], on[y, x + 1] & on[y + 2, x + 1]
    terms = np.stack([np.ones_like(y), ridges[y, x], largest[y // 4, x // 4], *straight], axis=1)
    np.add.at(sums, (y // EDGE_CELL, x // EDGE_CELL, (ridges[y, x] > high).astype(int)), terms)
    return sums


def amplify(ridges: np.ndarray, gains: np.ndarray) -> None:
    y, x = np.ogrid[: len(ridges), : ridges.shape[1]]
    ridges[...] = np.minimum(ridges * gains[y // EDGE_CELL, x // EDGE_CELL].astype(np.int32) // GAIN_UNIT, 0xFFFF)
