"""Connected regions."""

import numpy as np
from scipy import ndimage

from gpubin.backends.interface import PAPER


def grow(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    regions, count = ndimage.label(mask, np.ones((3, 3)))
    seeded = np.zeros(count + 1, bool)
    seeded[regions[seeds & mask]] = True
    return np.asarray(seeded[regions])


def absorb(labels: np.ndarray, region: int, into: int, ratio: float) -> np.ndarray:
    regions, count = ndimage.label(labels == region)

    def contacts(label: int) -> np.ndarray:
        sides = ndimage.correlate(
            (labels == label).astype(np.uint8), [[0, 1, 0], [1, 0, 1], [0, 1, 0]], mode="constant"
        )
        return np.bincount(regions.ravel(), sides.ravel(), count + 1).astype(np.float32)

    absorbed = contacts(into) > np.float32(ratio) * contacts(PAPER)
    return np.where(absorbed[regions] & (labels == region), np.uint8(into), labels)


def measure_regions(mask: np.ndarray, grey: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    regions, _ = ndimage.label(mask, np.ones((3, 3)))
    return regions, np.bincount(regions[mask])[1:], np.bincount(regions[mask], grey[mask])[1:].astype(np.int64)
