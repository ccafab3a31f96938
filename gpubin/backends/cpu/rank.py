"""Rank filters, where OpenCV is already fastest."""

import cv2
import numpy as np


def dilate(grey: np.ndarray, reach: int) -> np.ndarray:
    return np.asarray(cv2.dilate(grey, np.ones((2 * reach + 1,) * 2, np.uint8)))
