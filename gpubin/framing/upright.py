"""Which way up a page is, by how its writing reads."""

from typing import NamedTuple

import numpy as np

from gpubin.lazy import cpu, cv2
from gpubin.networks import direction
from gpubin.steps import cutting

_TILE = 96
# A first look at a few tiles clears most pages, if so many cells of theirs read upright, and this share of their votes.
_FIRST_TILES = 3
_FIRST_CELLS = 25
_CLEARED = 0.8
# A cell is sure from this chance. A turn needs so many sure cells, and that share of all the votes.
_SURE = 0.6
_FEWEST_SURE = 25
_CERTAIN = 0.72
# A turn is suspected from so many votes.
_FEWEST_VOTES = 15


class Verdict(NamedTuple):
    """`turns` are the quarter turns clockwise that would set the page upright."""

    turns: int
    certain: bool


def of_page(grey: np.ndarray) -> Verdict:
    step = direction.step_for(grey.size)
    verdict = of_marks(direction.darkness_of(cpu.coarsen(grey, step)))
    if verdict.certain or step == 1:
        return verdict
    # Its only writing may be small, as a caption is.
    closer = of_marks(direction.darkness_of(cpu.coarsen(grey, step // 2)))
    return closer if closer.certain else verdict


def of_marks(darkness: np.ndarray, thorough: bool = True) -> Verdict:
    """Unless it is to be `thorough`, the whole page is read only if a first look suggests a turn."""
    if min(darkness.shape) < _TILE:
        darkness = cv2.copyMakeBorder(darkness, 0, _TILE, 0, _TILE, cv2.BORDER_CONSTANT)
    tiles = cutting.squares(darkness, _TILE)
    # The median of the weights passes over a tile that has only an edge or a rule.
    weights = np.median(tiles[:, ::3, ::3].reshape(len(tiles), 4, 8, 4, 8).std(axis=(2, 4)), axis=(1, 2))
    marked = np.flatnonzero(weights >= 0.3 * np.quantile(weights, 0.9))
    chosen = marked[np.unique(((np.arange(_FIRST_TILES) + 0.5) * len(marked) / _FIRST_TILES).astype(int))]
    votes = (direction.read(tiles[chosen].reshape(-1, _TILE)).chances()[0] ** 2).sum(axis=(0, 1))
    if votes[0] >= max(_CLEARED * votes.sum(), _FIRST_CELLS):
        return Verdict(0, True)
    if not thorough and votes[1:].max() < max(votes[0], _FEWEST_VOTES):
        return Verdict(0, False)
    forwards, mirrored = _read_each_way_up(darkness)
    votes, sure = (forwards**2).sum(axis=(0, 1)), (forwards > _SURE).sum(axis=(0, 1))
    if votes[lying := int(votes.argmax())] < _FEWEST_VOTES:
        return Verdict(0, False)
    # In a script that the network does not know, much reads as mirrored.
    enough = sure[lying] >= max(_FEWEST_SURE, np.count_nonzero(mirrored > _SURE) / 2)
    return Verdict(-lying % 4, bool(enough and votes[lying] >= _CERTAIN * votes.sum()))


def _read_each_way_up(darkness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average the chances over the page's four turns, so that the network's leaning to any one answer cancels out."""
    rows, columns = (side - side % direction.CELL for side in darkness.shape)
    forwards, mirrored = [], []
    for turns in range(4):
        ahead, behind = direction.read(np.ascontiguousarray(np.rot90(darkness[:rows, :columns], -turns))).chances()
        forwards.append(np.roll(np.rot90(ahead, turns), -turns, axis=2))
        mirrored.append(np.rot90(behind, turns).sum(axis=2))
    return np.mean(forwards, axis=0), np.mean(mirrored, axis=0)
