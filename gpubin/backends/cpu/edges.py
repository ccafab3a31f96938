"""Upsampling, smoothing and Canny's gradient, a row at a time."""

import numpy as np
from numpy import float32, int32, uint16, uint32

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.threads import in_bands
from gpubin.jit import kernel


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


def gradient(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    magnitude, ridges = np.empty_like(image), np.empty_like(image)
    in_bands(_gradient, len(image), image, magnitude, ridges)
    return magnitude, ridges


@kernel
def _gradient(image: np.ndarray, magnitude: np.ndarray, ridges: np.ndarray, start: int, stop: int) -> None:
    height, width = image.shape
    strength, sector = np.zeros((3, width + 2), uint16), np.empty((3, width), uint16)
    across, along = np.empty(width + 2, int32), np.empty(width + 2, int32)
    for y in range(start - 1, stop + 1):
        if 0 <= y < height:
            above, row, below = image[max(y - 1, 0)], image[y], image[min(y + 1, height - 1)]
            _sobel_row(above, row, below, across, along, strength[y % 3, 1:], sector[y % 3])
        else:
            strength[y % 3] = 0
        if y > start:
            middle = (y - 1) % 3
            _thin_row(strength[(y - 2) % 3], strength[middle], strength[y % 3], sector[middle], ridges[y - 1])
            source, target = strength[middle], magnitude[y - 1]
            for x in range(width):
                target[x] = source[x + 1]


@kernel
def _sobel_row(
    above: np.ndarray,
    row: np.ndarray,
    below: np.ndarray,
    across: np.ndarray,
    along: np.ndarray,
    strength: np.ndarray,
    sector: np.ndarray,
) -> None:
    width = len(row)
    for x in range(width):
        across[x + 1] = above[x] + 2 * row[x] + below[x]
        along[x + 1] = int32(below[x]) - int32(above[x])
    across[0], across[width + 1] = across[1], across[width]
    along[0], along[width + 1] = along[1], along[width]
    for x in range(width):
        gx, gy = int32(across[x + 2] - across[x]), int32(along[x] + 2 * along[x + 1] + along[x + 2])
        strength[x] = int32(np.sqrt(float32(int32(gx * gx + gy * gy))))
        ax, ay = int32(abs(gx)), int32(abs(gy))
        diagonal = uint16(2) if int32(gx ^ gy) >= 0 else uint16(3)
        steep = uint16(1) if int32(29 * ax) < int32(12 * ay) else diagonal
        sector[x] = uint16(0) if int32(29 * ay) <= int32(12 * ax) else steep


@kernel
def _thin_row(above: np.ndarray, row: np.ndarray, below: np.ndarray, sector: np.ndarray, out: np.ndarray) -> None:
    for x in range(len(out)):
        value, side = row[x + 1], sector[x]
        peak = (side == 0) & (value > row[x]) & (value >= row[x + 2])
        peak |= (side == 1) & (value > above[x + 1]) & (value >= below[x + 1])
        peak |= (side == 2) & (value > above[x]) & (value >= below[x + 2])
        peak |= (side == 3) & (value > above[x + 2]) & (value >= below[x])
        out[x] = value if peak else uint16(0)
