"""The bilateral filter."""

import numpy as np

from gpubin.backends.interface import BILATERAL_TAIL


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
