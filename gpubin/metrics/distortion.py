"""Measures that weigh an error by where it falls."""

import numpy as np
from scipy import ndimage

_BLOCK = 8


def drd(pred: np.ndarray, truth: np.ndarray) -> float:
    """Distance-reciprocal distortion, counted as the DIBCO tool counts it.

    Neighbours outside the image are skipped, and only whole 8x8 blocks can be non-uniform.
    """
    distance = np.hypot(*np.mgrid[-2:3, -2:3])
    weights = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
    weights /= weights.sum()
    total = 0.0
    for label in (truth, ~truth):
        disagreement = ndimage.correlate(label.astype(np.float32), weights, mode="constant")
        total += float(disagreement[label & (pred != truth)].sum(dtype=np.float64))
    rows, columns = (side // _BLOCK for side in truth.shape)
    ink = truth[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK).sum(axis=(1, 3))
    return total / max(1, int(np.count_nonzero((ink > 0) & (ink < _BLOCK**2))))


def mpm(pred: np.ndarray, truth: np.ndarray) -> float:
    """Misclassification penalty: errors' distance from the true contour, over twice that of all pixels."""
    contour = truth & ~ndimage.binary_erosion(truth, border_value=1)
    distance = ndimage.distance_transform_edt(~contour) if contour.any() else np.ones(truth.shape)
    return float(distance[pred != truth].sum() / (2 * max(distance.sum(), 1)))
