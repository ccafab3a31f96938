"""Statistics over a square window."""

import numpy as np


def window_sums(image: np.ndarray, reach: int) -> np.ndarray:
    """Sums over the first two axes, in a window cut off at the edge."""
    for axis in (0, 1):
        running = np.cumulative_sum(image, axis=axis, dtype=np.int64, include_initial=True)
        at = np.arange(image.shape[axis])
        image = running.take(np.minimum(at + reach + 1, len(at)), axis) - running.take(np.maximum(at - reach, 0), axis)
    return image


def sauvola(grey: np.ndarray, reach: int, k: float) -> np.ndarray:
    count, total, squares = (window_sums(grey.astype(np.int32) ** power, reach) for power in range(3))
    area = count.astype(np.float32)
    deviation = np.sqrt((count * squares - total * total).astype(np.float32)) / area
    return np.asarray(grey <= total.astype(np.float32) / area * (1 + np.float32(k) * (deviation / 128 - 1)))


def count_around(mask: np.ndarray, reach: int) -> np.ndarray:
    return window_sums(mask, reach).astype(np.int32)
