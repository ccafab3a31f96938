"""Thresholds read off a histogram, on the host."""

import numpy as np


def otsu(counts: np.ndarray) -> int:
    """The last bin of the lower class in Otsu's split. With one occupied bin, the bin before it, if any."""
    below = np.cumsum(counts, dtype=np.float64)
    moment = np.cumsum(counts * np.arange(len(counts)), dtype=np.float64)
    pairs = below * (below[-1] - below)
    if not pairs.any():
        return max(int(np.argmax(counts)) - 1, 0)
    return int(np.argmax((moment[-1] * below - moment * below[-1]) ** 2 / np.where(pairs > 0, pairs, np.inf)))


def quantile(counts: np.ndarray, share: float) -> int:
    """The first bin by which `share` of the counts have been seen."""
    return int(np.searchsorted(np.cumsum(counts), share * counts.sum()))
