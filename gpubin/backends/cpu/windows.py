"""Statistics over a square window, by running sums."""

import cv2
import numpy as np
from numpy import float32

from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel


def sauvola(grey: np.ndarray, reach: int, k: float) -> np.ndarray:
    out = np.empty(grey.shape, bool)
    in_bands(_sauvola, len(grey), grey, reach, float32(k), out, least=4 * reach)
    return out


@inline
def _add_row(row: np.ndarray, sign: int, columns: np.ndarray) -> None:
    for x in range(len(row)):
        columns[0, x] += sign * row[x]
        columns[1, x] += sign * row[x] * row[x]


@kernel
def _sauvola(grey: np.ndarray, reach: int, k: float, out: np.ndarray, start: int, stop: int) -> None:
    height, width = grey.shape
    span = 2 * reach + 1
    columns, running = np.zeros((2, width), np.int32), np.zeros((2, width + span), np.int64)
    across = np.minimum(np.arange(width) + reach + 1, width) - np.maximum(np.arange(width) - reach, 0)
    for y in range(max(start - reach - 1, 0), min(start + reach, height)):
        _add_row(grey[y], 1, columns)
    for y in range(start, stop):
        if y + reach < height:
            _add_row(grey[y + reach], 1, columns)
        if y - reach > 0:
            _add_row(grey[y - reach - 1], -1, columns)
        for power in range(2):
            total, sums = 0, running[power, reach + 1 :]
            for x in range(width):
                total += columns[power, x]
                sums[x] = total
            sums[width:] = total
        rows = min(y + reach + 1, height) - max(y - reach, 0)
        totals, squares = running[0, span:], running[1, span:]
        for x in range(width):
            count, total = rows * across[x], totals[x] - running[0, x]
            deviation = np.sqrt(float32(count * (squares[x] - running[1, x]) - total * total)) / float32(count)
            factor = float32(1) + k * (deviation / float32(128) - float32(1))
            out[y, x] = float32(grey[y, x]) <= float32(total) / float32(count) * factor


def count_around(mask: np.ndarray, reach: int) -> np.ndarray:
    size = (2 * reach + 1, 2 * reach + 1)
    return np.asarray(
        cv2.boxFilter(mask.view(np.uint8), cv2.CV_32S, size, normalize=False, borderType=cv2.BORDER_CONSTANT)
    )
