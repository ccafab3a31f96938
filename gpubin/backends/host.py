"""Transfers for the backends whose device is the host."""

import numpy as np

from gpubin.backends.interface import Array


def upload(array: Array) -> Array:
    # Numba would compile every kernel again for a read-only array.
    return np.require(download(array), requirements=["C", "W"])


def wait() -> None:
    pass


def download(array: Array) -> np.ndarray:
    return array if isinstance(array, np.ndarray) else array.get()
