"""The terms of Howe's energy."""

import numpy as np
from numpy import int16, uint8

from gpubin.backends.interface import LINK_DOWN, LINK_RIGHT, OUTLIER_LAPLACIAN
from gpubin.backends.threads import in_bands
from gpubin.jit import kernel


def ink_gain(grey: np.ndarray, outliers: np.ndarray) -> np.ndarray:
    out = np.empty(grey.shape, int16)
    in_bands(_ink_gain, len(out), np.pad(grey, 1, mode="edge"), outliers, out, least=512)
    return out


@kernel
def _ink_gain(padded: np.ndarray, outliers: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    for y in range(start, stop):
        above, row, below, bright, result = padded[y], padded[y + 1], padded[y + 2], outliers[y], out[y]
        for x in range(len(result)):
            laplacian = int16(above[x + 1] + below[x + 1] + row[x] + row[x + 2]) - int16(4 * row[x + 1])
            result[x] = 2 * (OUTLIER_LAPLACIAN if bright[x] else laplacian)


def links(grey: np.ndarray, edges: np.ndarray) -> np.ndarray:
    out = np.zeros(grey.shape, uint8)
    in_bands(_links, len(out), grey, edges, out, least=512)
    return out


@kernel
def _links(grey: np.ndarray, edges: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    for y in range(start, stop):
        _mark(grey[y], edges[y], grey[y, 1:], edges[y, 1:], uint8(LINK_RIGHT), out[y])
        if y + 1 < len(grey):
            _mark(grey[y], edges[y], grey[y + 1], edges[y + 1], uint8(LINK_DOWN), out[y])


@kernel
def _mark(
    here: np.ndarray, edge_here: np.ndarray, there: np.ndarray, edge_there: np.ndarray, bit: int, out: np.ndarray
) -> None:
    for x in range(len(there)):
        darker = here[x] < there[x]
        out[x] |= uint8(0) if (darker & edge_here[x]) | (~darker & edge_there[x]) else bit
