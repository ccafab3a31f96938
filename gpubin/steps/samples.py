"""A few squares that stand for a whole page of `auto`'s, drawn mostly from where it was unsure."""

from dataclasses import dataclass

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.steps.page import EVEN_BELIEF, Notes

_MOST, _CELL, _SIDE, MARGIN = 64, 8, 32, 4
# Beliefs further than this from even are sure. Sure ink still draws samples, as if it were this much unsure.
_SURE, _INK = 64, 0.05


@dataclass(frozen=True)
class Samples:
    """The squares, each with a margin, side by side in a strip. `grey` and `belief` are on the device.

    `pixels` are the strip's flat indices into the page, and `counted` masks out the margins. `stands_for` is how many
    of the page's squares each sample counts as, and `ink` how many pixels of ink all of those have.
    """

    grey: Array
    belief: Array
    pixels: np.ndarray
    counted: np.ndarray
    stands_for: np.ndarray
    ink: float

    def share(self, strip: np.ndarray) -> float:
        """What this would add up to over the whole page, for each pixel of ink."""
        totals = (strip * self.counted).sum(axis=0).reshape(len(self.stands_for), -1).sum(axis=1)
        return float(totals @ self.stands_for / self.ink)


def drawn(backend: Backend, grey: Array, notes: Notes) -> Samples | None:
    """Always the same ones; or None if there is no ink outside the pictures and the border."""
    belief: Array = notes.belief
    if notes.inside is not None:
        belief = belief * notes.inside.view(np.uint8)
    nearness = backend.xp.maximum(backend.xp.minimum(belief, ~belief), np.uint8(_SURE)) - np.uint8(_SURE)
    planes = nearness * np.uint8(256 // _SURE), (belief >= EVEN_BELIEF).view(np.uint8) * np.uint8(255)
    cells = [backend.download(backend.coarsen(plane, _CELL)) for plane in planes]
    with turns.on_host():
        plain = _without_pictures(notes, belief.shape)
        unsure, kept = (_in_squares(plane) * plain for plane in cells)
        if not kept.any():
            return None
        chances = (unsure + _INK * kept).ravel()
        ends = chances.cumsum()
        step = ends[-1] / _MOST
        chosen, times = np.unique(np.searchsorted(ends, (np.arange(_MOST) + 0.5) * step), return_counts=True)
        rows, columns = np.unravel_index(chosen, kept.shape)
        pixels, counted = _strip(rows, columns, belief.shape)
    indices, ink = backend.upload(pixels), float(kept.sum()) * _CELL**2 / 255
    return Samples(grey.ravel()[indices], belief.ravel()[indices], pixels, counted, times * step / chances[chosen], ink)


def _without_pictures(notes: Notes, shape: tuple[int, ...]) -> np.ndarray | bool:
    """Pictures are dithered, whatever the belief."""
    if notes.pictures is None or not notes.has_pictures:
        return True
    cells, side = notes.pictures
    rows, columns = (np.arange(0, extent, _CELL) // side for extent in shape)
    return np.asarray(_in_squares(cells[rows][:, columns]) == 0)


def _in_squares(cells: np.ndarray) -> np.ndarray:
    side = _SIDE // _CELL
    padded = np.pad(cells, [(0, -extent % side) for extent in cells.shape])
    bands = padded.reshape(-1, side, padded.shape[1]).sum(axis=1, dtype=np.int32)
    return np.asarray(sum(bands[:, column::side] for column in range(side)))


def _strip(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.arange(-MARGIN, _SIDE + MARGIN)
    down, across = offsets[:, None, None] + _SIDE * rows[:, None], offsets + _SIDE * columns[:, None]
    inner = (offsets >= 0) & (offsets < _SIDE)
    pixels = down.clip(0, shape[0] - 1) * shape[1] + across.clip(0, shape[1] - 1)
    counted = (inner[:, None, None] & (down < shape[0])) & (inner & (across < shape[1]))
    return pixels.reshape(len(offsets), -1), counted.reshape(len(offsets), -1)
