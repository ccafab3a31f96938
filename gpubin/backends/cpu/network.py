"""The layers of `auto`'s network.

A convolution uses the F(4x4, 3x3) of Lavin and Gray, "Fast algorithms for convolutional neural networks" (2016):
a tile of 16 pixels from 36 products, not 144. The inner loop keeps 16 channels of several tiles in registers.
"""

import math
import weakref
from typing import Any

import numpy as np
from numpy import float32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import ACCUMULATORS, LANES
from gpubin.backends.threads import in_bands
from gpubin.jit import helper, inline, kernel

_TRANSFORM_WEIGHTS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]], float32) / 24
# Pixels across the tiles that are multiplied together.
_RUN = 4 * ACCUMULATORS
# By the identity of the weights, for as long as those live.
_transformed: dict[int, np.ndarray] = {}


def convolve(
    x: np.ndarray, weights: np.ndarray, bias: np.ndarray, pool: bool, coarse: np.ndarray | None, head: np.ndarray | None
) -> np.ndarray:
    rows, columns = x.shape[0] >> pool, x.shape[1] >> pool
    side = 0 if head is None else math.isqrt(len(head))
    # Empty arrays stand for None, so that one compiled kernel serves every layer.
    out, sums = simd.empty((0 if side else rows, columns, len(bias))), np.empty((side * rows, side * columns), np.uint8)
    extras = (x[:0] if coarse is None else coarse, np.empty((0, 0), float32) if head is None else head)
    in_bands(_convolve_tiles, -(-rows // 4), x, _terms_of(weights), bias, pool, *extras, out, sums, least=2)
    return sums if side else out


def _terms_of(weights: np.ndarray) -> np.ndarray:
    """Transform a layer's weights once. For a few tiles, that takes as long as the convolution."""
    if (terms := _transformed.get(id(weights))) is None:
        terms = _transformed[id(weights)] = _weight_terms(weights)
        weakref.finalize(weights, _transformed.pop, id(weights), None)
    return terms


@inline
def _larger(first: Any, second: Any) -> Any:
    return simd.where(first > second, first, second)


@inline
def _pooled(x: np.ndarray, top: int, left: int, channel: int) -> Any:
    upper = _larger(simd.load(x, (top, left, channel)), simd.load(x, (top, left + 1, channel)))
    lower = _larger(simd.load(x, (top + 1, left, channel)), simd.load(x, (top + 1, left + 1, channel)))
    return _larger(upper, lower)


@inline
def _project(value: Any, head: np.ndarray, sums: np.ndarray, y: int, column: int) -> None:
    shift = len(head) >> 2
    for part in range(len(head)):
        total = simd.total(value * simd.load(head, (part, 0))) + head[uint64(part), LANES]
        at = uint64((y << shift) + (part >> 1)), uint64((column << shift) + (part & 1))
        sums[at] = np.int32(min(max(total, float32(0)), float32(255)))


@kernel
def _weight_terms(weights: np.ndarray) -> np.ndarray:
    """As (output group, term, input channel, LANES): each group reads its weights in one straight run."""
    terms = simd.zeros((weights.shape[3] // LANES, 36, weights.shape[2], LANES))
    for group, term, channel in np.ndindex(terms.shape[:3]):
        down, across, total = _TRANSFORM_WEIGHTS[term // 6], _TRANSFORM_WEIGHTS[term % 6], simd.splat(float32(0))
        for dy in range(3):
            for dx in range(3):
                total += simd.load(weights, (dy, dx, channel, group * LANES)) * (down[dy] * across[dx])
        simd.store(terms, (group, term, channel, 0), total)
    return terms


@inline
def _six_vectors(vectors: np.ndarray, first: int, step: int) -> Any:
    return (
        simd.load(vectors, (first * LANES,)),
        simd.load(vectors, ((first + step) * LANES,)),
        simd.load(vectors, ((first + 2 * step) * LANES,)),
        simd.load(vectors, ((first + 3 * step) * LANES,)),
        simd.load(vectors, ((first + 4 * step) * LANES,)),
        simd.load(vectors, ((first + 5 * step) * LANES,)),
    )


@inline
def _to_terms(inputs: Any) -> Any:
    d0, d1, d2, d3, d4, d5 = inputs
    even, odd, near_even, near_odd = d4 - d2 * 4, d3 - d1 * 4, d4 - d2, (d3 - d1) * 2
    return (
        d0 * 4 - d2 * 5 + d4,
        even + odd,
        even - odd,
        near_even + near_odd,
        near_even - near_odd,
        d1 * 4 - d3 * 5 + d5,
    )


@inline
def _from_terms(products: Any) -> Any:
    m0, m1, m2, m3, m4, m5 = products
    even, odd, far_even, far_odd = m1 + m2, m1 - m2, m3 + m4, m3 - m4
    return m0 + even + far_even, odd + far_odd * 2, even + far_even * 4, odd + far_odd * 8 + m5


@helper
def _read_patch(
    x: np.ndarray, pool: bool, coarse: np.ndarray, top: int, left: int, channel: int, patch: np.ndarray
) -> None:
    """One group of channels under a run of tiles, with a pixel more on each side."""
    rows, columns = x.shape[0] >> pool, x.shape[1] >> pool
    first, last = max(left - 1, 0), min(left + _RUN + 1, columns)
    if last - first < _RUN + 2 or top == 0 or top + 5 > rows:
        patch.fill(0)
    for y in range(max(top - 1, 0), min(top + 5, rows)):
        origin = (y - top + 1) * (_RUN + 2) + 1 - left
        for column in range(first, last):
            if pool:
                value = _pooled(x, 2 * y, 2 * column, channel)
            else:
                value = simd.load(x, (y, column, channel))
                if len(coarse):
                    value += simd.load(coarse, (y >> 1, column >> 1, channel))
            simd.store(patch, ((origin + column) * LANES,), value)


@helper
def _transform_patch(patch: np.ndarray, half: np.ndarray, terms: np.ndarray, group: int) -> None:
    """Down the columns first, since neighbouring tiles share two of them."""
    for column in range(_RUN + 2):
        simd.store_all(half, (6 * column * LANES,), _to_terms(_six_vectors(patch, column, _RUN + 2)))
    for tile in range(ACCUMULATORS):
        for down in range(6):
            across = _six_vectors(half, 24 * tile + down, 6)
            simd.store_all(terms, (group, (36 * tile + 6 * down) * LANES), _to_terms(across))


@helper
def _multiply(terms: np.ndarray, weights: np.ndarray, group: int, products: np.ndarray) -> None:
    for term in range(36):
        totals = simd.accumulators()
        for source in range(len(terms)):
            for lane in range(LANES):
                weight = simd.load(weights, (group, term, source * LANES + lane, 0))
                totals = simd.accumulate(totals, weight, terms, (source, term * LANES + lane), 36 * LANES)
        simd.store_all(products, (term * ACCUMULATORS * LANES,), totals)


@helper
def _write_tiles(
    products: np.ndarray,
    half: np.ndarray,
    bias: np.ndarray,
    head: np.ndarray,
    out: np.ndarray,
    sums: np.ndarray,
    top: int,
    left: int,
    channel: int,
) -> None:
    for down in range(6):
        for tile in range(ACCUMULATORS):
            across = _six_vectors(products, 6 * down * ACCUMULATORS + tile, ACCUMULATORS)
            simd.store_all(half, ((down * _RUN + 4 * tile) * LANES,), _from_terms(across))
    offset = simd.load(bias, (channel,))
    rows, zero = len(out) + (len(sums) >> (len(head) >> 2)), simd.splat(float32(0))
    for dx in range(min(_RUN, out.shape[1] - left)):
        totals = _from_terms(_six_vectors(half, dx, _RUN))
        for dy in range(4):
            if top + dy >= rows:
                break
            if len(head):
                _project(_larger(totals[dy] + offset, zero), head, sums, top + dy, left + dx)
            else:
                simd.store(out, (top + dy, left + dx, channel), _larger(totals[dy] + offset, zero))


@kernel
def _convolve_tiles(
    x: np.ndarray,
    weights: np.ndarray,
    bias: np.ndarray,
    pool: bool,
    coarse: np.ndarray,
    head: np.ndarray,
    out: np.ndarray,
    sums: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """`start` and `stop` count rows of tiles."""
    terms = simd.zeros((x.shape[2] // LANES, 36 * ACCUMULATORS * LANES))
    # Flat, so that their strides are constants. One serves for the patch and then for the products, to stay in cache.
    scratch, half = simd.zeros((36 * ACCUMULATORS * LANES,)), simd.zeros((6 * (_RUN + 2) * LANES,))
    for top in range(4 * start, 4 * stop, 4):
        for left in range(0, x.shape[1] >> pool, _RUN):
            for group in range(len(terms)):
                _read_patch(x, pool, coarse, top, left, group * LANES, scratch)
                _transform_patch(scratch, half, terms, group)
            for group in range(len(weights)):
                _multiply(terms, weights, group, scratch)
                _write_tiles(scratch, half, bias, head, out, sums, top, left, group * LANES)
