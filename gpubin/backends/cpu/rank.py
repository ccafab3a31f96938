"""Rank filters, where OpenCV is already fastest."""

import cv2
import numpy as np

from gpubin.backends.threads import in_bands


def dilate(grey: np.ndarray, reach: int) -> np.ndarray:
    return np.asarray(cv2.dilate(grey, np.ones((2 * reach + 1,) * 2, np.uint8)))


def erode(grey: np.ndarray, reach: int) -> np.ndarray:
    return np.asarray(cv2.erode(grey, np.ones((2 * reach + 1,) * 2, np.uint8)))


def median(grey: np.ndarray, reach: int) -> np.ndarray:
    def band(start: int, stop: int) -> np.ndarray:
        top = max(start - reach, 0)
        return np.asarray(cv2.medianBlur(grey[top : stop + reach], 2 * reach + 1)[start - top : stop - top])

    # OpenCV's median uses one thread.
    return np.concatenate(in_bands(band, len(grey), least=16 * reach))
