"""What the rules for pictures share: signs of writing, and shapes, on planes of cells."""

import numpy as np

from gpubin.lazy import cv2
from gpubin.methods.auto.network import EVEN, PER_LOG_ODDS

# With less belief than this, a cell is certainly no picture.
CERTAINLY_NOT = EVEN - 15 * PER_LOG_ODDS // 2
WIDER_THAN_STROKES = np.ones((5, 5), np.uint8)
_STROKE = (0.03, 0.7)


def strokes(ink: np.ndarray) -> np.ndarray:
    """The cells that are inked in part. `ink` is the share of each that is ink."""
    return np.asarray((ink > _STROKE[0]) & (ink < _STROKE[1]))


def outlines(mask: np.ndarray) -> list[np.ndarray]:
    return list(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def solid_outlines(mask: np.ndarray, narrowest: np.ndarray) -> list[np.ndarray]:
    """With holes filled, and without the parts that `narrowest` does not fit in."""
    areas = cv2.drawContours(np.zeros(mask.shape, np.uint8), outlines(mask), -1, 1, cv2.FILLED)
    return outlines(cv2.morphologyEx(areas, cv2.MORPH_OPEN, narrowest))


def filled(corners: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(cv2.fillPoly(np.zeros(shape, np.uint8), [np.rint(corners).astype(np.int32)], 1))
