"""Whether a result lacks all the writing that is paler than a label or a ruler."""

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.rating.overview import Overview, darkness_of
from gpubin.steps import levels

# A mark is this many times as dark as the paper's grain, and at least this dark, in 255ths of the paper.
_OVER_GRAIN, _FAINTEST = 3, 10
# Such marks must cover this share of the scan, and be this many times the kept ink: to count at all, and in full.
_LEAST_SHARE, _TO_KEPT = 0.02, (0.6, 1.2)
# At half size, an edge's step over its mark's darkness: most show-through has less, and most writing more.
_SHARPNESS = (0.72, 0.82)
# In cells, the side of the sample whose edges are measured; and at half size, the widest stroke in it.
_SAMPLE, _STROKE = 48, 15


def outweighed(backend: Backend, grey: Array, view: Overview) -> tuple[float, tuple[int, ...]]:
    """How sure it is that something darker passed for the ink, from 0 to 1; and a box where the marks are densest."""
    plenty, top, left = _densest(view)
    if not plenty:
        return 0.0, ()
    cell = view.cell
    sample = grey[cell * top : cell * (top + _SAMPLE), cell * left : cell * (left + _SAMPLE)]
    half = backend.download(backend.coarsen(backend.xp.ascontiguousarray(sample), 2))
    sharpness = _sharpness(half, view.bare[top : top + _SAMPLE, left : left + _SAMPLE])
    return plenty * float(np.interp(sharpness, _SHARPNESS, (0, 1))), (cell * left, cell * top, *sample.shape[::-1])


def _densest(view: Overview) -> tuple[float, int, int]:
    """How far the marks outnumber the kept ink, from 0 to 1; and the corner of the sample, in cells."""
    counts = view.counts(view.bare)
    level = max(_OVER_GRAIN * (levels.quantile(counts, 0.5) + 1), _FAINTEST)
    count = counts[level + 1 :].sum()
    if count < _LEAST_SHARE * view.ink.size:
        return 0.0, 0, 0
    if not (plenty := float(np.interp(count / max(np.count_nonzero(view.ink > 64), 1), _TO_KEPT, (0, 1)))):
        return 0.0, 0, 0
    marks = ((view.darkness > level) & view.bare).astype(np.float32)
    density = cv2.blur(marks, (_SAMPLE, _SAMPLE), borderType=cv2.BORDER_CONSTANT)
    top, left = (max(int(index) - _SAMPLE // 2, 0) for index in np.unravel_index(density.argmax(), density.shape))
    return plenty, top, left


def _sharpness(half: np.ndarray, bare_cells: np.ndarray) -> float:
    bare = cv2.resize(bare_cells.view(np.uint8), half.shape[::-1], interpolation=cv2.INTER_NEAREST) > 0
    if not bare.any():
        return 0.0
    darkness = darkness_of(half, _STROKE).astype(np.float32)
    steps = np.hypot(cv2.Sobel(darkness, -1, 1, 0), cv2.Sobel(darkness, -1, 0, 1)) / 4
    return float(np.quantile(steps[bare], 0.98) / max(np.quantile(darkness[bare], 0.98), 1))
