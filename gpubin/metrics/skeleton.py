"""Thinning, after Guo and Hall, "Parallel thinning with two-subiteration algorithms" (1989)."""

import numpy as np

# Anticlockwise from the east.
_RING = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


def thin(mask: np.ndarray) -> np.ndarray:
    """The 8-connected skeleton of `mask`, one pixel wide."""
    padded = np.ascontiguousarray(np.pad(mask, 1))
    flat = padded.ravel()
    offsets = [dy * padded.shape[1] + dx for dy, dx in _RING]
    alive = np.flatnonzero(flat)
    while True:
        before = alive.size
        for side in (0, 4):
            removable = _removable([flat[alive + offset] for offset in offsets[side:] + offsets[:side]])
            flat[alive[removable]] = False
            alive = alive[~removable]
        if alive.size == before:
            return padded[1:-1, 1:-1]


def _removable(ring: list[np.ndarray]) -> np.ndarray:
    sides = range(0, 8, 2)
    crossings = np.sum([~ring[i] & (ring[i + 1] | ring[(i + 2) % 8]) for i in sides], axis=0)
    neighbours = np.minimum(
        np.sum([ring[i] | ring[i + 1] for i in sides], axis=0),
        np.sum([ring[i] | ring[i - 1] for i in sides], axis=0),
    )
    facing = ~((ring[1] | ring[2] | ~ring[7]) & ring[0])
    return np.asarray((crossings == 1) & (neighbours >= 2) & (neighbours <= 3) & facing)
