"""Non-local means. Patch distances are running sums down the columns and prefix sums along the rows."""

from typing import Any

import numpy as np
from numpy import float32, int32

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel

_TILE_ROWS = 64
_TILE_COLUMNS = 256


def nl_means(grey: np.ndarray, search: int, patch: int) -> np.ndarray:
    out = np.empty_like(grey)
    in_bands(_nl_means, len(grey), np.pad(grey, search + patch, mode="symmetric"), search, patch, out, least=_TILE_ROWS)
    return out


@kernel
def _nl_means(padded: np.ndarray, search: int, patch: int, out: np.ndarray, start: int, stop: int) -> None:
    margin, width = search + patch, out.shape[1]
    span = (_TILE_COLUMNS + 2 * margin) // LANES * LANES + 2 * LANES
    tile, sums = simd.zeros((_TILE_ROWS + 2 * margin, span)), simd.zeros((_TILE_ROWS, 2, _TILE_COLUMNS))
    columns, prefixes = simd.zeros((1, span)), simd.zeros((1, span + LANES)).view(int32)
    for top in range(start, stop, _TILE_ROWS):
        for left in range(0, width, _TILE_COLUMNS):
            rows, count = min(_TILE_ROWS, stop - top), min(_TILE_COLUMNS, width - left)
            for y in range(rows + 2 * margin):
                simd.copy(padded[top + y, left : left + count + 2 * margin], tile[y])
            sums.fill(0)
            for dy in range(-search, search + 1):
                for dx in range(-search, search + 1):
                    if dy or dx:
                        _add_offset(tile, rows, count, search, patch, dy, dx, columns, prefixes, sums)
            for y in range(rows):
                centre, result = tile[y + margin, margin:], out[top + y, left:]
                for x in range(count):
                    result[x] = int32(centre[x] + sums[y, 0, x] / sums[y, 1, x] + float32(0.5))


@inline
def _difference(tile: np.ndarray, y: int, x: int, dy: int, dx: int) -> Any:
    return simd.load(tile, (y + dy, x + dx)) - simd.load(tile, (y, x))


@kernel
def _add_offset(
    tile: np.ndarray,
    rows: int,
    count: int,
    search: int,
    patch: int,
    dy: int,
    dx: int,
    columns: np.ndarray,
    prefixes: np.ndarray,
    sums: np.ndarray,
) -> None:
    # Column sums are whole numbers below 2^24, so floats hold them exactly; prefix sums need integers.
    side, margin = 2 * patch + 1, search + patch
    columns.fill(0)
    for y in range(side - 1):
        for x in range(0, count + side - 1, LANES):
            enters = _difference(tile, y + search, x + search, dy, dx)
            simd.store(columns, (0, x), simd.load(columns, (0, x)) + enters * enters)
    for y in range(rows):
        carry = simd.splat(int32(0))
        for x in range(0, count + side - 1, LANES):
            enters = _difference(tile, y + search + side - 1, x + search, dy, dx)
            leaves = _difference(tile, y + search, x + search, dy, dx)
            column = simd.load(columns, (0, x)) + enters * enters
            simd.store(columns, (0, x), column - leaves * leaves)
            running = simd.running_sum(simd.convert(column, int32))
            simd.store(prefixes, (0, x + LANES), running + carry)
            carry += simd.splat_last(running)
        for x in range(0, count, LANES):
            window = simd.load(prefixes, (0, x + LANES - 1 + side)) - simd.load(prefixes, (0, x + LANES - 1))
            distance = simd.convert(window, float32)
            weight = simd.splat(float32(4)) / (distance * distance + 4)
            term = weight * _difference(tile, y + margin, x + margin, dy, dx)
            simd.store(sums, (y, 0, x), simd.load(sums, (y, 0, x)) + term)
            simd.store(sums, (y, 1, x), simd.load(sums, (y, 1, x)) + weight)
