"""FAIR's clustering in the window around each edge pixel, and the windows' vote."""

from typing import Any

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_items
from gpubin.backends.interface import Array


def split_windows(image: Array, sites: Array, lean: int) -> Array:
    thresholds = cupy.empty(len(sites), np.uint16)
    over_items("clustering.split_windows", len(sites), image, *image.shape[::-1], sites, lean, thresholds)
    return thresholds


def vote_by_threshold(image: Array, sites: Array, strong: Array, thresholds: Array) -> Array:
    return _vote("clustering.vote_by_threshold", (image,), sites, strong, thresholds)


def refine_mixtures(planes: Array, sites: Array, mixtures: Array, gaussians: np.ndarray) -> np.ndarray:
    channels, height, width = planes.shape
    sums = cupy.empty((20, len(sites)), np.float32)
    arguments = (planes, channels, width, height, sites, mixtures, cupy.asarray(gaussians), sums)
    over_items("clustering.refine_mixtures", len(sites), *arguments)
    return np.asarray(sums.sum(axis=1).get(), np.float64).reshape(2, 10)  # Synchronises.


def vote_by_mixture(
    planes: Array, sites: Array, strong: Array, mixtures: Array, gaussians: np.ndarray, lean: int
) -> Array:
    model = (mixtures, cupy.asarray(gaussians), lean / 256 - 0.5)
    return _vote("clustering.vote_by_mixture", (planes, len(planes)), sites, strong, *model)


def _vote(kernel: str, image: tuple[Any, ...], sites: Array, strong: Array, *model: Any) -> Array:
    height, width = strong.shape
    tallies, labels = cupy.zeros((height, width, 2), np.uint32), cupy.empty(strong.shape, np.uint8)
    over_items(kernel, len(sites), *image, width, height, sites, strong, *model, tallies)
    over_items("clustering.merge_votes", labels.size, tallies, labels)
    return labels
