"""Local linear models of ink and paper. A cell's twelve sums are one vector, taken about the cell's own centre."""

import numpy as np
from numpy import float32, uint32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.interface import EDGE_SCALE, FIT_REACH, LEAST_WEIGHT
from gpubin.backends.threads import in_bands
from gpubin.jit import inline, relaxed_kernel

_N, _X, _Y, _U, _XX, _XY, _YY, _XU, _YU, _G, _GX, _GY = range(12)
_SIDE = 2 * FIT_REACH + 1


def fit_planes(grey: np.ndarray, magnitude: np.ndarray, phi: np.ndarray, cell: int, mu: float) -> np.ndarray:
    planes = np.empty((*grey[::cell, ::cell].shape, 2, 4), float32)
    in_bands(_fit, len(planes), grey, magnitude, phi, cell, float32(mu), planes, least=8 * _SIDE)
    return planes


@inline
def _slopes(grey: np.ndarray, y: int, x: int) -> tuple[float32, float32]:
    height, width = grey.shape
    across = float32(grey[y, min(x + 1, width - 1)]) - float32(grey[y, max(x - 1, 0)])
    along = float32(grey[min(y + 1, height - 1), x]) - float32(grey[max(y - 1, 0), x])
    return float32(0.5) * across, float32(0.5) * along


@relaxed_kernel
def _pixel_terms(grey: np.ndarray, magnitude: np.ndarray, mu: float, y: int, out: np.ndarray) -> None:
    """For one row: u, mu g, and mu g times each slope."""
    above, row, below, edges = grey[max(y - 1, 0)], grey[y], grey[min(y + 1, len(grey) - 1)], magnitude[y]
    u, g, gx, gy, last = out[0], out[1], out[2], out[3], len(row) - 1
    for x in range(len(row)):
        u[x], g[x] = row[x], mu / (float32(1) + float32(edges[x]) * float32(1 / EDGE_SCALE))
    for x in range(len(row)):
        gy[x] = float32(0.5) * g[x] * (float32(below[x]) - float32(above[x]))
    for x in range(last - 1):
        gx[x + 1] = float32(0.5) * g[x + 1] * (u[x + 2] - u[x])
    for x in (0, last):
        gx[x] = float32(0.5) * g[x] * (u[min(x + 1, last)] - u[max(x - 1, 0)])


