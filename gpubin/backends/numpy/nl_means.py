"""Non-local means."""

import numpy as np

from gpubin.backends.numpy.windows import window_sums


def nl_means(grey: np.ndarray, search: int, patch: int) -> np.ndarray:
    height, width = grey.shape
    padded = np.pad(grey, search + patch, mode="symmetric").astype(np.int32)
    page = np.s_[patch : patch + height, patch : patch + width]

    def shifted(dy: int, dx: int) -> np.ndarray:
        return padded[dy : dy + height + 2 * patch, dx : dx + width + 2 * patch]

    total, weights = np.zeros((2, height, width), np.float32)
    for dy, dx in np.ndindex(2 * search + 1, 2 * search + 1):
        if (dy, dx) != (search, search):
            distance = window_sums((shifted(dy, dx) - shifted(search, search)) ** 2, patch)[page].astype(np.float32)
            weight = 1 / (1 + (distance / 2) ** 2)
            total += weight * (shifted(dy, dx)[page] - grey)
            weights += weight
    return np.asarray(np.floor(grey + total / weights + 0.5), np.uint8)
