"""A page on its way through the steps that prepare it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gpubin.networks.layout import Layout
from gpubin.steps.page import Page


class Edges(NamedTuple):
    """The edges that stand clear of a page's noise.

    `contrast` is the height of the stronger ones in grey levels, `share` their share of the page, and `reduced` how
    many times the page had to be reduced to show them. A blank page has a `share` of 0.
    """

    contrast: float
    share: float
    reduced: int


@dataclass(frozen=True)
class Prepared:
    """All on the host. `samples` and `grey` are the scan, right way round, and `counts` is the histogram of `grey`.

    `page` is what the method gets. If a step finds the ink without any method, that is `settled`, and no later step
    runs. All that is not `inside` comes out white. `edges` is None where the page is plainly written.
    """

    samples: np.ndarray
    grey: np.ndarray
    counts: np.ndarray
    page: Page
    one_bit: bool = False
    settled: np.ndarray | None = None
    inside: np.ndarray | None = None
    negative: bool = False
    layout: Layout | None = None
    edges: Edges | None = None
    chosen: Mapping[str, float] = field(default_factory=dict)

    def with_page(self, page: Page, **chosen: float) -> "Prepared":
        return replace(self, page=page, chosen={**self.chosen, **chosen})


Step = Callable[[Prepared], Prepared]
