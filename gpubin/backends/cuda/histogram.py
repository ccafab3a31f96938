"""Histograms."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import THREADS, launch
from gpubin.backends.interface import Array

# Enough work for a block to repay clearing and flushing its own table.
_PIXELS_PER_BLOCK = 8 * THREADS
_MOST_BLOCKS = 1024


def histogram(image: Array, bins: int, shift: int = 0, mask: Array | None = None) -> np.ndarray:
    counts = cupy.zeros(bins, np.uint32)
    kernel, blocks = f"histogram.histogram_{image.dtype.name}", -(-image.size // max(_PIXELS_PER_BLOCK, bins))
    launch(kernel, min(blocks, _MOST_BLOCKS), (THREADS,), image, mask, np.int64(image.size), bins, shift, counts)
    return np.asarray(counts.get(), np.int64)  # Synchronises.
