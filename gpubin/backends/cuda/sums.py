"""Long sums of floats. CuPy's own would give each row to a single block."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import THREADS, launch
from gpubin.backends.interface import Array

_MOST_BLOCKS = 256
_LEAST_PER_BLOCK = 8 * THREADS


def sum_rows(rows: Array) -> np.ndarray:
    """The blocks add in single precision, and the host adds their results in double."""
    count, length = rows.shape
    blocks = min(-(-length // _LEAST_PER_BLOCK), _MOST_BLOCKS)
    parts = cupy.empty((count, blocks), np.float32)
    launch("sums.sum_parts", blocks, (THREADS,), rows, np.int64(length), parts, layers=count)
    return np.asarray(parts.get().sum(axis=1, dtype=np.float64))  # Synchronises.
