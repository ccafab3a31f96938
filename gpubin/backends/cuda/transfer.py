"""Between host and device."""

import cupy
import numpy as np

from gpubin.backends.interface import Array


def upload(array: Array) -> Array:
    return cupy.ascontiguousarray(cupy.asarray(array))


def wait() -> None:
    cupy.cuda.get_current_stream().synchronize()


def download(array: Array) -> np.ndarray:
    return array if isinstance(array, np.ndarray) else np.asarray(array.get())  # Synchronises.
