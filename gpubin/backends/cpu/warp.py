"""Cubic resampling, several times as fast as OpenCV's on a slight turn.

Neighbouring bytes of the result then come from neighbouring bytes of the image, so a vector is read whole and needs no
gathering. Lanes that fall in another row or column get a pass of their own.
"""

from typing import Any

import numpy as np
from numpy import float32, int32, uint8

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.threads import in_bands
from gpubin.jit import helper, inline, kernel

# Added to places, so that none is negative.
_MARGIN = 3


def warp(image: np.ndarray, rulings: np.ndarray, height: int) -> np.ndarray:
    width, channels = rulings.shape[1], image.size // (image.shape[0] * image.shape[1])
    out, columns = np.empty((height, width, *image.shape[2:]), uint8), np.arange(width * channels + LANES) // channels
    table = np.vstack([rulings[:, np.minimum(columns, width - 1)], columns]).astype(float32, order="C")
    rows = np.ascontiguousarray(image).reshape(len(image), -1).view()
    rows.flags.writeable = False  # One compiled kernel then serves arrays of both kinds.
    in_bands(_warp, len(out), rows, channels, table, out.reshape(len(out), -1))
    return out


@inline
def _place(at: Any, size: int) -> tuple[Any, Any]:
    """Its whole part, with the margin; and the weights of the four pixels around it."""
    at = simd.where(at < size + 1, at, size + 1) + _MARGIN
    at = simd.where(at > 1, at, 1)
    whole = simd.convert(at, int32)
    t = at - simd.convert(whole, float32)
    s = t * -1 + 1
    outer = t * s * -0.75
    return whole, (outer * s, (t * 1.25 - 2.25) * t * t + 1, (s * 1.25 - 2.25) * s * s + 1, outer * t)


@inline
def _taken(source: np.ndarray, row: int, first: int, step: int, weights: Any) -> Any:
    total = simd.convert(simd.convert(simd.load(source, (row, first)), int32), float32) * weights[0]
    for k in range(1, 4):
        total += simd.convert(simd.convert(simd.load(source, (row, first + k * step)), int32), float32) * weights[k]
    return total


@helper
def _at_the_rim(image: np.ndarray, channels: int, top: int, first: int, patch: np.ndarray) -> None:
    last = image.shape[1] // channels - 1
    for j in range(4):
        for i in range(LANES + 3 * channels):
            x, channel = divmod(first + i, channels)
            patch[j, i] = image[min(max(top + j, 0), len(image) - 1), min(max(x, 0), last) * channels + channel]


@kernel
def _warp(image: np.ndarray, channels: int, table: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    """`table` has a column for each byte of a row: its six numbers of the rulings, and its pixel."""
    height, length = image.shape
    patch, line = np.empty((4, 2 * LANES), uint8), np.empty(table.shape[1], uint8)
    tops, shifts = np.empty(LANES, int32), np.empty(LANES, int32)
    for y in range(start, stop):
        for at in range(0, out.shape[1], LANES):
            x, depth = simd.load(table, (6, at)), simd.load(table, (2, at)) + simd.load(table, (5, at)) * float32(y)
            scale = simd.splat(float32(1)) / depth
            across_scan = simd.load(table, (0, at)) + simd.load(table, (3, at)) * float32(y)
            down_scan = simd.load(table, (1, at)) + simd.load(table, (4, at)) * float32(y)
            left, across = _place(across_scan * scale, length // channels)
            top, down = _place(down_scan * scale, height)
            shift = left - simd.convert(x, int32)
            simd.store(tops, (0,), top)
            simd.store(shifts, (0,), shift)
            result, waiting = simd.splat(float32(0)), 0xFFFF
            while waiting:
                lane = simd.trailing_zeros(waiting)
                row, first = tops[lane] - _MARGIN - 1, at + (shifts[lane] - _MARGIN - 1) * channels
                total = simd.splat(float32(0.5))
                if 0 <= row <= height - 4 and 0 <= first <= length - LANES - 3 * channels:
                    for j in range(4):
                        total += _taken(image, row + j, first, channels, across) * down[j]
                else:
                    _at_the_rim(image, channels, row, first, patch)
                    for j in range(4):
                        total += _taken(patch, j, 0, channels, across) * down[j]
                own = (top == tops[lane]) & (shift == shifts[lane])
                result = simd.where(own, total, result)
                waiting &= ~int(simd.bits(own))
            result = simd.where(result < 255, result, 255)
            simd.store(line, (at,), simd.convert(simd.convert(simd.where(result > 0, result, 0), int32), uint8))
        simd.copy(line[: out.shape[1]], out[y])
