"""Connected regions. Only `measure_regions` needs them numbered, which takes a sort and a wait."""

from typing import Any

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_items, over_page
from gpubin.backends.interface import Array
from gpubin.backends.kernel_source import STRETCH

_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


def grow(mask: Array, seeds: Array) -> Array:
    blocks = tuple(-(-side // 2) for side in mask.shape)
    parents, kept = cupy.empty(1 + blocks[0] * blocks[1], np.int32), cupy.empty_like(mask)
    over_page("regions.plant_blocks", blocks, mask, seeds, *mask.shape[::-1], parents)
    over_page("regions.join_blocks", blocks, mask, *mask.shape[::-1], parents)
    over_page("regions.keep_seeded", mask.shape, mask, parents, kept)
    return kept


def hysteresis(ridges: Array, low: int, high: int) -> Array:
    return grow(ridges > low, ridges > high)


def edge_sites(ridges: Array, weak: tuple[int, int], strong: tuple[int, int]) -> tuple[Array, Array]:
    edges = hysteresis(ridges, *weak)
    return cupy.flatnonzero(edges), edges if weak == strong else hysteresis(ridges, *strong)  # Synchronises.


def absorb(labels: Array, region: int, into: int, ratio: float, image: Array | None = None, slack: int = 0) -> Array:
    height, width = labels.shape
    stretches = height * -(-width // STRETCH)
    nodes = stretches * -(-min(width, STRETCH) // 2)
    parents, counts, out = cupy.empty(nodes, np.int32), cupy.empty((nodes, 3), np.uint32), labels.copy()
    sums = None if image is None else cupy.empty((nodes, 2), np.uint64)

    def step(name: str, *arguments: Any) -> None:
        over_items(f"regions.{name}", stretches, labels, width, height, region, *arguments)

    step("plant_runs", parents, counts, sums)
    step("join_runs", parents)
    step("count_contacts", into, parents, counts)
    if image is not None:
        step("sum_levels", into, float(ratio), image, parents, counts, sums)
    step("absorb", into, float(ratio), slack, parents, counts, sums, out)
    return out


def measure_regions(mask: Array, grey: Array) -> tuple[Array, np.ndarray, np.ndarray]:
    from cupyx.scipy import ndimage  # Slow to import.

    regions, count = ndimage.label(mask, _EIGHT_NEIGHBOURS)  # Synchronises.
    totals = cupy.zeros((count, 2), np.uint64)
    over_items("regions.measure_regions", mask.size, regions, grey, totals)
    areas, sums = totals.get().astype(np.int64).T  # Synchronises.
    return regions, areas, sums
