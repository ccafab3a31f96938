"""Cubic resampling."""

from collections.abc import Iterator

import numpy as np


def warp(image: np.ndarray, matrix: tuple[float, ...], shape: tuple[int, ...]) -> np.ndarray:
    rows, columns = np.indices(shape)
    x, y, depth = np.tensordot(np.reshape(matrix, (3, 3)), [columns, rows, np.ones(shape)], 1)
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
