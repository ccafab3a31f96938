"""Total variation. A launch does several steps on a tile in shared memory."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import TILE, over_page
from gpubin.backends.cuda.sums import sum_rows
from gpubin.backends.interface import TV_BATCH, Array


def tv_steps(grey: Array, dual: Array, beta: float, momenta: tuple[float, ...]) -> Array:
    for first in range(0, len(momenta), TV_BATCH):
        batch = map(float, momenta[first : first + TV_BATCH])
        previous, dual = dual, cupy.empty_like(dual)
        over_page("tv.tv_steps", grey.shape, grey, previous, float(beta), *batch, dual, tile=TILE)
    return dual


def tv_result(grey: Array, dual: Array, beta: float) -> tuple[Array, np.ndarray]:
    u, terms = cupy.empty(grey.shape, np.float32), cupy.empty((2, *grey.shape), np.float32)
    over_page("tv.tv_result", grey.shape, grey, dual, float(beta), u, terms)
    return u, sum_rows(terms.reshape(2, -1))
