"""Histograms."""

import numpy as np

from gpubin.backends.threads import in_bands
from gpubin.jit import kernel


def histogram(image: np.ndarray, bins: int, shift: int = 0, mask: np.ndarray | None = None) -> np.ndarray:
    return np.sum(in_bands(_histogram, len(image), image, mask, bins, shift), axis=0)


@kernel
def _histogram(image: np.ndarray, mask: np.ndarray | None, bins: int, shift: int, start: int, stop: int) -> np.ndarray:
    # Neighbours tend to be equal; separate tables keep them from waiting on one counter.
    counts = np.zeros((4, bins), np.uint32)
    last = np.uint64(bins - 1)
    for y in range(start, stop):
        row = image[y]
        for x in range(len(row)):
            counts[x & 3, min(np.uint64(row[x] >> shift), last)] += 1 if mask is None else mask[y, x]
    return counts.astype(np.int64).sum(axis=0)
