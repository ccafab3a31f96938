"""FAIR's post-filter, and the way back from the fine grid."""

import cupy
import numpy as np

from gpubin.backends.cuda.launch import TILE, over_page
from gpubin.backends.interface import CELL, Array


def drop_suspects(image: Array, labels: Array, close: int, lean: int, black: int, rounds: int) -> None:
    for _ in range(rounds):
        _round(image, labels, close, lean, black)


def _round(image: Array, labels: Array, close: int, lean: int, black: int) -> None:
    roles = cupy.empty_like(labels)
    over_page("postfilter.mark_samples", labels.shape, labels, roles, tile=TILE)
    over_page("postfilter.drop_suspects", labels.shape, image, roles, close, lean, black, labels, tile=(CELL, CELL))


def halve(labels: Array) -> Array:
    ink = cupy.empty((labels.shape[0] // 2, labels.shape[1] // 2), np.bool_)
    over_page("postfilter.halve", ink.shape, labels, ink)
    return ink
