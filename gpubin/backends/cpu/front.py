"""Moving a level set within its band. Each pass reads one copy of phi and writes the other."""

from typing import Any

import numpy as np
from numpy import float32, uint32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.simd import LANES
from gpubin.backends.interface import FAR
from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel, relaxed_kernel

_LEAST = 8192
_HALF = float32(0.5)
_ONE = float32(1)
_TWO = float32(2)


@inline
def _around(site: int, shape: tuple[int, ...]) -> Any:
    """The rows above, at and below a site; and the columns likewise."""
    y, x = divmod(uint32(site), uint32(shape[1]))
    rows = uint64(y - (y > 0)), uint64(y), uint64(y + (y + 1 < shape[0]))
    return rows, (uint64(x - (x > 0)), uint64(x), uint64(x + (x + 1 < shape[1])))


def redistance(phi: np.ndarray, band: np.ndarray) -> np.ndarray:
    out, spare = np.empty_like(phi), np.empty_like(phi)
    in_bands(_far, len(phi), phi, out, spare, least=128)
    in_bands(_place_front, len(band), phi, band, out, spare, least=_LEAST)
    for _ in range(FAR - 1):
        in_bands(_spread, len(band), out, band, spare, least=_LEAST)
        out, spare = spare, out
    return out


@kernel
def _far(phi: np.ndarray, out: np.ndarray, spare: np.ndarray, start: int, stop: int) -> None:
    for y in range(start, stop):
        for x in range(phi.shape[1]):
            out[y, x] = spare[y, x] = float32(FAR) if phi[y, x] > 0 else float32(-FAR)


@inline
def _on_front(here: float, left: float, right: float, up: float, down: float) -> bool:
    return min(left, right, up, down) <= 0 if here > 0 else max(left, right, up, down) > 0


@relaxed_kernel
def _place_front(phi: np.ndarray, band: np.ndarray, out: np.ndarray, spare: np.ndarray, start: int, stop: int) -> None:
    for site in range(start, stop):
        (north, y, south), (west, x, east) = _around(band[site], phi.shape)
        here, left, right, up, down = phi[y, x], phi[y, west], phi[y, east], phi[north, x], phi[south, x]
        if _on_front(here, left, right, up, down):
            central = _HALF * np.sqrt((right - left) * (right - left) + (down - up) * (down - up))
            slope = max(central, abs(left - here), abs(right - here), abs(up - here), abs(down - here))
            out[y, x] = spare[y, x] = here / slope


@relaxed_kernel
def _spread(phi: np.ndarray, band: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    for site in range(start, stop):
        (north, y, south), (west, x, east) = _around(band[site], phi.shape)
        here, left, right, up, down = phi[y, x], phi[y, west], phi[y, east], phi[north, x], phi[south, x]
        if not _on_front(here, left, right, up, down):
            across, along = min(abs(left), abs(right)), min(abs(up), abs(down))
            gap = min(abs(across - along), _ONE)
            distance = min(min(across, along) + _HALF * (gap + np.sqrt(_TWO - gap * gap)), float32(FAR))
            out[y, x] = distance if here > 0 else -distance


def evolve(phi: np.ndarray, band: np.ndarray, force: np.ndarray, nu: float, steps: int) -> np.ndarray:
    runs, force = _runs(band, phi.shape[1]), np.pad(force, (0, LANES))
    phi, spare = phi.copy(), phi.copy()
    for _ in range(steps):
        in_bands(_step, len(runs) - 1, phi, band, runs, force, float32(nu), spare, least=_LEAST // 8)
        phi, spare = spare, phi
    return phi


@kernel
def _runs(band: np.ndarray, width: int) -> np.ndarray:
    """Where in `band` each run of neighbours starts. A run fits a vector; one at the page's side is one pixel."""
    starts, count = np.empty(len(band) + 1, np.int64), 0
    limit = 0
    for site in range(len(band)):
        if site == 0 or band[site] != band[site - 1] + 1 or band[site] >= limit:
            x = uint32(band[site]) % uint32(width)
            limit = band[site] + (LANES if 0 < x < width - LANES else 1)
            starts[count] = site
            count += 1
    starts[count] = len(band)
    return starts[: count + 1]


@inline
def _row(phi: np.ndarray, y: int, west: int, x: int, east: int, whole: bool) -> Any:
    if whole:
        return simd.load(phi, (y, west)), simd.load(phi, (y, x)), simd.load(phi, (y, east))
    return simd.splat(phi[y, west]), simd.splat(phi[y, x]), simd.splat(phi[y, east])


@kernel
def _step(
    phi: np.ndarray,
    band: np.ndarray,
    runs: np.ndarray,
    force: np.ndarray,
    nu: float,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    moved = np.empty(LANES, float32)
    for run in range(start, stop):
        first, length = runs[run], runs[run + 1] - runs[run]
        (north, y, south), (west, x, east) = _around(band[first], phi.shape)
        nw, n, ne = _row(phi, north, west, x, east, length > 1)
        w, here, e = _row(phi, y, west, x, east, length > 1)
        sw, s, se = _row(phi, south, west, x, east, length > 1)
        px, py = (e - w) * 0.5, (s - n) * 0.5
        bend = (e + w - here * 2) * py * py + (s + n - here * 2) * px * px - px * py * (se + nw - ne - sw) * 0.5
        square = px * px + py * py + 0.01
        curvature = bend / (square * simd.sqrt(square))
        curvature = simd.where(curvature > -1, simd.where(curvature < 1, curvature, 1), -1)
        speed = simd.load(force, (first,)) / (here * here + 1) + curvature * nu
        simd.store(moved, (0,), here + speed * (1 / np.pi))
        for lane in range(uint64(length)):
            out[y, x + lane] = moved[lane]
