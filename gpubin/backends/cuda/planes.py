"""The level set's local linear models. Nothing here synchronises."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import over_items, over_page
from gpubin.backends.interface import Array


def fit_planes(grey: Array, magnitude: Array, phi: Array, cell: int, mu: float) -> Array:
    cells = tuple(-(-side // cell) for side in grey.shape)
    sums, planes = cupy.empty((2, 12, *cells), np.float32), cupy.empty((*cells, 2, 4), np.float32)
    over_page("planes.sum_cells", cells, grey, magnitude, phi, *grey.shape[::-1], cell, float(mu), sums)
    over_page("planes.solve_windows", cells, sums, cell, planes)
    return planes


def linear_force(grey: Array, magnitude: Array, planes: Array, cell: int, mu: float, band: Array) -> Array:
    force = cupy.empty(len(band), np.float32)
    over_items(
        "planes.linear_force", len(band), grey, magnitude, planes, *grey.shape[::-1], cell, float(mu), band, force
    )
    return force
