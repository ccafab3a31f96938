"""Local linear models of ink and paper, and the force that their errors exert."""

import numpy as np
from scipy import ndimage

from gpubin.backends.interface import EDGE_SCALE, FIT_REACH, LEAST_WEIGHT


def fit_planes(grey: np.ndarray, magnitude: np.ndarray, phi: np.ndarray, cell: int, mu: float) -> np.ndarray:
    y, x = np.ogrid[: grey.shape[0], : grey.shape[1]]
    u, (ux, uy), g = grey.astype(np.float64), _slopes(grey), mu / (1 + magnitude / EDGE_SCALE)
    inside = np.clip(phi, -1, 1).astype(np.float64)
    ink = (1 + inside + np.sin(np.pi * inside) / np.pi) / 2
    centre_y, centre_x = np.indices(grey[::cell, ::cell].shape) * cell + (cell - 1) / 2
    planes = []
    for weight in (ink, 1 - ink):
        count = _window_sums(weight, cell)

        def mean(values: np.ndarray, weight: np.ndarray = weight, count: np.ndarray = count) -> np.ndarray:
            return np.asarray(_window_sums(weight * values, cell) / np.maximum(count, 1e-6))

        # The normal equations about the window's centroid, where the level separates from the slopes.
        mx, my, mean_u = mean(x), mean(y), mean(u)
        # The small ridge makes a slope 0 where a point or a line leaves it undetermined.
        ridge = mean(g) + 1e-2
        xx, xy, yy = mean(x * x) - mx * mx + ridge, mean(x * y) - mx * my, mean(y * y) - my * my + ridge
        xu, yu = mean(x * u + g * ux) - mx * mean_u, mean(y * u + g * uy) - my * mean_u
        b, c = (xu * yy - yu * xy) / (xx * yy - xy * xy), (yu * xx - xu * xy) / (xx * yy - xy * xy)
        fitted = np.stack([mean_u + b * (centre_x - mx) + c * (centre_y - my), b, c, count], axis=-1)
        planes.append(fitted * (count[..., None] >= 0.5))
    return np.stack(planes, axis=2).astype(np.float32)


def linear_force(
    grey: np.ndarray, magnitude: np.ndarray, planes: np.ndarray, cell: int, mu: float, band: np.ndarray
) -> np.ndarray:
    y, x = np.divmod(band, grey.shape[1])
    a, b, c, count = planes[y // cell, x // cell].T
    (ux, uy), centre = _slopes(grey), (cell - 1) / 2
    error = (a + b * (x % cell - centre) + c * (y % cell - centre) - grey[y, x]) ** 2
    error += mu / (1 + magnitude[y, x] / EDGE_SCALE) * ((b - ux[y, x]) ** 2 + (c - uy[y, x]) ** 2)
    return np.asarray((error[1] - error[0]) * (count.min(axis=0) >= LEAST_WEIGHT), np.float32)


def _slopes(grey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    padded = np.pad(grey.astype(np.float32), 1, mode="edge")
    return (padded[1:-1, 2:] - padded[1:-1, :-2]) / 2, (padded[2:, 1:-1] - padded[:-2, 1:-1]) / 2


def _window_sums(values: np.ndarray, cell: int) -> np.ndarray:
    for axis in (0, 1):
        cells = np.add.reduceat(values, np.arange(0, values.shape[axis], cell), axis)
        values = ndimage.correlate1d(cells, np.ones(2 * FIT_REACH + 1), axis, mode="constant")
    return values
