"""Connected regions."""

import numpy as np
from scipy import ndimage

from gpubin.backends.interface import PAPER


def grow(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    regions, count = ndimage.label(mask, np.ones((3, 3)))
    seeded = np.zeros(count + 1, bool)
    seeded[regions[seeds & mask]] = True
    return np.asarray(seeded[regions])


def hysteresis(ridges: np.ndarray, low: int, high: int) -> np.ndarray:
    return grow(ridges > low, ridges > high)


def edge_sites(ridges: np.ndarray, weak: tuple[int, int], strong: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    return np.flatnonzero(hysteresis(ridges, *weak)), hysteresis(ridges, *strong)


def absorb(
    labels: np.ndarray, region: int, into: int, ratio: float, image: np.ndarray | None = None, slack: int = 0
) -> np.ndarray:
    regions, count = ndimage.label(labels == region)

    def within(values: np.ndarray) -> np.ndarray:
        return np.bincount(regions.ravel(), values.ravel(), count + 1).astype(np.int64)

    def beside(values: np.ndarray) -> np.ndarray:
        return within(ndimage.correlate(values.astype(np.int32), [[0, 1, 0], [1, 0, 1], [0, 1, 0]], mode="constant"))

    friends = beside(labels == into)
    absorbed = friends.astype(np.float32) > np.float32(ratio) * beside(labels == PAPER).astype(np.float32)
    if image is not None:
        own = within(image) // np.maximum(within(labels == region), 1)
        absorbed &= own <= beside(image * (labels == into)) // np.maximum(friends, 1) + slack
    return np.where(absorbed[regions] & (labels == region), np.uint8(into), labels)


def measure_regions(mask: np.ndarray, grey: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    regions, _ = ndimage.label(mask, np.ones((3, 3)))
    return regions, np.bincount(regions[mask])[1:], np.bincount(regions[mask], grey[mask])[1:].astype(np.int64)
