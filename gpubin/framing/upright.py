"""Which way up a page is, by how its writing reads."""

from typing import NamedTuple

import numpy as np

from gpubin.lazy import cpu, cv2
from gpubin.networks import direction
from gpubin.steps import cutting

_TILE = 96
# A first look at a few tiles clears most pages.
_FIRST_TILES = 3
_MOST_TILES = 20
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

    def sample(count: int) -> np.ndarray:
        return tiles[marked[np.unique(((np.arange(count) + 0.5) * len(marked) / count).astype(int))]]

    first = _votes(sample(_FIRST_TILES), 0)
    if first[0] >= _CERTAIN * max(first.sum(), _FEWEST_CELLS):
        return Verdict(0, True)
    # Each way up is tried, so that the network's leaning to any one answer cancels out.
    votes = np.mean([_votes(sample(_MOST_TILES), turns) for turns in range(4)], axis=0)
    shares = votes / max(votes.sum(), _FEWEST_CELLS)
    lying = int(shares.argmax())
    if shares[lying] < _SUSPECTED:
        return Verdict(0, False)
    return Verdict(-lying % 4, bool(shares[lying] >= _CERTAIN and shares[0] <= _STILL_UPRIGHT))


def _votes(tiles: np.ndarray, turns: int) -> np.ndarray:
    """The cells of writing that lie at each quarter turn, as found with the tiles turned clockwise so many times."""
    forwards, _ = direction.read(np.rot90(tiles, -turns, (1, 2)).reshape(-1, _TILE)).chances()
    return np.roll((forwards**2).sum(axis=(0, 1)), -turns)
