"""Masks: their morphology, by squares that reach so many pixels from their centre; their grids; and their sizes."""

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2

SIDES = (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1])


def dilate(backend: Backend, mask: Array, reach: int) -> Array:
    return backend.dilate(mask.view(np.uint8), reach).view(np.bool_)


def erode(backend: Backend, mask: Array, reach: int) -> Array:
    return backend.erode(mask.view(np.uint8), reach).view(np.bool_)


def closed(backend: Backend, grey: Array, reach: int) -> Array:
    """A grey page without its dark strokes, up to twice `reach` wide."""
    return backend.erode(backend.dilate(grey, reach), reach)


def halved(backend: Backend, mask: Array) -> Array:
    """Give a mask on the grid of `coarsen(page, 2)`."""
    return backend.coarsen(mask.view(np.uint8), 2) > 0


def doubled(backend: Backend, mask: Array, shape: tuple[int, ...]) -> Array:
    """A mask from the grid of `coarsen(page, 2)` on the page's own, a pixel wider."""
    return backend.upsample(mask.view(np.uint8))[: shape[0], : shape[1]] > 0


def spread(cells: np.ndarray, side: int, shape: tuple[int, ...]) -> np.ndarray:
    """Draw each cell, on the host, as a square of this side, cut to `shape`."""
    wide = cv2.resize(cells.astype(np.bool_).view(np.uint8), None, fx=side, fy=1, interpolation=cv2.INTER_NEAREST)
    return wide[:, : shape[1]].repeat(side, axis=0)[: shape[0]].view(np.bool_)


def count(backend: Backend, mask: Array) -> int:
    """CuPy's own would give the whole page to one block."""
    return int(np.count_nonzero(mask) if backend.xp is np else backend.histogram(mask.view(np.uint8), 2)[1])


def share(backend: Backend, mask: Array) -> float:
    return float(count(backend, mask) / mask.size)


def numbered(mask: np.ndarray, connectivity: int = 8) -> tuple[int, np.ndarray]:
    """Number the regions of a mask on the host. The count includes the background, which is 0."""
    return cv2.connectedComponents(mask.view(np.uint8), connectivity=connectivity)
