"""Between host and device."""

import cupy
import numpy as np

from gpubin.backends.interface import Array


def upload(array: Array) -> Array:
    return cupy.ascontiguousarray(cupy.asarray(array))


def download(array: Array) -> np.ndarray:
    return np.asarray(array.get())  # Synchronises.
