"""Which way up a page is, by how its writing reads."""

from typing import NamedTuple

import numpy as np

from gpubin.lazy import cpu, cv2
from gpubin.networks import direction
from gpubin.steps import cutting

_TILE = 96
# A first look at a few tiles clears most pages.
_FIRST_TILES = 3
_MOST_TILES = 30
# A verdict needs this many cells of writing.
_FEWEST_CELLS = 12
# The share of those that must agree: to suspect a turn, and to make one. No more than the last may read upright.
_SUSPECTED = 0.4
_CERTAIN = 0.65
_STILL_UPRIGHT = 0.15


class Verdict(NamedTuple):
    """`turns` are the quarter turns clockwise that would set the page upright."""

    turns: int
    certain: bool


def of_page(grey: np.ndarray) -> Verdict:
    return of_marks(direction.darkness_of(cpu.coarsen(grey, direction.step_for(grey.size))))


def of_marks(darkness: np.ndarray) -> Verdict:
    if min(darkness.shape) < _TILE:
        darkness = cv2.copyMakeBorder(darkness, 0, _TILE, 0, _TILE, cv2.BORDER_CONSTANT)
    tiles = cutting.squares(darkness, _TILE)
    # The median of the weights passes over a tile that has only an edge or a rule.
    weights = np.median(tiles[:, ::3, ::3].reshape(len(tiles), 4, 8, 4, 8).std(axis=(2, 4)), axis=(1, 2))
    marked = np.flatnonzero(weights >= 0.3 * np.quantile(weights, 0.9))
    for count in (_FIRST_TILES, _MOST_TILES):
        chosen = marked[np.unique(((np.arange(count) + 0.5) * len(marked) / count).astype(int))]
        forwards, _ = direction.read(tiles[chosen].reshape(-1, _TILE)).chances()
        votes = (forwards**2).sum(axis=(0, 1))
        shares = votes / max(votes.sum(), _FEWEST_CELLS)
        if shares[0] >= _CERTAIN:
            return Verdict(0, True)
    lying = int(shares.argmax())
    if shares[lying] < _SUSPECTED:
        return Verdict(0, False)
    return Verdict(-lying % 4, bool(shares[lying] >= _CERTAIN and shares[0] <= _STILL_UPRIGHT))
