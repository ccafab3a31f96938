"""Weighted means of a pixel's neighbours: non-local means and the bilateral filter."""

import numpy as np

from gpubin.backends.interface import BILATERAL_TAIL
from gpubin.backends.numpy.windows import window_sums


def nl_means(grey: np.ndarray, search: int, patch: int) -> np.ndarray:
    height, width = grey.shape
    padded = np.pad(grey, search + patch, mode="symmetric").astype(np.int32)
    page = np.s_[patch : patch + height, patch : patch + width]

    def shifted(dy: int, dx: int) -> np.ndarray:
        return padded[dy : dy + height + 2 * patch, dx : dx + width + 2 * patch]

    total, weights = np.zeros((2, height, width), np.float32)
    for dy, dx in np.ndindex(2 * search + 1, 2 * search + 1):
        if (dy, dx) != (search, search):
            distance = window_sums((shifted(dy, dx) - shifted(search, search)) ** 2, patch)[page].astype(np.float32)
            weight = 1 / (1 + (distance / 2) ** 2)
            total += weight * (shifted(dy, dx)[page] - grey)
            weights += weight
    return np.asarray(np.floor(grey + total / weights + 0.5), np.uint8)


def bilateral(
    grey: np.ndarray, reach: int, sigma_space: float, sigma_range: float, mask: np.ndarray | None = None
) -> np.ndarray:
    height, width = grey.shape
    mask = np.ones(grey.shape, bool) if mask is None else mask
    gaps = np.arange(-255, 1024)
    likeness = np.exp(-0.5 * (gaps / sigma_range) ** 2) * (abs(gaps) <= min(BILATERAL_TAIL * sigma_range, 255))
    # Pixels off the page or the mask get a level too far from any other to count.
    padded = np.pad(np.where(mask, grey, np.int16(1023)), reach, constant_values=1023) + 255
    # The real part sums weights, and the imaginary part weighted differences.
    terms, sums = (likeness * (1 + 1j * gaps)).astype(np.complex64), np.zeros(grey.shape, np.complex64)
    for dy, dx in np.ndindex(2 * reach + 1, 2 * reach + 1):
        nearness = np.float32(np.exp(-0.5 * ((dy - reach) ** 2 + (dx - reach) ** 2) / sigma_space**2))
        sums += (nearness * terms).take(padded[dy : dy + height, dx : dx + width] - grey)
    return np.where(mask, np.floor(grey + sums.imag / np.maximum(sums.real, 1) + 0.5), grey).astype(np.uint8)
