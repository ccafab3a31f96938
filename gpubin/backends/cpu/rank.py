"""Rank filters, where OpenCV is already fastest."""

from collections.abc import Callable

import cv2
import numpy as np

from gpubin.backends.threads import in_bands

_FEWEST_PIXELS = 200_000


def dilate(grey: np.ndarray, reach: int) -> np.ndarray:
    return _by_bands(lambda band: cv2.dilate(band, np.ones((2 * reach + 1,) * 2, np.uint8)), grey, reach)


def erode(grey: np.ndarray, reach: int) -> np.ndarray:
    return _by_bands(lambda band: cv2.erode(band, np.ones((2 * reach + 1,) * 2, np.uint8)), grey, reach)


def median(grey: np.ndarray, reach: int) -> np.ndarray:
    return _by_bands(lambda band: cv2.medianBlur(band, 2 * reach + 1), grey, reach)


def _by_bands(apply: Callable[[np.ndarray], np.ndarray], grey: np.ndarray, reach: int) -> np.ndarray:
    """OpenCV gives these filters one thread."""
    out = np.empty(grey.shape, grey.dtype)

    def band(start: int, stop: int) -> None:
        top = max(start - reach, 0)
        out[start:stop] = apply(grey[top : stop + reach])[start - top : stop - top]

    in_bands(band, len(grey), least=max(16 * reach, _FEWEST_PIXELS // grey.shape[1] + 1))
    return out
