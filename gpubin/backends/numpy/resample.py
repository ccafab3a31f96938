"""Between an image and a coarser grid."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage


def shrink(image: np.ndarray, factor: int) -> np.ndarray:
    return np.asarray(_blocks(image, factor).mean(axis=(1, 3), dtype=np.float64), np.float32)


def enlarge(image: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(
        ndimage.zoom(image, factor, order=1, mode="nearest", grid_mode=True)[: shape[0], : shape[1]].copy()
    )


def gaussian(image: np.ndarray, sigma: float) -> np.ndarray:
    return np.asarray(ndimage.gaussian_filter(image, sigma, mode="nearest"))


def coarsen(grey: np.ndarray, factor: int) -> np.ndarray:
    sums = _blocks(grey, factor).sum(axis=(1, 3), dtype=np.int64)
    return np.asarray((sums + factor * factor // 2) // (factor * factor), np.uint8)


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


def _blocks(image: np.ndarray, factor: int) -> np.ndarray:
    padded = np.pad(image, [(0, -side % factor) for side in image.shape], mode="edge")
    return padded.reshape(len(padded) // factor, factor, -1, factor)
