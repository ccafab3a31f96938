"""Rank filters."""

import numpy as np
from scipy import ndimage


def dilate(grey: np.ndarray, reach: int) -> np.ndarray:
    return np.asarray(ndimage.maximum_filter(grey, 2 * reach + 1, mode="nearest"))