@relaxed_kernel
def _sum_cells(
    grey: np.ndarray, magnitude: np.ndarray, phi: np.ndarray, cell: int, mu: float, row: int, sums: np.ndarray
) -> None:
    height, width = grey.shape
    centre, zero, one = float32((cell - 1) / 2), float32(0), float32(1)
    # A pixel's terms are a sum of fixed vectors: two for its place in the cell, and three for the gradient.
    by_place, lanes = simd.zeros((cell, 2, simd.LANES)), np.eye(simd.LANES, dtype=float32)
    for_g, for_gx, for_gy = simd.load(lanes, (_G, 0)), simd.load(lanes, (_GX, 0)), simd.load(lanes, (_GY, 0))
    pixels = np.empty((4, width), float32)
    for y in range(row * cell, min(row * cell + cell, height)):
        _pixel_terms(grey, magnitude, mu, y, pixels)
        for place in range(cell):
            dx, dy = float32(place) - centre, float32(y - row * cell) - centre
            simd.store(by_place, (place, 0, 0), simd.pack((one, dx, dy, zero, dx * dx, dx * dy, dy * dy)))
            simd.store(by_place, (place, 1, 0), simd.pack((zero, zero, zero, one, zero, zero, zero, dx, dy)))
        levels = phi[y]
        for column in range(-(-width // cell)):
            ink, paper = simd.load(sums, (column + FIT_REACH, 0, 0)), simd.load(sums, (column + FIT_REACH, 1, 0))
            for i in range(uint64(min(cell, width - column * cell))):
                x = uint64(column * cell) + i
                terms = simd.load(by_place, (i, 0, 0)) + simd.load(by_place, (i, 1, 0)) * pixels[0, x]
                terms += for_g * pixels[1, x] + for_gx * pixels[2, x] + for_gy * pixels[3, x]
                if levels[x] <= -1:
                    paper += terms
                else:
                    share = _heaviside(min(levels[x], one))
                    ink, paper = ink + terms * share, paper + terms * (one - share)
            simd.store_all(sums, (column + FIT_REACH, 0, 0), (ink, paper))


@inline
def _heaviside(x: float) -> float32:
    """Equation 5 within -1 to 1. The sine is its series to the 15th power: exact in float32, and no call."""
    square, series = float32(np.pi**2) * x * x, float32(1)
    for power in range(15, 1, -2):
        series = float32(1) - series * square * float32(1 / (power * (power - 1)))
    return min(float32(0.5) * (float32(1) + x + x * series), float32(1))


@relaxed_kernel
def _fit(
    grey: np.ndarray,
    magnitude: np.ndarray,
    phi: np.ndarray,
    cell: int,
    mu: float,
    planes: np.ndarray,
    start: int,
    stop: int,
) -> None:
    rows, columns = planes.shape[:2]
    ring = simd.zeros((_SIDE, columns + 2 * FIT_REACH, 2, simd.LANES))
    # Per column of cells, their sums weighted by powers 0, 1 and 2 of the vertical offset; then per window.
    down, window = simd.zeros((columns + 2 * FIT_REACH, 2, 3, simd.LANES)), simd.zeros((6, simd.LANES))
    zero = simd.splat(float32(0))
    for ahead in range(max(start - FIT_REACH, 0), stop + FIT_REACH):
        ring[ahead % _SIDE].fill(0)
        if ahead < rows:
            _sum_cells(grey, magnitude, phi, cell, mu, ahead, ring[ahead % _SIDE])
        row = ahead - FIT_REACH
        if row < start:
            continue
        oldest = (row - FIT_REACH) % _SIDE
        for column in range(len(down)):
            for side in range(2):
                plain = by_y = by_yy = zero
                for j in range(_SIDE):
                    sums = simd.load(ring, (oldest + j - (_SIDE if oldest + j >= _SIDE else 0), column, side, 0))
                    offset = float32((j - FIT_REACH) * cell)
                    plain, by_y, by_yy = plain + sums, by_y + sums * offset, by_yy + sums * (offset * offset)
                for power, vector in enumerate((plain, by_y, by_yy)):
                    simd.store(down, (column, side, power, 0), vector)
        for column in range(columns):
            for side in range(2):
                plain = by_x = by_y = by_xx = by_xy = by_yy = zero
                for i in range(_SIDE):
                    sums, sums_y = simd.load(down, (column + i, side, 0, 0)), simd.load(down, (column + i, side, 1, 0))
                    offset = float32((i - FIT_REACH) * cell)
                    plain, by_x, by_xx = plain + sums, by_x + sums * offset, by_xx + sums * (offset * offset)
                    by_y, by_xy = by_y + sums_y, by_xy + sums_y * offset
                    by_yy += simd.load(down, (column + i, side, 2, 0))
                for power, vector in enumerate((plain, by_x, by_y, by_xx, by_xy, by_yy)):
                    simd.store(window, (power, 0), vector)
                for index, value in enumerate(_solve(window)):
                    planes[row, column, side, index] = value


@inline
def _solve(window: np.ndarray) -> tuple[float, float, float, float]:
    """Rows of `window` are the cells' sums weighted by 1, X, Y, XX, XY and YY of the cells' offsets."""
    count = np.float64(window[0, _N])
    if count < 0.5:
        return 0.0, 0.0, 0.0, 0.0
    scale = 1 / count
    mx, my, mu = (window[0, _X] + window[1, _N]) * scale, (window[0, _Y] + window[2, _N]) * scale, window[0, _U] * scale
    ridge = window[0, _G] * scale + 1e-2
    xx = (window[0, _XX] + 2 * window[1, _X] + window[3, _N]) * scale - mx * mx + ridge
    xy = (window[0, _XY] + window[1, _Y] + window[2, _X] + window[4, _N]) * scale - mx * my
    yy = (window[0, _YY] + 2 * window[2, _Y] + window[5, _N]) * scale - my * my + ridge
    xu = (window[0, _XU] + window[1, _U] + window[0, _GX]) * scale - mx * mu
    yu = (window[0, _YU] + window[2, _U] + window[0, _GY]) * scale - my * mu
    b, c = (xu * yy - yu * xy) / (xx * yy - xy * xy), (yu * xx - xu * xy) / (xx * yy - xy * xy)
    return mu - b * mx - c * my, b, c, count


def linear_force(
    grey: np.ndarray, magnitude: np.ndarray, planes: np.ndarray, cell: int, mu: float, band: np.ndarray
) -> np.ndarray:
    force = np.empty(len(band), float32)
    in_bands(_force, len(band), grey, magnitude, planes, cell, float32(mu), band, force, least=8192)
    return force


@relaxed_kernel
def _force(
    grey: np.ndarray,
    magnitude: np.ndarray,
    planes: np.ndarray,
    cell: int,
    mu: float,
    band: np.ndarray,
    force: np.ndarray,
    start: int,
    stop: int,
) -> None:
    centre = float32((cell - 1) / 2)
    for site in range(start, stop):
        y, x = divmod(uint32(band[site]), uint32(grey.shape[1]))
        (row, dy), (column, dx) = divmod(y, uint32(cell)), divmod(x, uint32(cell))
        g = mu / (float32(1) + float32(magnitude[y, x]) * float32(1 / EDGE_SCALE))
        (ux, uy), difference = _slopes(grey, np.int64(y), np.int64(x)), float32(0)
        for side in range(2):
            a, b, c = planes[row, column, side, 0], planes[row, column, side, 1], planes[row, column, side, 2]
            error = a + b * (float32(dx) - centre) + c * (float32(dy) - centre) - float32(grey[y, x])
            difference = error * error + g * ((b - ux) * (b - ux) + (c - uy) * (c - uy)) - difference
        force[site] = difference if min(planes[row, column, 0, 3], planes[row, column, 1, 3]) >= LEAST_WEIGHT else 0
