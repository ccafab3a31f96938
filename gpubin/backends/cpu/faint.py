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
        line = ridges[y]
        for left in range(0, ridges.shape[1], simd.LANES):
            word, cell = simd.bits_above(line, left, low), uint64(left // EDGE_CELL)
            while word:
                column = left + simd.trailing_zeros(word)
                x, before, after = (
                    uint64(column),
                    uint64(max(column - 1, 0)),
                    uint64(min(column + 1, ridges.shape[1] - 1)),
                )
                kind = uint64(ridges[uint64(y), x] > high)
                sums[row, cell, kind, 0] += 1
                sums[row, cell, kind, 1] += ridges[uint64(y), x]
                sums[row, cell, kind, 2] += broad[uint64(y >> 2), x >> uint64(2)]
                sums[row, cell, kind, 3] += min(ridges[uint64(y), before], ridges[uint64(y), after]) > 0
                sums[row, cell, kind, 4] += min(ridges[up, x], ridges[down, x]) > 0
                word &= word - 1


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
