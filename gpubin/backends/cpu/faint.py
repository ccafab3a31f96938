"""Edges by the cell, for the search for faint ink."""

import cv2
import numpy as np
from numpy import uint64

from gpubin.backends.cpu import simd
from gpubin.backends.interface import EDGE_CELL, GAIN_UNIT
from gpubin.backends.threads import in_bands
from gpubin.jit import kernel


def sum_edges(ridges: np.ndarray, broad: np.ndarray, low: int, high: int) -> np.ndarray:
    sums = np.zeros((*(-(-side // EDGE_CELL) for side in ridges.shape), 2, 5), np.int32)
    largest = cv2.dilate(broad, np.ones((3, 3), np.uint8))
    in_bands(_sum_edges, len(sums), ridges, largest, min(low, high), high, sums, least=8)
    return sums


@kernel
def _sum_edges(
    ridges: np.ndarray, broad: np.ndarray, low: int, high: int, sums: np.ndarray, start: int, stop: int
) -> None:
    for y in range(start * EDGE_CELL, min(stop * EDGE_CELL, len(ridges))):
        row, up, down = uint64(y // EDGE_CELL), uint64(max(y - 1, 0)), uint64(min(y + 1, len(ridges) - 1))
        line, coarse = ridges[y], broad[y >> 2]
        for left in range(0, ridges.shape[1], simd.LANES):
            word = simd.bits_above(line, left, low)
            if not word:
                continue
            cell, strong = uint64(left // EDGE_CELL), simd.bits_above(line, left, high)
            ridged = simd.bits_above(line, left, 0)
            before = np.int64(line[uint64(max(left - 1, 0))] > 0)
            after = np.int64(line[uint64(min(left + simd.LANES, len(line) - 1))] > 0)
            # The row's last pixel is its own neighbour.
            level = (ridged << 1 | before) & (ridged >> 1 | after << (min(len(line) - left, simd.LANES) - 1))
            upright = simd.bits_above(ridges[up], left, 0) & simd.bits_above(ridges[down], left, 0)
            for kind in range(2):
                own = np.int64(strong if kind else word & ~strong)
                if not own:
                    continue
                sums[row, cell, kind, 0] += simd.count_ones(own)
                sums[row, cell, kind, 3] += simd.count_ones(own & level)
                sums[row, cell, kind, 4] += simd.count_ones(own & upright)
                fine = wide = 0
                while own:
                    x = uint64(left + simd.trailing_zeros(own))
                    fine, wide, own = fine + line[x], wide + coarse[x >> uint64(2)], own & (own - 1)
                sums[row, cell, kind, 1] += fine
                sums[row, cell, kind, 2] += wide


def amplify(ridges: np.ndarray, gains: np.ndarray) -> None:
    in_bands(_amplify, len(ridges), ridges, gains, least=1024)


@kernel
def _amplify(ridges: np.ndarray, gains: np.ndarray, start: int, stop: int) -> None:
    for y in range(start, stop):
        row = ridges[y]
        for cell in range(gains.shape[1]):
            gain = np.uint32(gains[y // EDGE_CELL, cell])
            if gain != GAIN_UNIT:
                for x in range(uint64(cell * EDGE_CELL), uint64(min((cell + 1) * EDGE_CELL, len(row)))):
                    row[x] = min(row[x] * gain // GAIN_UNIT, 0xFFFF)
