"""Rank filters."""

import numpy as np
from scipy import ndimage

from gpubin.backends.numpy.windows import window_sums


def dilate(grey: np.ndarray, reach: int) -> np.ndarray:
    return np.asarray(ndimage.maximum_filter(grey, 2 * reach + 1, mode="nearest"))


def erode(grey: np.ndarray, reach: int) -> np.ndarray:
    return np.asarray(ndimage.minimum_filter(grey, 2 * reach + 1, mode="nearest"))


def median(grey: np.ndarray, reach: int) -> np.ndarray:
    # By counting, which unlike sorting does not slow down with the window.
    padded, half = np.pad(grey, reach, mode="edge"), (2 * reach + 1) ** 2 // 2
    used, rank = np.unique(grey), np.zeros(grey.shape, np.uint8)
    for level in used[:-1]:
        rank += window_sums(padded <= level, reach)[reach:-reach, reach:-reach] <= half
    return np.asarray(used[rank])
