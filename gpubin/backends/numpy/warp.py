"""Cubic resampling."""

from collections.abc import Iterator

import numpy as np


def warp(image: np.ndarray, rulings: np.ndarray, height: int) -> np.ndarray:
    shape = height, rulings.shape[1]
    x, y, depth = rulings[:3, None] + rulings[3:, None] * np.arange(height)[:, None]
    planes, total = np.atleast_3d(image), 0.5
    for row, down in _cubic_taps(y / depth, len(image)):
        for column, across in _cubic_taps(x / depth, image.shape[1]):
            total = total + (down * across)[..., None] * planes[row, column]
    return np.clip(total, 0, 255).astype(np.uint8).reshape(*shape, *image.shape[2:])


def _cubic_taps(place: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for offset in range(-1, 3):
        index = np.floor(place) + offset
        t = abs(place - index)
        weight = np.where(t <= 1, (1.25 * t - 2.25) * t * t + 1, -0.75 * (t - 1) * (t - 2) ** 2)
        yield index.clip(0, size - 1).astype(int), weight
