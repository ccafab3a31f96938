"""Between host and device."""

import cupy
import numpy as np

from gpubin.backends.interface import Array


def upload(array: Array) -> Array:
    # Blocking, because what is uploaded once may later be used from another thread's stream.
    return cupy.ascontiguousarray(cupy.asarray(array, blocking=True))


def download(array: Array) -> np.ndarray:
    return np.asarray(array.get())  # Synchronises.
