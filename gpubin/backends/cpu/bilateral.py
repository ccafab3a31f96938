"""The bilateral filter, exactly, at a cost that grows with the window's side and not its area.

The spatial Gaussian is separable. So each column gets a histogram weighted down the window, and a pixel adds
up its neighbours' histograms, but only at the few levels that are near enough to its own to count.
"""

from typing import Any

import numpy as np
from numpy import float32, uint16, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.interface import BILATERAL_TAIL
from gpubin.backends.threads import in_bands
from gpubin.jit import kernel

_STRIP = 256
# Pixels off the page or the mask are counted in a bin that no level reaches.
_UNUSED = 288
_BINS = 304


def bilateral(
    grey: np.ndarray, reach: int, sigma_space: float, sigma_range: float, mask: np.ndarray | None = None
) -> np.ndarray:
    levels = grey.astype(uint16) if mask is None else np.where(mask, grey, uint16(_UNUSED))
    nearness = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_space) ** 2).astype(float32)
    tail = min(int(BILATERAL_TAIL * sigma_range), 255)
    gaps = np.arange(-255, 256 + 2 * LANES)
    likeness = np.exp(-0.5 * (gaps / sigma_range) ** 2) * (abs(gaps) <= tail)
    terms, out = np.array([likeness, likeness * gaps], float32), grey.copy()
    in_bands(
        _bilateral,
        len(grey),
        np.pad(levels, ((reach, reach), (reach, reach + LANES)), constant_values=_UNUSED),
        nearness,
        terms,
        tail,
        out,
        least=8,
    )
    return out


@kernel
def _bilateral(
    padded: np.ndarray, nearness: np.ndarray, terms: np.ndarray, tail: int, out: np.ndarray, start: int, stop: int
) -> None:
    side, width = len(nearness), out.shape[1]
    counts = simd.zeros((_STRIP + side, _BINS))
    for left in range(0, width, _STRIP):
        count = min(_STRIP, width - left)
        for y in range(start, stop):
            # In blocks, so that the histograms being filled stay in the first-level cache.
            for block in range(0, count + side - 1, 32):
                for j in range(side):
                    weight = nearness[j]
                    for x in range(uint64(block), uint64(min(block + 32, count + side - 1))):
                        counts[x, padded[uint64(y + j), uint64(left) + x]] += weight
            for x in range(count):
                centre: Any = np.int64(padded[y + side // 2, left + x + side // 2])
                if centre == _UNUSED:
                    continue
                weights = total = simd.splat(float32(0))
                for level in range(max(centre - tail, 0), min(centre + tail, 255) + 1, 2 * LANES):
                    low = high = simd.splat(float32(0))
                    for i in range(uint64(side)):
                        low += simd.load(counts, (x + np.int64(i), level)) * nearness[i]
                        high += simd.load(counts, (x + np.int64(i), level + LANES)) * nearness[i]
                    gap = level - centre + 255
                    weights += low * simd.load(terms, (0, gap)) + high * simd.load(terms, (0, gap + LANES))
                    total += low * simd.load(terms, (1, gap)) + high * simd.load(terms, (1, gap + LANES))
                out[y, left + x] = np.int32(float32(centre) + simd.total(total) / simd.total(weights) + float32(0.5))
            _clear(padded, y, left, count + side - 1, side, counts)


@kernel
def _clear(padded: np.ndarray, top: int, left: int, columns: int, side: int, counts: np.ndarray) -> None:
    """Only the levels that a column used: on paper they are few, and the rest stay out of the cache."""
    zero = simd.splat(float32(0))
    for first in range(0, columns, LANES):
        low, high = simd.splat(uint16(255)), simd.splat(uint16(0))
        for j in range(side):
            row = simd.load(padded, (top + j, left + first))
            low, high = simd.where(row < low, row, low), simd.where((row > high) & (row < _UNUSED), row, high)
        for level in range(int(simd.least(low)) // LANES * LANES, int(simd.greatest(high)) + 1, LANES):
            for x in range(first, min(first + LANES, columns)):
                simd.store(counts, (x, level), zero)
