"""Upsampling, smoothing and Canny's gradient, a row at a time."""

from typing import Any

import numpy as np
from numpy import float32, int32, uint16, uint32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.interface import REFINE_TAPS
from gpubin.backends.threads import in_bands
from gpubin.jit import helper, inline, kernel, relaxed_kernel

# Added to differences of fixed levels, so that they stay unsigned.
_BIAS = 4096


def upsample(grey: np.ndarray) -> np.ndarray:
    out = np.empty((2 * grey.shape[0], 2 * grey.shape[1]), uint16)
    in_bands(_upsample, len(out), grey, out, least=1024)
    return out


@kernel
def _upsample(grey: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    height, width = grey.shape
    mixed = np.empty(width + 2, uint16)
    for y in range(start, stop):
        near, far = grey[y // 2], grey[min(max(y // 2 + 2 * (y % 2) - 1, 0), height - 1)]
        for x in range(width):
            mixed[x + 1] = 3 * near[x] + far[x]
        mixed[0], mixed[width + 1] = mixed[1], mixed[width]
        row = out[y]
        for x in range(width):
            row[2 * x] = 3 * mixed[x + 1] + mixed[x]
            row[2 * x + 1] = 3 * mixed[x + 1] + mixed[x + 2]


def smooth(image: np.ndarray, taps: tuple[int, ...]) -> np.ndarray:
    width = image.shape[1]
    if width < LANES:
        return smooth(np.pad(image, ((0, 0), (0, LANES - width)), mode="edge"), taps)[:, :width].copy()
    out = np.empty_like(image)
    in_bands(_smooth, len(out), image, tuple(map(uint32, taps)), out)
    return out


@kernel
def _smooth(image: np.ndarray, taps: tuple[int, ...], out: np.ndarray, start: int, stop: int) -> None:
    """A row's last vector overlaps the one before it, so that no row has a tail. A tuple's loops unroll."""
    height, width = image.shape
    reach, weights = len(taps) - 1, np.array(taps)
    columns = np.empty(width + 2 * reach, uint32)
    for y in range(start, stop):
        for first in range(0, width, LANES):
            x = min(first, width - LANES)
            total = simd.convert(simd.load(image, (y, x)), uint32) * taps[0]
            for k in range(1, reach + 1):
                pair = simd.load(image, (max(y - k, 0), x)) + simd.load(image, (min(y + k, height - 1), x))
                total += simd.convert(pair, uint32) * weights[k]
            simd.store(columns, (x + reach,), total)
        for k in range(reach):
            columns[k], columns[reach + width + k] = columns[reach], columns[reach + width - 1]
        for first in range(0, width, LANES):
            x = min(first, width - LANES)
            total = simd.load(columns, (x + reach,)) * taps[0] + 0x8000
            for k in range(1, reach + 1):
                total += (simd.load(columns, (x + reach - k,)) + simd.load(columns, (x + reach + k,))) * weights[k]
            simd.store(out, (y, x), simd.convert(total >> 16, uint16))


def refine(grey: np.ndarray, taps: tuple[int, ...]) -> np.ndarray:
    fine = np.empty((2 * grey.shape[0], 2 * grey.shape[1]), uint16)
    in_bands(_refine, len(fine), grey, tuple(map(float32, taps)), fine.view(uint32), least=128)
    return fine


@relaxed_kernel
def _refine(grey: np.ndarray, taps: tuple[float, ...], pairs: np.ndarray, start: int, stop: int) -> None:
    """The sums stay under 2^24, so float32 is exact in any order."""
    width, reach = grey.shape[1], REFINE_TAPS // 2
    a, b, c, d, e, f = taps
    line = np.empty(width + REFINE_TAPS, float32)
    inner = line[reach:]
    for y in range(start, stop):
        way = 1 - 2 * (y % 2)
        r0, r1, r2 = _row(grey, y // 2 - 3 * way), _row(grey, y // 2 - 2 * way), _row(grey, y // 2 - way)
        r3, r4, r5 = _row(grey, y // 2), _row(grey, y // 2 + way), _row(grey, y // 2 + 2 * way)
        for x in range(width):
            total = uint16(uint16(a) * r0[x]) + uint16(uint16(b) * r1[x]) + uint16(uint16(c) * r2[x])
            total += uint16(uint16(d) * r3[x]) + uint16(uint16(e) * r4[x]) + uint16(uint16(f) * r5[x])
            inner[x] = uint16(total)
        for k in range(reach):
            line[k], inner[width + k] = inner[0], inner[width - 1]
        out = pairs[y]
        for x in range(width):
            even = a * line[x] + b * line[x + 1] + c * line[x + 2] + d * line[x + 3] + e * line[x + 4] + f * line[x + 5]
            odd = a * line[x + 6] + b * line[x + 5] + c * line[x + 4] + d * line[x + 3] + e * line[x + 2]
            odd += f * line[x + 1]
            out[x] = uint32(int32(even) + 0x800) >> 12 | uint32(uint32(int32(odd) + 0x800) >> 12 << 16)


@inline
def _row(image: np.ndarray, y: int) -> np.ndarray:
    return image[min(max(y, 0), len(image) - 1)]


def gradient(image: np.ndarray, step: int = 1) -> np.ndarray:
    magnitude = np.empty((-(-len(image) // step), image.shape[1]), uint16)
    in_bands(_gradient, len(magnitude), image, step, magnitude)
    return magnitude


@kernel
def _gradient(image: np.ndarray, step: int, magnitude: np.ndarray, start: int, stop: int) -> None:
    columns, line = _column_room(image), np.empty(image.shape[1] + LANES, uint16)
    for y in range(start, stop):
        _sobel_columns(image, y * step, columns)
        for x in range(0, image.shape[1], LANES):
            ax, ay, _ = _slopes(columns, x)
            simd.store(line, (x,), _length(ax, ay))
        simd.copy(line[: image.shape[1]], magnitude[y])


@inline
def _column_room(image: np.ndarray) -> np.ndarray:
    return np.zeros((2, image.shape[1] + 2 + LANES), uint16)


@helper
def _sobel_columns(image: np.ndarray, y: int, columns: np.ndarray) -> None:
    """Sobel's two vertical passes at one row, with the edge pixel repeated at either end."""
    above, row, below = _row(image, y - 1), image[y], _row(image, y + 1)
    sums, differences, width = columns[0, 1:], columns[1, 1:], len(row)
    for x in range(width):
        sums[x] = above[x] + 2 * row[x] + below[x]
    for x in range(width):
        differences[x] = _BIAS + below[x] - above[x]
    for k in range(2):
        columns[k, 0], columns[k, width + 1] = columns[k, 1], columns[k, width]


@inline
def _slopes(columns: np.ndarray, x: int) -> tuple[Any, Any, Any]:
    """Vectors of the two slopes' sizes, and of whether their signs agree."""
    left, right, middle = simd.load(columns, (0, x)), simd.load(columns, (0, x + 2)), simd.load(columns, (1, x + 1))
    down, flat = simd.load(columns, (1, x)) + simd.load(columns, (1, x + 2)) + middle * 2, simd.splat(uint16(4 * _BIAS))
    ax, ay = simd.where(right < left, left - right, right - left), simd.where(down < flat, flat - down, down - flat)
    return ax, ay, simd.where(right < left, flat, 0) == simd.where(down < flat, flat, 0)


@inline
def _length(ax: Any, ay: Any) -> Any:
    x, y = simd.convert(ax, int32), simd.convert(ay, int32)
    return simd.convert(simd.convert(simd.sqrt(simd.convert(x * x + y * y, float32)), int32), uint16)


def ridges(image: np.ndarray, floor: int) -> np.ndarray:
    out = np.empty_like(image)
    in_bands(_ridges, len(image), image, floor, out, least=128)
    return out


@kernel
def _ridges(image: np.ndarray, floor: int, out: np.ndarray, start: int, stop: int) -> None:
    """Bare paper is passed over: a vector that is all under the floor can neither peak nor hide a peak."""
    height, width = image.shape
    columns, line = _column_room(image), np.empty(width + LANES, uint16)
    strength, sectors = np.zeros((3, width + 2 + LANES), uint16), np.empty((2, width + LANES), uint16)
    busy, counts = np.empty((2, width // LANES + 2), np.int64), np.zeros(2, np.int64)
    for y in range(start - 1, stop + 1):
        strength[y % 3].fill(0)
        if 0 <= y < height:
            _sobel_columns(image, y, columns)
            counts[y % 2] = _steep_vectors(columns, width, floor, busy[y % 2])
            _measure(columns, busy[y % 2, : counts[y % 2]], strength[y % 3], sectors[y % 2])
            strength[y % 3, width + 1] = 0
        if y > start:
            line.fill(0)
            own = (y - 1) % 2
            rows = strength[(y - 2) % 3], strength[(y - 1) % 3], strength[y % 3]
            _thin(rows[0], rows[1], rows[2], sectors[own], busy[own, : counts[own]], floor, line)
            simd.copy(line[:width], out[y - 1])


@helper
def _steep_vectors(columns: np.ndarray, width: int, floor: int, starts: np.ndarray) -> int:
    found = 0
    for x in range(0, width, LANES):
        ax, ay, _ = _slopes(columns, x)
        starts[uint64(found)] = x
        found += simd.bits(ax + ay > floor) != 0
    return found


@helper
def _measure(columns: np.ndarray, starts: np.ndarray, strength: np.ndarray, sectors: np.ndarray) -> None:
    for x in starts:
        ax, ay, same_sign = _slopes(columns, x)
        simd.store(strength, (x + 1,), _length(ax, ay))
        wide_x, wide_y = simd.convert(ax, int32), simd.convert(ay, int32)
        sector = simd.where(
            wide_y * 12 > wide_x * 29, simd.splat(uint16(1)), simd.where(same_sign, simd.splat(uint16(2)), 3)
        )
        simd.store(sectors, (x,), simd.where(wide_y * 29 > wide_x * 12, sector, 0))


@helper
def _thin(
    above: np.ndarray,
    row: np.ndarray,
    below: np.ndarray,
    sectors: np.ndarray,
    starts: np.ndarray,
    floor: int,
    out: np.ndarray,
) -> None:
    for x in starts:
        value, sector = simd.load(row, (x + 1,)), simd.load(sectors, (x,))
        before, after = simd.load(row, (x,)), simd.load(row, (x + 2,))
        for side, shift in ((1, 1), (2, 0), (3, 2)):
            before = simd.where(sector == side, simd.load(above, (x + shift,)), before)
            after = simd.where(sector == side, simd.load(below, (x + 2 - shift,)), after)
        simd.store(out, (x,), simd.where((value > before) & (after <= value) & (value > floor), value, 0))
