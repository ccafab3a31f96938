"""The layers of `auto`'s network.

Down the page, a convolution uses the F(4, 3) of Lavin and Gray, "Fast algorithms for convolutional neural networks"
(2016): four rows from six products, not twelve. The inner loop keeps 16 channels of several pixels in registers.
"""

from typing import Any

import numpy as np
from numpy import float32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import ACCUMULATORS as _PIXELS
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel

_TRANSFORM_WEIGHTS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]], float32) / 24
_RING = 6


def convolve(
    x: np.ndarray, weights: np.ndarray, bias: np.ndarray, pool: bool, coarse: np.ndarray | None, head: np.ndarray | None
) -> np.ndarray:
    out = np.empty((x.shape[0] >> pool, x.shape[1] >> pool, len(bias) if head is None else 1), float32)
    # Each group of output channels reads its weights in one straight run.
    grouped = simd.zeros((len(bias) // LANES, 6, x.shape[2], 3, LANES))
    grouped[:] = (
        (_TRANSFORM_WEIGHTS @ weights.reshape(3, -1)).reshape(6, 3, x.shape[2], -1, LANES).transpose(3, 0, 2, 1, 4)
    )
    # Empty arrays stand for None, so that one compiled kernel serves every layer.
    optional = x[:0] if coarse is None else coarse, bias[:0] if head is None else head
    in_bands(_convolve, -(-len(out) // 4), x, grouped, bias, pool, *optional, out, least=4)
    return out


@inline
def _larger(first: Any, second: Any) -> Any:
    return simd.where(first > second, first, second)


@kernel
def _read_row(x: np.ndarray, y: int, pool: bool, coarse: np.ndarray, row: np.ndarray) -> None:
    """Row `y` of the layer's input as (columns, groups, LANES), after one pixel of padding."""
    for column in range(uint64(x.shape[1] >> pool)):
        if x.shape[2] < LANES:
            for channel in range(uint64(x.shape[2])):
                row[column + uint64(1), 0, channel] = x[uint64(y), column, channel]
        for group in range(x.shape[2] // LANES):
            channel = group * LANES
            if pool:
                top, left = 2 * y, 2 * column
                upper = _larger(simd.load(x, (top, left, channel)), simd.load(x, (top, left + 1, channel)))
                lower = _larger(simd.load(x, (top + 1, left, channel)), simd.load(x, (top + 1, left + 1, channel)))
                value = _larger(upper, lower)
            else:
                value = simd.load(x, (y, column, channel))
                if len(coarse):
                    value += simd.load(coarse, (y // 2, column // 2, channel))
            simd.store(row, (column + 1, group, 0), value)


@inline
def _transform_inputs(ring: np.ndarray, top: int, first: int, mixed: np.ndarray) -> None:
    r0, r1, r2 = ring[top % _RING], ring[(top + 1) % _RING], ring[(top + 2) % _RING]
    r3, r4, r5 = ring[(top + 3) % _RING], ring[(top + 4) % _RING], ring[(top + 5) % _RING]
    for group in range(len(mixed)):
        for pixel in range(_PIXELS + 2):
            at = (first + pixel, group, 0)
            d0, d1, d2 = simd.load(r0, at), simd.load(r1, at), simd.load(r2, at)
            d3, d4, d5 = simd.load(r3, at), simd.load(r4, at), simd.load(r5, at)
            even, odd, near_even, near_odd = d4 - d2 * 4, d3 - d1 * 4, d4 - d2, (d3 - d1) * 2
            simd.store(mixed, (group, 0, pixel, 0), d0 * 4 - d2 * 5 + d4)
            simd.store(mixed, (group, 1, pixel, 0), even + odd)
            simd.store(mixed, (group, 2, pixel, 0), even - odd)
            simd.store(mixed, (group, 3, pixel, 0), near_even + near_odd)
            simd.store(mixed, (group, 4, pixel, 0), near_even - near_odd)
            simd.store(mixed, (group, 5, pixel, 0), d1 * 4 - d3 * 5 + d5)


@inline
def _multiply(mixed: np.ndarray, weights: np.ndarray, group: int, products: np.ndarray) -> None:
    channels = weights.shape[2]
    for term in range(6):
        totals = simd.accumulators()
        for source in range(len(mixed)):
            for lane in range(min(channels, LANES)):
                channel = source * LANES + lane
                taps = (
                    simd.load(weights, (group, term, channel, 0, 0)),
                    simd.load(weights, (group, term, channel, 1, 0)),
                    simd.load(weights, (group, term, channel, 2, 0)),
                )
                totals = simd.correlate(mixed, (source, term, 0, lane), taps, totals)
        simd.store_all(products, (term, 0, 0), totals)


@inline
def _transform_outputs(products: np.ndarray, bias: Any) -> None:
    """The first four of the six terms become the four rows."""
    for pixel in range(_PIXELS):
        m1, m2 = simd.load(products, (1, pixel, 0)), simd.load(products, (2, pixel, 0))
        m3, m4 = simd.load(products, (3, pixel, 0)), simd.load(products, (4, pixel, 0))
        even, odd, far_even, far_odd = m1 + m2 + bias, m1 - m2 + bias, m3 + m4, m3 - m4
        simd.store(products, (0, pixel, 0), simd.load(products, (0, pixel, 0)) + even + far_even)
        simd.store(products, (1, pixel, 0), odd + far_odd * 2)
        simd.store(products, (2, pixel, 0), even + far_even * 4)
        simd.store(products, (3, pixel, 0), odd + far_odd * 8 + simd.load(products, (5, pixel, 0)))


@kernel
def _convolve(
    x: np.ndarray,
    weights: np.ndarray,
    bias: np.ndarray,
    pool: bool,
    coarse: np.ndarray,
    head: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """`start` and `stop` count blocks of four rows."""
    (rows, columns, _), sources = out.shape, -(-x.shape[2] // LANES)
    ring = simd.zeros((_RING, columns + _PIXELS + 2, sources, LANES))
    mixed, products = simd.zeros((sources, 6, _PIXELS + 2, LANES)), simd.zeros((6, _PIXELS, LANES))
    for top in range(4 * start, 4 * stop, 4):
        for y in range(top + 1 if top > 4 * start else top - 1, top + 5):
            if 0 <= y < rows:
                _read_row(x, y, pool, coarse, ring[y % _RING])
            else:
                ring[y % _RING].fill(0)
        for column in range(0, columns, _PIXELS):
            _transform_inputs(ring, top - 1, column, mixed)
            for group in range(len(weights)):
                _multiply(mixed, weights, group, products)
                _transform_outputs(products, simd.load(bias, (group * LANES,)))
                for dy in range(min(4, rows - top)):
                    for pixel in range(min(_PIXELS, columns - column)):
                        value = _larger(simd.load(products, (dy, pixel, 0)), simd.splat(float32(0)))
                        if len(head):
                            out[uint64(top + dy), uint64(column + pixel), 0] = simd.total(value * simd.load(head, (0,)))
                        else:
                            simd.store(out, (top + dy, column + pixel, group * LANES), value)
