"""The planes of 8-bit samples, which are grey or RGB, in a NumPy or a CuPy array."""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from gpubin.backends.interface import LUMA, Array
from gpubin.lazy import cv2


def array_module(image: object) -> ModuleType:
    return sys.modules["cupy"] if is_instance(image, "cupy", "ndarray") else np


def is_instance(image: object, module: str, name: str) -> bool:
    """Test a value's class without importing its module, which another thread may be halfway through importing."""
    return isinstance(image, getattr(sys.modules.get(module), name, ()))


def to_grey(samples: Array) -> Array:
    """Contiguous luminance."""
    xp = array_module(samples)
    if samples.ndim == 2:
        return xp.ascontiguousarray(samples)
    if xp is np:
        from gpubin.backends.cpu import luminance  # Loads Numba.

        return luminance.of(samples)
    total: Any = sum(samples[:, :, index].astype(np.uint32) * weight for index, weight in enumerate(LUMA))
    return xp.ascontiguousarray(((total + 0x8000) >> 16).astype(np.uint8))


def to_planes(samples: Array) -> tuple[Array, ...]:
    """Contiguous red, green and blue; none if the page is grey."""
    if samples.ndim == 2:
        return ()
    if array_module(samples) is np:
        red, green, blue = cv2.split(samples)
    else:
        red, green, blue = (array_module(samples).ascontiguousarray(samples[:, :, index]) for index in range(3))
    # Nearly any row of a page in colour shows it.
    for rows in (len(red) // 2, slice(None)):
        if bool((red[rows] != green[rows]).any()) or bool((green[rows] != blue[rows]).any()):
            return red, green, blue
    return ()
