"""Total variation. All the steps of a call sweep a strip as one wavefront, so the page is read only once."""

from typing import Any

import numpy as np
from numpy import float32

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel, relaxed_kernel

# With its margins, a strip's open rows stay within a core's second-level cache.
_STRIP = 640
_PX, _PY, _QX, _QY, _V = range(5)


def tv_steps(grey: np.ndarray, dual: np.ndarray, beta: float, momenta: tuple[float, ...]) -> np.ndarray:
    out = np.empty_like(dual)
    in_bands(_steps, len(grey), grey, dual, float32(beta), np.array(momenta, float32), out, least=12 * len(momenta))
    return out


@inline
def _primal(rows: np.ndarray, slot: int, above: int, x: int) -> Any:
    across = simd.load(rows, (slot, _QX, x)) - simd.load(rows, (slot, _QX, x - 1))
    return (
        simd.load(rows, (slot, _V, x)) + across + (simd.load(rows, (slot, _QY, x)) - simd.load(rows, (above, _QY, x)))
    )


@inline
def _project(rows: np.ndarray, slot: int, axis: int, x: int, slope: Any, bound: Any, momentum: float) -> None:
    field = simd.load(rows, (slot, _QX + axis, x)) + slope * 0.125
    field = simd.where(field < bound, field, bound)
    field = simd.where(field > bound * -1, field, bound * -1)
    simd.store(rows, (slot, _QX + axis, x), field + (field - simd.load(rows, (slot, _PX + axis, x))) * momentum)
    simd.store(rows, (slot, _PX + axis, x), field)


@kernel
def _steps(
    grey: np.ndarray, dual: np.ndarray, beta: float, momenta: np.ndarray, out: np.ndarray, start: int, stop: int
) -> None:
    """Each step spoils one more pixel from a cut edge, so a strip carries a margin of as many as there are steps."""
    height, width = grey.shape
    steps, strip = len(momenta), -(-width // -(-width // _STRIP))
    span, slots = (strip + 2 * steps) // LANES * LANES + 3 * LANES, steps + 1
    top, bottom = max(start - steps, 0), min(stop + steps, height)
    rows, primal, bounds = simd.zeros((slots + 1, 5, span)), simd.zeros((steps, span)), simd.zeros((1, span))
    for first in range(0, width, strip):
        last = min(first + strip, width)
        left, right = max(first - steps, 0), min(last + steps, width)
        rows.fill(0)
        bounds.fill(0)
        bounds[0, LANES : LANES + right - left - 1] = beta
        for front in range(top, bottom + steps):
            if front < bottom:
                for plane in range(4):
                    simd.copy(dual[plane, front, left:right], rows[front % slots, plane, LANES:])
                simd.copy(grey[front, left:right], rows[front % slots, _V, LANES:])
            for step in range(max(front - bottom, 0), min(steps, front - top + 1)):
                y, momentum = front - step - 1, momenta[step]
                slot, below = y % slots, (y + 1) % slots
                if y < top:
                    for x in range(LANES, LANES + right - left, LANES):
                        simd.store(primal, (step, x), _primal(rows, below, slots, x))
                    continue
                bound = simd.splat(beta if y + 1 < bottom else float32(0))
                for x in range(LANES, LANES + right - left, LANES):
                    here, beside = simd.load(primal, (step, x)), simd.load(primal, (step, x + 1))
                    under = _primal(rows, below, slot, x)
                    simd.store(primal, (step, x), under)
                    _project(rows, slot, 0, x, beside - here, simd.load(bounds, (0, x)), momentum)
                    _project(rows, slot, 1, x, under - here, bound, momentum)
            if start <= front - steps < stop:
                for plane in range(4):
                    finished = rows[(front - steps) % slots, plane, LANES + first - left : LANES + last - left]
                    simd.copy(finished, out[plane, front - steps, first:])


def tv_result(grey: np.ndarray, dual: np.ndarray, beta: float) -> tuple[np.ndarray, np.ndarray]:
    u, sums = np.empty(grey.shape, float32), np.empty((len(grey), 2))
    in_bands(_result, len(grey), grey, dual, float32(beta), u, sums, least=128)
    return u, sums.sum(axis=0)


@inline
def _primal_row(grey: np.ndarray, dual: np.ndarray, y: int, out: np.ndarray) -> None:
    row, across, down = grey[y], dual[_PX, y], dual[_PY, y]
    above, has_above = dual[_PY, max(y - 1, 0)], float32(y > 0)
    out[0] = float32(row[0]) + across[0] + (down[0] - has_above * above[0])
    for x in range(len(row) - 1):
        out[x + 1] = float32(row[x + 1]) + (across[x + 1] - across[x]) + (down[x + 1] - has_above * above[x + 1])
    out[len(row)] = out[len(row) - 1]


@relaxed_kernel
def _result(
    grey: np.ndarray, dual: np.ndarray, beta: float, u: np.ndarray, sums: np.ndarray, start: int, stop: int
) -> None:
    height, width = grey.shape
    here, under = np.empty(width + 1, float32), np.empty(width + 1, float32)
    _primal_row(grey, dual, start, under)
    for y in range(start, stop):
        here, under = under, here
        _primal_row(grey, dual, min(y + 1, height - 1), under)
        energy = gap = float32(0)
        row, across, down, out = grey[y], dual[_PX, y], dual[_PY, y], u[y]
        for x in range(width):
            dx, dy = here[x + 1] - here[x], under[x] - here[x]
            variation, residual = beta * (abs(dx) + abs(dy)), here[x] - float32(row[x])
            energy += float32(0.5) * residual * residual + variation
            gap += variation - across[x] * dx - down[x] * dy
            out[x] = here[x]
        sums[y, 0], sums[y, 1] = energy, gap
