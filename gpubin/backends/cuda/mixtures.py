"""FAIR's Gaussian mixtures in the window around each edge pixel."""

import cupy
import numpy as np

from gpubin.backends.cuda.clustering import vote
from gpubin.backends.cuda.launch import over_items
from gpubin.backends.cuda.sums import sum_rows
from gpubin.backends.interface import Array


def refine_mixtures(planes: Array, sites: Array, mixtures: Array, gaussians: np.ndarray) -> np.ndarray:
    channels, height, width = planes.shape
    sums = cupy.empty((20, len(sites)), np.float32)
    arguments = (planes, channels, width, height, sites, mixtures, cupy.asarray(gaussians), sums)
    over_items("mixtures.refine_mixtures", len(sites), *arguments)
    return sum_rows(sums).reshape(2, 10)


def vote_by_mixture(
    planes: Array, sites: Array, strong: Array, mixtures: Array, gaussians: np.ndarray, lean: int
) -> Array:
    model = (mixtures, cupy.asarray(gaussians), lean / 256 - 0.5)
    return vote("mixtures.vote_by_mixture", (planes, len(planes)), sites, strong, *model)
