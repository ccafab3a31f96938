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


def refine(grey: Array, taps: tuple[int, ...]) -> Array:
    fine = cupy.empty((2 * grey.shape[0], 2 * grey.shape[1]), np.uint16)
    over_page("edges.refine", grey.shape, grey, constant(taps, np.uint32), fine, tile=TILE)
    return fine


def gradient(image: Array, step: int = 1) -> Array:
    magnitude = cupy.empty((-(-image.shape[0] // step), image.shape[1]), np.uint16)
    over_page("edges.gradient", magnitude.shape, image, image.shape[0], step, magnitude)
    return magnitude


def ridges(image: Array, floor: int) -> Array:
    out = cupy.empty_like(image)
    over_page("edges.ridges", image.shape, image, floor, out, tile=TILE)
    return out
