"""FAIR's EM: two Gaussians in the window around each edge pixel. A window row is one vector."""

from typing import Any

import numpy as np
from numpy import float32, int32

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.clustering import read_window
from gpubin.backends.interface import GREY_UNIT, INK, PAPER, UNKNOWN, WINDOW, WINDOW_REACH
from gpubin.backends.threads import each, in_bands
from gpubin.jit import inline, relaxed_kernel

_PLACES = WINDOW * WINDOW
# Sums are taken over fixed batches, so that they do not depend on the number of threads.
_BATCH = 4096


def refine_mixtures(planes: np.ndarray, sites: np.ndarray, mixtures: np.ndarray, gaussians: np.ndarray) -> np.ndarray:
    def refine(start: int) -> np.ndarray:
        batch = slice(start, start + _BATCH)
        return np.asarray(_refine(planes, sites[batch], mixtures[batch], gaussians))

    return sum(each(refine, range(0, len(sites), _BATCH)), np.zeros((2, 10)))


def vote_by_mixture(
    planes: np.ndarray,
    sites: np.ndarray,
    strong: np.ndarray,
    mixtures: np.ndarray,
    gaussians: np.ndarray,
    lean: int,
) -> np.ndarray:
    labels = np.empty(strong.shape, np.uint8)
    in_bands(_vote, len(labels), planes, sites, strong, mixtures, gaussians, float32(lean / 256 - 0.5), labels)
    return labels


@inline
def _scratch() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return (
        np.zeros((3, _PLACES + simd.LANES), float32),
        np.empty(_PLACES, float32),
        np.zeros((WINDOW, simd.LANES), np.uint16),
    )


@relaxed_kernel
def _gather(planes: np.ndarray, y: int, x: int, colours: np.ndarray, window: np.ndarray) -> None:
    for channel in range(len(planes)):
        read_window(planes[channel], y, x, window)
        for j in range(WINDOW):
            row = simd.convert(simd.load(window, (j, 0)), float32)
            simd.store(colours, (channel, j * WINDOW), row * (1 / GREY_UNIT))


@inline
def _likelihood(r: Any, g: Any, b: Any, gaussian: np.ndarray) -> Any:
    squares = r * r * gaussian[0] + g * g * gaussian[4] + b * b * gaussian[8]
    return gaussian[9] - float32(0.5) * squares - (r * g * gaussian[1] + r * b * gaussian[2] + g * b * gaussian[5])


@relaxed_kernel
def _posteriors(colours: np.ndarray, mixture: np.ndarray, gaussians: np.ndarray, lean: float, out: np.ndarray) -> None:
    prior, ink, paper = np.log(mixture[0] / (float32(1) - mixture[0])), gaussians[0], gaussians[1]
    gap_r, gap_g, gap_b = mixture[4] - mixture[1], mixture[5] - mixture[2], mixture[6] - mixture[3]
    ink_r, ink_g, ink_b = mixture[1] + lean * gap_r, mixture[2] + lean * gap_g, mixture[3] + lean * gap_b
    for i in range(_PLACES):
        r, g, b = colours[0, i] - ink_r, colours[1, i] - ink_g, colours[2, i] - ink_b
        out[i] = prior + _likelihood(r, g, b, ink) - _likelihood(r - gap_r, g - gap_g, b - gap_b, paper)
    for i in range(_PLACES):
        out[i] = out[i] > 0 if abs(out[i]) > 16 else float32(1) / (float32(1) + np.exp(-out[i]))


@relaxed_kernel
def _refine(planes: np.ndarray, sites: np.ndarray, mixtures: np.ndarray, gaussians: np.ndarray) -> np.ndarray:
    sums, moment = np.zeros((2, 10)), np.zeros(3, float32)
    colours, share, window = _scratch()
    for site in range(len(sites)):
        mixture = mixtures[site]
        _gather(planes, sites[site] // planes.shape[2], sites[site] % planes.shape[2], colours, window)
        _posteriors(colours, mixture, gaussians, float32(0), share)
        for side in range(2):
            mean, weight = mixture[1 + 3 * side :], float32(0)
            for i in range(_PLACES):
                weight += share[i]
            for a in range(len(planes)):
                first = float32(0)
                for i in range(_PLACES):
                    first += share[i] * (colours[a, i] - mean[a])
                moment[a] = first
                for b in range(a + 1):
                    second = -first * moment[b] / (weight + float32(1e-3))
                    for i in range(_PLACES):
                        second += share[i] * (colours[a, i] - mean[a]) * (colours[b, i] - mean[b])
                    sums[side, 3 * a + b] = sums[side, 3 * b + a] = sums[side, 3 * a + b] + second
            for a in range(len(planes)):
                mean[a] += moment[a] / (weight + float32(1e-3))
            sums[side, 9] += weight
            if side == 0:
                mixture[0] = (weight + 0.5) / (_PLACES + 1)
                for i in range(_PLACES):
                    share[i] = float32(1) - share[i]
    return sums


@relaxed_kernel
def _vote(
    planes: np.ndarray,
    sites: np.ndarray,
    strong: np.ndarray,
    mixtures: np.ndarray,
    gaussians: np.ndarray,
    lean: float,
    labels: np.ndarray,
    start: int,
    stop: int,
) -> None:
    width = labels.shape[1]
    colours, belief, window = _scratch()
    # Windows in the high half of a tally, their belief in 255ths in the low half. Only open rows are kept.
    tallies = np.zeros((WINDOW, 2, width + WINDOW), int32)
    site = np.searchsorted(sites, (start - WINDOW_REACH) * width)
    for y in range(start - WINDOW_REACH, stop + WINDOW_REACH):
        while site < len(sites) and sites[site] < (y + 1) * width:
            x = sites[site] - y * width
            _gather(planes, y, x, colours, window)
            _posteriors(colours, mixtures[site], gaussians, lean, belief)
            for j in range(WINDOW):
                row = tallies[(y + j) % WINDOW, np.int64(strong[y, x])]
                for i in range(WINDOW):
                    row[x + i] += 0x10000 + int32(np.rint(float32(255) * belief[j * WINDOW + i]))
            site += 1
        finished = tallies[y % WINDOW]
        if y - WINDOW_REACH >= start:
            for x in range(width):
                sure = finished[1, x + WINDOW_REACH]
                ink = _for_ink(sure) or _for_ink(sure + finished[0, x + WINDOW_REACH])
                labels[y - WINDOW_REACH, x] = INK if ink else (PAPER if sure else UNKNOWN)
        finished.fill(0)


@inline
def _for_ink(tally: int) -> bool:
    return tally > 0 and 2 * (tally & 0xFFFF) >= 255 * (tally >> 16)
