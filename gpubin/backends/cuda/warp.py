"""Cubic resampling."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_page
from gpubin.backends.interface import Array


def warp(image: Array, rulings: Array, height: int) -> Array:
    shape = height, rulings.shape[1]
    out = cupy.empty((*shape, *image.shape[2:]), np.uint8)
    channels = image.shape[2] if image.ndim == 3 else 1
    over_page("warp.warp", shape, image, *image.shape[1::-1], channels, rulings, out)
    return out
