"""A few squares that stand for a whole page, drawn from where its result may be wrong."""

from dataclasses import dataclass

import numpy as np

from gpubin.checking.overview import grown, resized
from gpubin.lazy import cpu, cv2
from gpubin.networks.model import EVEN

_CELL = 8
_SIDE = 32
MARGIN = 4
_MOST = 64
# Beliefs further than this from even are sure. Sure ink still draws samples, as if it were this much unsure.
_SURE = 64
_INK = 0.05


@dataclass(frozen=True)
class Samples:
    """The squares, each with a margin, side by side in a strip on the host.

    `counted` masks out the margins. `stands_for` is how many of the page's squares each sample counts as, and `ink`
    how many pixels of ink all of those have.
    """

    grey: np.ndarray
    belief: np.ndarray
    counted: np.ndarray
    stands_for: np.ndarray
    ink: float

    def share(self, strip: np.ndarray) -> float:
        """What this would add up to over the whole page, for each pixel of ink."""
        totals = (strip * self.counted).sum(axis=0).reshape(len(self.stands_for), -1).sum(axis=1)
        return float(totals @ self.stands_for / self.ink)


def draw(grey: np.ndarray, belief: np.ndarray, pictures: np.ndarray | None) -> Samples | None:
    """Sample the page, mostly where the network was unsure. Gives None if there is no ink outside the pictures."""
    nearness = np.maximum(np.minimum(belief, ~belief), np.uint8(_SURE)) - np.uint8(_SURE)
    planes = nearness * np.uint8(256 // _SURE), (belief >= EVEN).view(np.uint8) * np.uint8(255)
    unsure, kept = (_in_squares(cpu.coarsen(plane, _CELL), _CELL, grey.shape) for plane in planes)
    if pictures is not None:
        plain = ~resized(grown(pictures, 1), kept.shape)
        unsure, kept = unsure * plain, kept * plain
    if not kept.any():
        return None
    # At even steps through the chances, so always the same ones.
    chances = unsure + _INK * kept
    ends = chances.cumsum()
    step = ends[-1] / _MOST
    chosen, times = np.unique(np.searchsorted(ends, (np.arange(_MOST) + 0.5) * step), return_counts=True)
    rows, columns = np.unravel_index(chosen, chances.shape)
    pixels, counted = _strip(rows, columns, grey.shape)
    strips = [plane.ravel()[pixels] for plane in (grey, belief)]
    stands_for = times * step / chances[rows, columns]
    return Samples(strips[0], strips[1], counted, stands_for, float(kept.sum()) * _CELL**2 / 255)


def _in_squares(cells: np.ndarray, cell: int, shape: tuple[int, ...]) -> np.ndarray:
    """The sum of each square's cells, to the nearest cell."""
    starts = [np.arange(0, extent, _SIDE) // cell for extent in shape]
    ends = [np.maximum(np.append(each[1:], count), each + 1) for each, count in zip(starts, cells.shape, strict=True)]
    sums = cv2.integral(cells)
    bands = sums[ends[0]] - sums[starts[0]]
    return np.asarray(bands[:, ends[1]] - bands[:, starts[1]])


def _strip(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.arange(-MARGIN, _SIDE + MARGIN)
    down, across = offsets[:, None, None] + _SIDE * rows[:, None], offsets + _SIDE * columns[:, None]
    inner = (offsets >= 0) & (offsets < _SIDE)
    pixels = down.clip(0, shape[0] - 1) * shape[1] + across.clip(0, shape[1] - 1)
    counted = (inner[:, None, None] & (down < shape[0])) & (inner & (across < shape[1]))
    return pixels.reshape(len(offsets), -1), counted.reshape(len(offsets), -1)
