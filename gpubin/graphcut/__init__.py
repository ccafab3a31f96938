"""An exact minimum cut on a 4-connected grid whose links all cost the same, kept up as that cost rises."""

import math
import threading

import numpy as np

from gpubin.graphcut import search

# Searching hands control back to Python after about this many steps, so that Ctrl-C is heard.
_SLICE = 200_000


class StoppedError(Exception):
    pass


class TooSlowError(Exception):
    pass


class GridCut:
    """Minimises  c * (links cut)  -  sum of `gain` over the pixels labelled True.

    `gain` is int16 within +-8000, and `links` has the bits LINK_RIGHT and LINK_DOWN. Of several minimum cuts
    it gives the one with the fewest True pixels, so the answer does not depend on how it was reached.

    `potential` is a hint that changes only the speed: a uint8 image whose Laplacian, doubled, is most of
    `gain`. The flow along its gradient then settles most pixels before any search.

    All its searches together may take `most_steps`. Steps are counted, not seconds, so every machine gives up alike.
    """

    def __init__(
        self,
        gain: np.ndarray,
        links: np.ndarray,
        potential: np.ndarray,
        stop: threading.Event | None = None,
        most_steps: float = math.inf,
    ) -> None:
        self._shape, self._stop, self._cost = gain.shape, stop, -1
        self._steps_left = most_steps
        self._start = gain, links, potential
        self._graph: search.Graph | None = None

    def solve(self, cost: int) -> np.ndarray:
        """The labels at c = `cost`, which may only rise from call to call: the flow then stays feasible."""
        if not self._cost <= cost <= search.MAX_COST:
            raise ValueError(f"the cost must rise, up to {search.MAX_COST}")
        if self._graph is None:
            self._graph = search.Graph.empty(self._start[0].size)
            search.preflow(self._graph, *self._start, cost)
        self._cost = cost
        search.activate(self._graph, self._shape[1])
        while self._stop is None or not self._stop.is_set():
            if search.augment_some(self._graph, self._shape[1], cost, _SLICE):
                return np.asarray(self._graph.parent != search.FREE).reshape(self._shape)
            self._steps_left -= _SLICE
            if self._steps_left < 0:
                raise TooSlowError
        raise StoppedError
