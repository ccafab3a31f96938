"""FAIR's k-means in the window around each edge pixel, and the windows' vote. A window row is one vector."""

import numpy as np
from numpy import uint16, uint32

from gpubin.backends.cpu import simd
from gpubin.backends.interface import INK, KMEANS_STEPS, PAPER, UNKNOWN, WINDOW, WINDOW_REACH
from gpubin.backends.threads import in_bands
from gpubin.jit import helper, inline, kernel

_IN_WINDOW = (np.arange(simd.LANES) < WINDOW).astype(uint16)
_STRIP = 64


@inline
def read_window(image: np.ndarray, y: int, x: int, window: np.ndarray) -> None:
    """Fill the WINDOW vectors of `window` with the rows around a pixel."""
    height, width = image.shape
    left = x - WINDOW_REACH
    for j in range(WINDOW):
        row = min(max(y + j - WINDOW_REACH, 0), height - 1)
        if left >= 0 and left + simd.LANES <= width:
            simd.store(window, (j, 0), simd.load(image, (row, left)))
        else:
            for i in range(WINDOW):
                window[j, i] = image[row, min(max(left + i, 0), width - 1)]


def split_windows(image: np.ndarray, sites: np.ndarray, lean: int) -> np.ndarray:
    thresholds = np.empty(len(sites), uint16)
    in_bands(_split_windows, len(sites), image, sites, lean, thresholds, least=2048)
    return thresholds


@kernel
def _split_windows(
    image: np.ndarray, sites: np.ndarray, lean: int, thresholds: np.ndarray, start: int, stop: int
) -> None:
    window = np.zeros((WINDOW, simd.LANES), uint16)
    inside, zero = simd.load(_IN_WINDOW, (0,)) > 0, simd.splat(uint16(0))
    for site in range(start, stop):
        y, x = divmod(uint32(sites[site]), uint32(image.shape[1]))
        read_window(image, int(y), int(x), window)
        sums, low, high = zero, zero + 0xFFFF, zero
        for j in range(WINDOW):
            row = simd.load(window, (j, 0))
            sums, low, high = sums + row, simd.where(row < low, row, low), simd.where(row > high, row, high)
        total = simd.total(simd.convert(simd.where(inside, sums, 0), uint32))
        ink = uint32(simd.least(simd.where(inside, low, 0xFFFF)))
        paper = uint32(simd.greatest(simd.where(inside, high, 0)))
        for _ in range(KMEANS_STEPS):
            sums, counts, threshold = zero, zero, (ink + paper) >> 1
            for j in range(WINDOW):
                row = simd.load(window, (j, 0))
                dark = (row <= threshold) & inside
                sums, counts = simd.where(dark, sums + row, sums), simd.where(dark, counts + 1, counts)
            dark_sum, count = simd.total(simd.convert(sums, uint32)), uint32(simd.total(counts))
            if count < WINDOW * WINDOW:
                ink = uint32(dark_sum // count)
                paper = uint32(uint32(total - dark_sum) // uint32(WINDOW * WINDOW - count))
        thresholds[site] = ink + ((paper - ink) * lean >> 8)


def vote_by_threshold(image: np.ndarray, sites: np.ndarray, strong: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    labels = np.empty(image.shape, np.uint8)
    in_bands(_vote_by_threshold, len(image), image, sites, strong.ravel(), thresholds, labels)
    return labels


@kernel
def _vote_by_threshold(
    image: np.ndarray,
    sites: np.ndarray,
    strong: np.ndarray,
    thresholds: np.ndarray,
    labels: np.ndarray,
    start: int,
    stop: int,
) -> None:
    width = image.shape[1]
    # A tally holds the windows that cover a pixel in its high byte, and those that say ink in its low byte.
    tallies = np.empty((2, _STRIP, width + WINDOW_REACH + simd.LANES), uint16)
    window = np.zeros((WINDOW, simd.LANES), uint16)
    covers = simd.load(_IN_WINDOW, (0,)) * 256
    for top in range(start, stop, _STRIP):
        bottom = min(top + _STRIP, stop)
        tallies.fill(0)
        first = np.searchsorted(sites, (top - WINDOW_REACH) * width)
        for site in range(first, np.searchsorted(sites, (bottom + WINDOW_REACH) * width)):
            y, x = divmod(uint32(sites[site]), uint32(width))
            level = np.int64(strong[sites[site]])
            read_window(image, int(y), int(x), window)
            for j in range(max(int(y) - WINDOW_REACH, top), min(int(y) + WINDOW_REACH + 1, bottom)):
                dark = (simd.load(window, (j - int(y) + WINDOW_REACH, 0)) <= thresholds[site]) & (covers > 0)
                at = (level, j - top, x)
                simd.store(tallies, at, simd.load(tallies, at) + simd.where(dark, covers + 1, covers))
        for j in range(top, bottom):
            _merge_row(tallies[0, j - top, WINDOW_REACH:], tallies[1, j - top, WINDOW_REACH:], labels[j])


@helper
def _merge_row(weak: np.ndarray, strong: np.ndarray, labels: np.ndarray) -> None:
    for x in range(len(labels)):
        sure, every = strong[x], uint16(weak[x] + strong[x])
        ink = (sure > 0) & (uint16(2 * (sure & 255)) >= uint16(sure >> 8))
        ink |= (every > 0) & (uint16(2 * (every & 255)) >= uint16(every >> 8))
        labels[x] = INK if ink else (PAPER if sure > 0 else UNKNOWN)
