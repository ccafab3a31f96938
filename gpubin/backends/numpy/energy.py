"""The terms of Howe's energy."""

import numpy as np
from scipy import ndimage

from gpubin.backends.interface import LINK_DOWN, LINK_RIGHT, OUTLIER_LAPLACIAN


def ink_gain(grey: np.ndarray, outliers: np.ndarray) -> np.ndarray:
    return np.asarray(2 * np.where(outliers, OUTLIER_LAPLACIAN, ndimage.laplace(grey.astype(np.int16), mode="nearest")))


def links(grey: np.ndarray, edges: np.ndarray) -> np.ndarray:
    bits = np.zeros(grey.shape, np.uint8)
    for bit, here, there in ((LINK_RIGHT, np.s_[:, :-1], np.s_[:, 1:]), (LINK_DOWN, np.s_[:-1], np.s_[1:])):
        bits[here] |= ~np.where(grey[here] < grey[there], edges[here], edges[there]) * np.uint8(bit)
    return bits
