"""Connected regions: the library labels them, and a table per region decides."""

import cupy
import numpy as np
from cupyx.scipy import ndimage

from gpubin.backends.cuda.launch import over_items, over_page
from gpubin.backends.interface import Array

_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


def grow(mask: Array, seeds: Array) -> Array:
    regions, count = ndimage.label(mask, _EIGHT_NEIGHBOURS)  # Synchronises.
    seeded, kept = cupy.zeros(count + 1, np.bool_), cupy.empty_like(mask)
    over_items("regions.mark_seeded", mask.size, regions, seeds, seeded)
    over_items("regions.keep_seeded", mask.size, regions, seeded, kept)
    return kept


def absorb(labels: Array, region: int, into: int, ratio: float) -> Array:
    regions, count = ndimage.label(labels == region)  # Synchronises.
    friends, paper = cupy.zeros(count + 1, np.uint32), cupy.zeros(count + 1, np.uint32)
    out = cupy.empty_like(labels)
    over_page("regions.count_contacts", labels.shape, regions, labels, into, friends, paper)
    over_items("regions.absorb", labels.size, regions, labels, friends, paper, into, float(ratio), out)
    return out


def measure_regions(mask: Array, grey: Array) -> tuple[Array, np.ndarray, np.ndarray]:
    regions, count = ndimage.label(mask, _EIGHT_NEIGHBOURS)  # Synchronises.
    totals = cupy.zeros((count, 2), np.uint64)
    over_items("regions.measure_regions", mask.size, regions, grey, totals)
    areas, sums = totals.get().astype(np.int64).T  # Synchronises.
    return regions, areas, sums
