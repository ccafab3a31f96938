"""FAIR's k-means in the window around each edge pixel, and the windows' vote. A window row is one vector."""

import numpy as np
from numpy import float32, uint16, uint32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.interface import INK, KMEANS_STEPS, PAPER, UNKNOWN, WINDOW, WINDOW_REACH
from gpubin.backends.threads import in_bands
from gpubin.jit import helper, inline, kernel

_IN_WINDOW = (np.arange(simd.LANES) < WINDOW).astype(uint16)
_STRIP = 64
# Windows that are split together, so that their chains of sums and divisions overlap in the processor.
_BATCH = 32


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
    windows, state = np.zeros((_BATCH, WINDOW, simd.LANES), uint16), np.zeros((5, _BATCH), uint32)
    ink, paper, total, dark_sum, count = state[0], state[1], state[2], state[3], state[4]
    inside, zero = simd.load(_IN_WINDOW, (0,)) > 0, simd.splat(uint16(0))
    for first in range(start, stop, _BATCH):
        size = min(_BATCH, stop - first)
        for i in range(size):
            _read_site(image, sites[first + i], windows, i)
            sums, low, high = zero, zero + 0xFFFF, zero
            for j in range(WINDOW):
                row = simd.load(windows, (i, j, 0))
                sums, low, high = sums + row, simd.where(row < low, row, low), simd.where(row > high, row, high)
            total[i] = simd.total(simd.convert(simd.where(inside, sums, 0), uint32))
            ink[i] = simd.least(simd.where(inside, low, 0xFFFF))
            paper[i] = simd.greatest(simd.where(inside, high, 0))
        for _ in range(KMEANS_STEPS):
            for i in range(size):
                sums, counts, threshold = zero, zero, (ink[i] + paper[i]) >> 1
                for j in range(WINDOW):
                    row = simd.load(windows, (i, j, 0))
                    dark = row <= threshold
                    sums, counts = simd.where(dark, sums + row, sums), simd.where(dark, counts + 1, counts)
                # One reduction gives both: the sum stays under 2^20.
                both = simd.convert(sums, uint32) + simd.convert(counts, uint32) * (1 << 20)
                packed = simd.total(simd.where(inside, both, 0))
                dark_sum[i], count[i] = packed & 0xFFFFF, packed >> 20
            _new_means(total, dark_sum, count, ink, paper)
        for i in range(size):
            thresholds[first + i] = ink[i] + ((paper[i] - ink[i]) * lean >> 8)


@helper
def _read_site(image: np.ndarray, site: int, windows: np.ndarray, index: int) -> None:
    y, x = divmod(uint32(site), uint32(image.shape[1]))
    top, left = np.int64(y) - WINDOW_REACH, np.int64(x) - WINDOW_REACH
    if 0 <= top <= len(image) - WINDOW and 0 <= left <= image.shape[1] - simd.LANES:
        for j in range(WINDOW):
            simd.store(windows, (index, j, 0), simd.load(image, (top + j, left)))
    else:
        read_window(image, np.int64(y), np.int64(x), windows[index])


@helper
def _new_means(total: np.ndarray, dark_sum: np.ndarray, count: np.ndarray, ink: np.ndarray, paper: np.ndarray) -> None:
    """These integers are small enough for float32 to divide them exactly, and it does so in vectors."""
    for i in range(0, _BATCH, simd.LANES):
        dark, below = simd.convert(simd.load(count, (i,)), float32), simd.convert(simd.load(dark_sum, (i,)), float32)
        light, above = dark * -1 + WINDOW * WINDOW, simd.convert(simd.load(total, (i,)), float32) - below
        split = (light > 0) & (dark > 0)
        simd.store(ink, (i,), simd.where(split, simd.convert(below / dark, uint32), simd.load(ink, (i,))))
        simd.store(paper, (i,), simd.where(split, simd.convert(above / light, uint32), simd.load(paper, (i,))))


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
    tallies = np.zeros((2, _STRIP, width + WINDOW_REACH + simd.LANES), uint16)
    touched = np.zeros(width // simd.LANES + 1, np.bool_)
    window = np.zeros((WINDOW, simd.LANES), uint16)
    covers = simd.load(_IN_WINDOW, (0,)) * 256
    for top in range(start, stop, _STRIP):
        bottom = min(top + _STRIP, stop)
        first = np.searchsorted(sites, (top - WINDOW_REACH) * width)
        last = np.searchsorted(sites, (bottom + WINDOW_REACH) * width)
        for site in range(first, last):
            row, column = divmod(uint32(sites[site]), uint32(width))
            y, x, level = np.int64(row), np.int64(column), np.int64(strong[sites[site]])
            touched[uint64(x) // simd.LANES] = True
            if top + WINDOW_REACH <= y < bottom - WINDOW_REACH and WINDOW_REACH <= x <= width - simd.LANES:
                for j in range(-WINDOW_REACH, WINDOW_REACH + 1):
                    dark = (simd.load(image, (y + j, x - WINDOW_REACH)) <= thresholds[site]) & (covers > 0)
                    at = (level, y + j - top, x)
                    simd.store(tallies, at, simd.load(tallies, at) + simd.where(dark, covers + 1, covers))
                continue
            read_window(image, y, x, window)
            for j in range(max(y - WINDOW_REACH, top), min(y + WINDOW_REACH + 1, bottom)):  # type: ignore[call-overload]
                dark = (simd.load(window, (j - y + WINDOW_REACH, 0)) <= thresholds[site]) & (covers > 0)
                at = (level, j - top, x)
                simd.store(tallies, at, simd.load(tallies, at) + simd.where(dark, covers + 1, covers))
        # No window reaches the margins, so only the columns between them have tallies to read and to clear.
        voted = np.flatnonzero(touched)
        left = max(voted[0] * simd.LANES - WINDOW_REACH, 0) if len(voted) else 0
        right = min((voted[-1] + 1) * simd.LANES + WINDOW_REACH, width) if len(voted) else 0
        touched.fill(False)
        for j in range(top, bottom):
            weak, sure, out = tallies[0, j - top], tallies[1, j - top], labels[j]
            out[:left], out[right:] = UNKNOWN, UNKNOWN
            _merge_row(weak[left + WINDOW_REACH :], sure[left + WINDOW_REACH :], out[left:right])
            weak[left : right + 2 * WINDOW_REACH], sure[left : right + 2 * WINDOW_REACH] = 0, 0


@helper
def _merge_row(weak: np.ndarray, strong: np.ndarray, labels: np.ndarray) -> None:
    for x in range(len(labels)):
        sure, every = strong[x], uint16(weak[x] + strong[x])
        ink = (sure > 0) & (uint16(2 * (sure & 255)) >= uint16(sure >> 8))
        ink |= (every > 0) & (uint16(2 * (every & 255)) >= uint16(every >> 8))
        labels[x] = INK if ink else (PAPER if sure > 0 else UNKNOWN)
