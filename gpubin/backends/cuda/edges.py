"""Upsampling, smoothing and Canny's gradient."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import TILE, constant, over_page
from gpubin.backends.interface import Array


def upsample(grey: Array) -> Array:
    fine = cupy.empty((2 * grey.shape[0], 2 * grey.shape[1]), np.uint16)
    over_page("edges.upsample", fine.shape, grey, fine)
    return fine


def smooth(image: Array, taps: tuple[int, ...]) -> Array:
    out = cupy.empty_like(image)
    over_page("edges.smooth", image.shape, image, constant(taps, np.uint32), len(taps) - 1, out, tile=TILE)
    return out


def gradient(image: Array) -> tuple[Array, Array]:
    magnitude, ridges = cupy.empty_like(image), cupy.empty_like(image)
    over_page("edges.gradient", image.shape, image, magnitude, ridges, tile=TILE)
    return magnitude, ridges
