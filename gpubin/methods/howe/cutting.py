"""The cuts, on the host. Beyond the paper: a large page is tuned on a sample, and no pattern takes unbounded time."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpubin.backends.interface import LINK_DOWN, LINK_RIGHT
from gpubin.graphcut import GridCut, TooSlowError
from gpubin.methods.howe import tuning
from gpubin.steps.page import MethodResult

_TILE = 256
_TILES = 20
# Steps of the search for each pixel of the page. On the contests' pages a sweep takes under 60, and one cut under 3.
_STEPS_A_SWEEP = 70
_STEPS_A_CUT = 40
_FEWEST_STEPS = 5_000_000


class Terms(NamedTuple):
    """`links` are by high threshold."""

    grey: np.ndarray
    gain: np.ndarray
    links: dict[float, np.ndarray]


def once(terms: Terms, threshold: float, cost: int) -> MethodResult:
    """What is `chosen` is a cost that differs from the one asked for."""
    budget = max(_STEPS_A_CUT * terms.grey.size, _FEWEST_STEPS)
    try:
        return MethodResult(GridCut(terms.gain, terms.links[threshold], terms.grey, most_steps=budget).solve(cost))
    except TooSlowError:
        logging.getLogger("gpubin").warning(
            "howe: a page is too much like noise to be cut, so it is not smoothed (c=0)"
        )
        return MethodResult(terms.gain > 0, {"c": 0})


def tuned(terms: Terms, choose: Callable[[Sequence[tuning.Tuned]], tuning.Tuned], usual_cost: int) -> MethodResult:
    tried = _sample(terms) if terms.grey.size > 2 * _TILES * _TILE**2 and min(terms.grey.shape) >= _TILE else terms
    budget = max(_STEPS_A_SWEEP * terms.grey.size, _FEWEST_STEPS)

    def tune(threshold: float, stop: threading.Event) -> tuning.Tuned:
        return tuning.tune_cost(threshold, GridCut(tried.gain, tried.links[threshold], tried.grey, stop, budget).solve)

    try:
        candidates = tuning.sweep(tuple(terms.links), tune)
    except TooSlowError:
        logging.getLogger("gpubin").warning(f"howe: a page's pattern is too slow to tune, so it gets c={usual_cost}")
        drawn = once(terms, threshold := sorted(terms.links)[len(terms.links) // 2], usual_cost)
        return MethodResult(drawn.image, {"c": usual_cost, "t_hi": threshold, **drawn.chosen})
    best = choose(candidates)
    if tried is terms:
        drawn = MethodResult(np.unpackbits(best.labels, count=terms.grey.size).view(np.bool_).reshape(terms.grey.shape))
    else:
        drawn = once(terms, best.threshold, best.cost)
    curves = {"c": tuning.COSTS, **{f"t_hi={each.threshold}": each.instability.round(1) for each in candidates}}
    return MethodResult(
        drawn.image, {"c": best.cost, "t_hi": best.threshold, **drawn.chosen}, {"instability": lambda: curves}
    )


def _sample(terms: Terms) -> Terms:
    """Tiles in a column, with no links between them. Those with more edges are likelier to be taken."""
    rows, columns = (side // _TILE for side in terms.grey.shape)
    broken = terms.links[min(terms.links)][: rows * _TILE : 4, : columns * _TILE] != LINK_RIGHT | LINK_DOWN
    edges = broken.reshape(rows, -1, columns, _TILE).mean((1, 3)).ravel()
    ends = np.cumsum(
        np.minimum(edges, np.quantile(edges[edges > 0], 0.5) if edges.any() else 0) + edges.mean() / 4 + 1e-9
    )
    chosen = np.unique(np.searchsorted(ends, (np.arange(_TILES) + 0.5) * ends[-1] / _TILES))
    places = [
        np.s_[y * _TILE : (y + 1) * _TILE, x * _TILE : (x + 1) * _TILE]
        for y, x in zip(*divmod(chosen, columns), strict=True)
    ]

    def taken(plane: np.ndarray) -> np.ndarray:
        return np.vstack([plane[place] for place in places])

    links = {threshold: taken(each) for threshold, each in terms.links.items()}
    for each in links.values():
        each[_TILE - 1 :: _TILE] &= LINK_RIGHT
    return Terms(taken(terms.grey), taken(terms.gain), links)
