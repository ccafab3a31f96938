"""Histograms."""

import numpy as np


def histogram(image: np.ndarray, bins: int, shift: int = 0, mask: np.ndarray | None = None) -> np.ndarray:
    values = image.ravel() if mask is None else image[mask]
    return np.bincount(np.minimum(values >> shift, bins - 1), minlength=bins)
