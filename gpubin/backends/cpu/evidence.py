"""How dark a page is against its paper, and what `auto`'s network is shown."""

import numpy as np
from numpy import float32, int32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.interface import DARKEST_PAPER, FEATURES, MAP_CELL
from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel

_FLOOR = float32(DARKEST_PAPER)


def darkness(grey: np.ndarray, paper: np.ndarray) -> np.ndarray:
    out = np.empty_like(grey)
    in_bands(_darkness, grey.size, grey.ravel(), paper.ravel(), out.ravel(), least=1 << 20)
    return out


@kernel
def _darkness(grey: np.ndarray, paper: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    for i in range(uint64(start), uint64(stop)):
        floored = max(int32(paper[i]), int32(DARKEST_PAPER))
        depth = max(int32(int32(paper[i]) - int32(grey[i])), int32(0))
        # These integers are small enough for float32 to divide them exactly, and it does so in vectors.
        out[i] = int32(float32(int32(255 * depth + (floored >> 1))) / float32(floored))


def features(
    grey: np.ndarray, halves: np.ndarray, maps: np.ndarray, levels: tuple[float, ...], window: tuple[int, ...]
) -> np.ndarray:
    top, left, rows, columns = window
    out = simd.empty((rows, columns, FEATURES))
    in_bands(_features, rows, grey, halves, maps, np.array(levels, float32), top, left, out)
    return out


@inline
def _cells(position: int, size: int) -> tuple[int, int, float]:
    """The two map cells around a block's centre, and the second one's weight."""
    cell, part = divmod(max(2 * position + 1 - MAP_CELL, 0), 2 * MAP_CELL)
    return min(cell, size - 1), min(cell + 1, size - 1), float32(part) / float32(2 * MAP_CELL)  # type: ignore[return-value]


@kernel
def _features(
    grey: np.ndarray,
    halves: np.ndarray,
    maps: np.ndarray,
    levels: np.ndarray,
    top: int,
    left: int,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """A block's features are one vector: numerators over denominators."""
    paper, strong, least, paper_red, paper_blue, depth, sharpness = levels
    one, gain = float32(1), float32(1.5)
    line = np.empty((maps.shape[2], simd.LANES), float32)
    values = np.empty(simd.LANES, float32)
    for row in range(start, stop):
        y = min(top + row, halves.shape[1] - 1)
        above, below, down = _cells(y, maps.shape[1])
        last = min((left + out.shape[1]) // MAP_CELL + 2, maps.shape[2])
        for cell in range(max(min(left, halves.shape[2] - 1) // MAP_CELL - 1, 0), last):
            for plane in range(3):
                first = float32(maps[plane, above, cell])
                line[cell, plane] = first + (float32(maps[plane, below, cell]) - first) * down
            line[cell, 3:] = 0
        upper, lower = uint64(2 * y), uint64(min(2 * y + 1, len(grey) - 1))
        for column in range(out.shape[1]):
            x = min(left + column, halves.shape[2] - 1)
            before, after, across = _cells(x, maps.shape[2])
            cell_values = simd.load(line, (before, 0))
            simd.store(values, (0,), cell_values + (simd.load(line, (after, 0)) - cell_values) * across)
            wide, local, rim = values[0], max(values[1] * float32(1 / 255), least), values[2]
            j, i, x0, x1 = uint64(y), uint64(x), uint64(2 * x), uint64(min(2 * x + 1, grey.shape[1] - 1))
            half, near = float32(halves[0, j, i]), float32(halves[1, j, i])
            red, blue = float32(halves[2, j, i]) - paper_red * half, float32(halves[3, j, i]) - paper_blue * half
            a, b = float32(grey[upper, x0]), float32(grey[upper, x1])
            c, d = float32(grey[lower, x0]), float32(grey[lower, x1])
            fine, broad, hue = max(near, _FLOOR) * local, max(wide, _FLOOR) / gain, (half + _FLOOR) * float32(1 / 3)
            tops = (near - a, near - b, near - c, near - d, wide - a, wide - b, wide - c, wide - d)
            bottoms = (fine, fine, fine, fine, broad, broad, broad, broad)
            ratio = simd.pack(tops + (near - half, local, wide - paper, rim, red, blue, depth, sharpness))  # noqa: RUF005
            ratio /= simd.pack(bottoms + (max(near, _FLOOR) * strong, strong, paper, one, hue, hue, one, one))  # noqa: RUF005
            ratio = simd.where(ratio < 2, ratio, 2)
            simd.store(out, (row, column, 0), simd.where(ratio > -2, ratio, -2))
