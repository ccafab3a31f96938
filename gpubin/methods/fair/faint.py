"""Beyond the paper: faint ink beside strong ink.

One threshold serves the whole page, so pencil and faded typing fall under it, together with bleed-through. But ink on
the front is as sharp as the page's strong ink, and what comes through the leaf is blurred. Where the faint edges are
sharp, they are amplified to count as strong ones: in effect, a lower K for that part of the page.
"""

import numpy as np

from gpubin.backends import device_queue
from gpubin.backends.interface import EDGE_CELL, GAIN_UNIT, Array, Backend
from gpubin.lazy import cv2
from gpubin.steps.canny import Gradient, smoothed

# On the page at half size: about 1.8 pixels of the page itself.
_BROAD_SIGMA = 0.8
# An edge counts from this share of the strong edges' threshold, and from this many times the noise.
_LEAST_SHARE = 0.18
_LEAST_OVER_NOISE = 7.0
# What the faint edges of 3x3 cells need: a letter's worth of fine pixels, and a mean well above the noise.
_LEAST_LENGTH = 120
_MEAN_OVER_NOISE = 10.0
# Sharpness is the fine gradient over the broad one, as a share of the strong edges'. Less will do beside sure faint
# ink, and for edges above that share of the threshold, such as a stamp's.
_SHARP = 0.9
_SOFT = 0.82
_NEARLY_STRONG = 0.6
# The fine gradient over the broad one on the median contest page, for a page whose strong edges are not writing.
_USUAL_WRITING = 0.54
# Edges on more of the fine pixels than this are the dots of a tint.
_SCREENED = 0.11
# Edges that follow rows and columns for this share of their length are lines: among faint ones, and strong ones.
_STRAIGHT = 0.7
_FRAME = 0.65
# On squared paper: the share of the cells with a line, and the share of those with writing too.
_RULED = 0.05
_WRITTEN_OVER = 0.1
# The mean faint edge is brought to this many times the threshold.
_TARGET = 1.45
_MOST_GAIN = 8
_FLOOR_OVER_NOISE = 3.0


def floor(gradient: Gradient, low: float) -> float:
    """The ridges that no gain should bring up to the threshold `low`. Bare paper stays under this."""
    return min(max(_FLOOR_OVER_NOISE * gradient.noise(), low / _MOST_GAIN), low)


def amplify_sharp_edges(backend: Backend, grey: Array, ridges: Array, noise: float, high: float) -> None:
    """Change `ridges` in place. `high` is the threshold of strong edges."""
    broad = backend.gradient(smoothed(backend, backend.coarsen(grey, 2), _BROAD_SIGMA))

    def sum_edges() -> np.ndarray:
        low = max(_LEAST_SHARE * high, _LEAST_OVER_NOISE * noise)
        return backend.sum_edges(ridges, broad, *(min(int(level), 0xFFFF) for level in (low, high)))

    sums = sum_edges()
    with device_queue.on_host():
        length, fine, broadly, level, upright = sums[:, :, 1].sum(axis=(0, 1), dtype=np.float64)
    sharp = fine / broadly if fine and broadly else np.inf
    if level + upright > _FRAME * length:
        # The leaf's own edge, a frame or a ruler has set the threshold: the faint ink is all the writing that there is.
        noise, sharp = noise / 2, min(sharp, _USUAL_WRITING)
        sums = sum_edges()
    with device_queue.on_host():
        gains = _gains(sums, high, noise, sharp)
    if (gains > GAIN_UNIT).any():
        backend.amplify(ridges, backend.upload(gains))


def _gains(sums: np.ndarray, high: float, noise: float, sharp: float) -> np.ndarray:
    length, fine, broad, level, upright = (_around(sums[:, :, 0, index]) for index in range(5))
    mean = fine / np.maximum(length, 1)
    sharpness = fine / np.maximum(broad, 1) / sharp
    possible = (mean > _MEAN_OVER_NOISE * noise) & (_widened(length) <= _SCREENED * (3 * EDGE_CELL) ** 2)
    if _is_squared_paper(sums):
        possible &= level + upright <= _STRAIGHT * length
    apart = (mean > _NEARLY_STRONG * high) & (_around(sums[:, :, 1, 0]) < length / 4)
    sure = possible & (length >= _LEAST_LENGTH) & (sharpness >= np.where(apart, _SOFT, _SHARP))
    is_ink = sure | _widened(sure.view(np.uint8)).view(np.bool_) & possible & (sharpness >= _SOFT)
    wanted = np.minimum(_TARGET * high / np.maximum(mean, 1), high / (_MEAN_OVER_NOISE * noise))
    return np.asarray(GAIN_UNIT * np.where(is_ink, wanted, 1).clip(1, _MOST_GAIN), np.uint8)


def _is_squared_paper(sums: np.ndarray) -> bool:
    """Tell whether writing runs over faint lines of both directions.

    It keeps clear of a table's, and staves have one.
    """
    faint, strong = sums[:, :, 0], sums[:, :, 1]
    written = strong[..., 0] - strong[..., 3] - strong[..., 4] >= EDGE_CELL // 2
    lines = (faint[..., direction] >= 3 * EDGE_CELL // 4 for direction in (3, 4))
    return all(cells.mean() > _RULED and written[cells].mean() > _WRITTEN_OVER for cells in lines)


def _around(cells: np.ndarray) -> np.ndarray:
    return np.asarray(
        cv2.boxFilter(cells.astype(np.float32), -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    )


def _widened(cells: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.dilate(cells, np.ones((3, 3), np.uint8)))
