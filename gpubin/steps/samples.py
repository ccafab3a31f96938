"""A few squares that stand for a whole page, drawn from where its result may be wrong."""

from dataclasses import dataclass

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import levels
from gpubin.steps.overview import Overview
from gpubin.steps.page import EVEN_BELIEF, Notes

_CELL, _SIDE, MARGIN = 8, 32, 4
# The most samples. Those of ink cost more, since the critic reads them.
_OF_BELIEF, _OF_INK = 64, 32
# Beliefs further than this from even are sure. Sure ink still draws samples, as if it were this much unsure.
_SURE, _INK = 64, 0.05
# At least this share of a leaf is bare, and shows its grain. Marks draw samples from so many times that, and in full.
_BARE_SHARE, _FINEST_GRAIN, _OVER_GRAIN = 0.3, 3, (2, 6)


@dataclass(frozen=True)
class Samples:
    """The squares, each with a margin, side by side in a strip. `grey` and `result` are on the device, and the
    second is a belief or a mask of ink, as the page's was.

    `pixels` are the strip's flat indices into the page, and `counted` masks out the margins. `stands_for` is how many
    of the page's squares each sample counts as, and `ink` how many pixels of ink all of those have.
    """

    grey: Array
    result: Array
    pixels: np.ndarray
    counted: np.ndarray
    stands_for: np.ndarray
    ink: float

    def share(self, strip: np.ndarray) -> float:
        """What this would add up to over the whole page, for each pixel of ink."""
        return float(self._totals(strip) @ self.stands_for / self.ink)

    def amid_most(self, strip: np.ndarray) -> int:
        """The flat index of a pixel amid the sample that has most of this."""
        side = len(self.pixels)
        return int(self.pixels[side // 2, self._totals(strip).argmax() * side + side // 2])

    def _totals(self, strip: np.ndarray) -> np.ndarray:
        return np.asarray((strip * self.counted).sum(axis=0).reshape(len(self.stands_for), -1).sum(axis=1))


def of_belief(backend: Backend, grey: Array, notes: Notes) -> Samples | None:
    """Mostly from where `auto` was unsure; or None if there is no ink outside the pictures and the border."""
    belief: Array = notes.belief
    if notes.inside is not None:
        belief = belief * notes.inside.view(np.uint8)
    nearness = backend.xp.maximum(backend.xp.minimum(belief, ~belief), np.uint8(_SURE)) - np.uint8(_SURE)
    planes = nearness * np.uint8(256 // _SURE), (belief >= EVEN_BELIEF).view(np.uint8) * np.uint8(255)
    cells = [backend.download(backend.coarsen(plane, _CELL)) for plane in planes]
    with turns.on_host():
        plain = _without_pictures(notes, grey.shape)
        unsure, kept = (_in_squares(plane, _CELL, grey.shape) * plain for plane in cells)
    if not kept.any():
        return None
    return _drawn(backend, grey, belief, unsure + _INK * kept, float(kept.sum()) * _CELL**2 / 255, _OF_BELIEF)


def of_ink(backend: Backend, grey: Array, ink: Array, view: Overview) -> Samples | None:
    """From the leaf's marks, kept or not; or None if it has none."""
    with turns.on_host():
        leaf = view.on_the_leaf.view(np.uint8)
        grain = levels.quantile(view.counts(leaf), _BARE_SHARE) + _FINEST_GRAIN
        marks = cv2.LUT(view.darkness, np.interp(np.arange(256) / grain, _OVER_GRAIN, (0, 255)).astype(np.uint8))
        chances = _in_squares(cv2.max(marks, view.ink) * leaf, view.cell, grey.shape)
        kept = cv2.sumElems(view.ink * leaf)[0] * view.cell**2 / 255
    if not chances.any():
        return None
    return _drawn(backend, grey, ink, chances, max(kept, 1), _OF_INK)


def _drawn(backend: Backend, grey: Array, result: Array, chances: np.ndarray, ink: float, most: int) -> Samples:
    """At even steps through the chances, so always the same ones."""
    with turns.on_host():
        ends = chances.cumsum()
        step = ends[-1] / most
        chosen, times = np.unique(np.searchsorted(ends, (np.arange(most) + 0.5) * step), return_counts=True)
        rows, columns = np.unravel_index(chosen, chances.shape)
        pixels, counted = _strip(rows, columns, grey.shape)
    indices, stands_for = backend.upload(pixels), times * step / chances[rows, columns]
    return Samples(grey.ravel()[indices], result.ravel()[indices], pixels, counted, stands_for, ink)


def _without_pictures(notes: Notes, shape: tuple[int, ...]) -> np.ndarray | bool:
    """Pictures are dithered, whatever the belief."""
    if notes.pictures is None or not notes.has_pictures:
        return True
    cells, side = notes.pictures
    return np.asarray(_in_squares(cells.view(np.uint8), side, shape) == 0)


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
