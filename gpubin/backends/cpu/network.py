"""The layers of `auto`'s network.

Down the page, a convolution uses the F(4, 3) of Lavin and Gray, "Fast algorithms for convolutional neural networks"
(2016): four rows from six products, not twelve. The inner loop keeps 16 channels of 8 pixels in registers.
"""

from typing import Any

import numpy as np
from numpy import float32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel

_PIXELS = 8
_TRANSFORM_WEIGHTS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]], float32) / 24


def convolve(x: np.ndarray, weights: np.ndarray, bias: np.ndarray, pool: bool, coarse: np.ndarray | None) -> np.ndarray:
    out = np.empty((x.shape[0] >> pool, x.shape[1] >> pool, len(bias)), float32)
    # Each group of output channels reads its weights in one straight run.
    grouped = simd.zeros((len(bias) // LANES, 6, 3 * x.shape[2], LANES))
    grouped[:] = np.einsum("td,dkgo->gtko", _TRANSFORM_WEIGHTS, weights.reshape(3, 3 * x.shape[2], -1, LANES))
    in_bands(_convolve, -(-len(out) // 4), x, grouped, bias, pool, x[:0] if coarse is None else coarse, out, least=4)
    return out


@kernel
def _read_row(x: np.ndarray, y: int, pool: bool, coarse: np.ndarray, row: np.ndarray) -> None:
    """Row `y` of the layer's input, after one pixel of padding."""
    columns, channels = x.shape[1] >> pool, x.shape[2]
    if not pool and not len(coarse):
        simd.copy(x[y].reshape(-1), row[channels:])
        return
    for column in range(columns):
        for channel in range(0, channels, LANES):
            if pool:
                upper = _larger(
                    simd.load(x, (2 * y, 2 * column, channel)), simd.load(x, (2 * y, 2 * column + 1, channel))
                )
                lower = _larger(
                    simd.load(x, (2 * y + 1, 2 * column, channel)), simd.load(x, (2 * y + 1, 2 * column + 1, channel))
                )
                value = _larger(upper, lower)
            else:
                value = simd.load(x, (y, column, channel)) + simd.load(coarse, (y // 2, column // 2, channel))
            simd.store(row, ((column + 1) * channels + channel,), value)


@inline
def _larger(first: Any, second: Any) -> Any:
    return simd.where(first > second, first, second)


@inline
def _transform_inputs(ring: np.ndarray, top: int, first: int, mixed: np.ndarray) -> None:
    r0, r1, r2, r3, r4, r5 = top % 8, (top + 1) % 8, (top + 2) % 8, (top + 3) % 8, (top + 4) % 8, (top + 5) % 8
    for k in range(0, mixed.shape[1], LANES):
        d0, d1, d2 = (
            simd.load(ring, (r0, first + k)),
            simd.load(ring, (r1, first + k)),
            simd.load(ring, (r2, first + k)),
        )
        d3, d4, d5 = (
            simd.load(ring, (r3, first + k)),
            simd.load(ring, (r4, first + k)),
            simd.load(ring, (r5, first + k)),
        )
        even, odd, near_even, near_odd = d4 - d2 * 4, d3 - d1 * 4, d4 - d2, (d3 - d1) * 2
        simd.store(mixed, (0, k), d0 * 4 - d2 * 5 + d4)
        simd.store(mixed, (1, k), even + odd)
        simd.store(mixed, (2, k), even - odd)
        simd.store(mixed, (3, k), near_even + near_odd)
        simd.store(mixed, (4, k), near_even - near_odd)
        simd.store(mixed, (5, k), d1 * 4 - d3 * 5 + d5)


@inline
def _multiply(mixed: np.ndarray, weights: np.ndarray, group: int, products: np.ndarray) -> None:
    step = uint64(weights.shape[2] // 3)
    for term in range(uint64(6)):
        a = b = c = d = e = f = g = h = simd.splat(float32(0))
        for k in range(uint64(weights.shape[2])):
            w = simd.load(weights, (group, term, k, 0))
            a += w * mixed[term, k]
            b += w * mixed[term, k + step]
            c += w * mixed[term, k + uint64(2) * step]
            d += w * mixed[term, k + uint64(3) * step]
            e += w * mixed[term, k + uint64(4) * step]
            f += w * mixed[term, k + uint64(5) * step]
            g += w * mixed[term, k + uint64(6) * step]
            h += w * mixed[term, k + uint64(7) * step]
        simd.store_all(products, (term, 0, 0), (a, b, c, d, e, f, g, h))


@inline
def _transform_outputs(products: np.ndarray, pixel: int, bias: Any) -> Any:
    m1, m2 = simd.load(products, (1, pixel, 0)), simd.load(products, (2, pixel, 0))
    m3, m4 = simd.load(products, (3, pixel, 0)), simd.load(products, (4, pixel, 0))
    even, odd, far_even, far_odd = m1 + m2 + bias, m1 - m2 + bias, m3 + m4, m3 - m4
    first, last = simd.load(products, (0, pixel, 0)), simd.load(products, (5, pixel, 0))
    return first + even + far_even, odd + far_odd * 2, even + far_even * 4, odd + far_odd * 8 + last


@kernel
def _convolve(
    x: np.ndarray,
    weights: np.ndarray,
    bias: np.ndarray,
    pool: bool,
    coarse: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """`start` and `stop` count blocks of four rows."""
    (rows, columns, _), channels = out.shape, x.shape[2]
    ring = simd.zeros((8, (columns + _PIXELS + 2) * channels // LANES * LANES + 2 * LANES))
    mixed = simd.zeros((6, -(-(_PIXELS + 2) * channels // LANES) * LANES))
    products, zero = simd.zeros((6, _PIXELS, LANES)), simd.splat(float32(0))
    for top in range(4 * start, 4 * stop, 4):
        for y in range(top + 1 if top > 4 * start else top - 1, top + 5):
            if 0 <= y < rows:
                _read_row(x, y, pool, coarse, ring[y % 8])
            else:
                ring[y % 8].fill(0)
        for column in range(0, columns, _PIXELS):
            _transform_inputs(ring, top - 1, column * channels, mixed)
            for group in range(len(weights)):
                _multiply(mixed, weights, group, products)
                for pixel in range(min(_PIXELS, columns - column)):
                    totals = _transform_outputs(products, pixel, simd.load(bias, (group * LANES,)))
                    for dy in range(min(4, rows - top)):
                        simd.store(out, (top + dy, column + pixel, group * LANES), _larger(totals[dy], zero))


def project(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    out = np.empty(x.shape[:2], float32)
    in_bands(_project, len(out), x, weights, out, least=128)
    return out


@kernel
def _project(x: np.ndarray, weights: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    for y in range(start, stop):
        for column in range(out.shape[1]):
            total = simd.splat(float32(0))
            for channel in range(0, len(weights), LANES):
                total += simd.load(x, (y, column, channel)) * simd.load(weights, (channel,))
            out[y, column] = simd.total(total)
