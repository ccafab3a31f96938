"""Histograms."""

import numpy as np
from numpy import uint64

from gpubin.backends.threads import in_bands
from gpubin.jit import kernel

_TABLES = 4


def histogram(image: np.ndarray, bins: int, shift: int = 0, mask: np.ndarray | None = None) -> np.ndarray:
    flat = image.ravel(), None if mask is None else mask.ravel()
    return np.concatenate(in_bands(_histogram, image.size, *flat, bins, shift, least=400_000)).sum(0, np.int64)


@kernel
def _histogram(values: np.ndarray, mask: np.ndarray | None, bins: int, shift: int, start: int, stop: int) -> np.ndarray:
    # Neighbours tend to be equal; separate tables keep them from waiting on one counter.
    counts = np.zeros((_TABLES, bins), np.uint32)
    last, whole = uint64(bins - 1), stop - (stop - start) % _TABLES
    for first in range(start, whole, _TABLES):
        for table in range(_TABLES):
            i = uint64(first + table)
            counts[table, min(uint64(values[i]) >> uint64(shift), last)] += 1 if mask is None else mask[i]
    for rest in range(whole, stop):
        counts[0, min(uint64(values[rest]) >> uint64(shift), last)] += 1 if mask is None else mask[rest]
    return counts
