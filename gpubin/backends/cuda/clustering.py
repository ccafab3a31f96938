"""FAIR's k-means in the window around each edge pixel, and the windows' vote."""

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
    return vote("clustering.vote_by_threshold", (image,), sites, strong, thresholds)


def vote(kernel: str, image: tuple[Any, ...], sites: Array, strong: Array, *model: Any) -> Array:
    height, width = strong.shape
    tallies, labels = cupy.zeros((height, width, 2), np.uint32), cupy.empty(strong.shape, np.uint8)
    over_items(kernel, len(sites), *image, width, height, sites, strong, *model, tallies)
    over_items("clustering.merge_votes", labels.size, tallies, labels)
    return labels
