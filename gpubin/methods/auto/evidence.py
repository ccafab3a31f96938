"""What the network is told of a page. Taught models name these inputs, so a change needs a new name beside this."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER, GREY_UNIT, MAP_CELL, Array, Backend
from gpubin.steps import levels, masks
from gpubin.steps.canny import Gradient
from gpubin.steps.page import Page

INPUTS = "evidence 1"
# Ink up to 40 pixels wide stands out from the near paper, and up to 320 from the wide paper.
_NEAR_REACH = 10
_WIDE_REACH = 20
_PEAK_REACH = 6
# The strongest ink is what this share of the page reaches: two lines on an empty leaf are enough.
_STRONGEST_SHARE = 5e-4
_STRONGEST_BLOCKS = 30
_FAINTEST = 0.03
_CLEAR_OF_BLACK = 2
# As shares of the paper's level: a wide area, and a thin one, that could be the scanner's bed; and black.
_DIM = 0.75
_DARK = 0.5
_BLACK = 0.17


class Levels(NamedTuple):
    """The page as a whole. Show-through is ink that is paler and softer than the page's strongest."""

    paper: float
    strong: float
    least: float
    paper_red: float
    paper_blue: float
    depth: float
    sharpness: float


@dataclass(frozen=True)
class Evidence:
    """`halves` has four values per 2x2 block: its mean, the paper near it, red and blue.

    `maps` has three per cell: the paper far around it, the darkest ink near it, and whether it is dark and joined to
    the scan's rim. `counts` is the histogram of the first.
    """

    grey: Array
    halves: Array
    maps: Array
    levels: Levels
    counts: np.ndarray

    @classmethod
    def gather(cls, backend: Backend, page: Page) -> "Evidence":
        half = backend.coarsen(page.grey, 2)
        near = masks.closed(backend, half, _NEAR_REACH)
        red, blue = (backend.coarsen(plane, 2) for plane in page.colour[::2]) if page.colour else (half, half)
        halves, darkness = backend.xp.stack([half, near, red, blue]), backend.darkness(half, near)
        counts = _histograms(backend, halves)
        found = _levels(backend, page, near, darkness, counts)

        cells = backend.coarsen(near, MAP_CELL)
        peaks = backend.coarsen(backend.dilate(darkness, _PEAK_REACH), MAP_CELL)
        rim = (
            backend.xp.zeros(cells.shape, np.bool_)
            if page.keep_border
            else _rim(backend, page, half, cells, found.paper)
        )
        maps = backend.xp.stack([masks.closed(backend, cells, _WIDE_REACH), peaks, rim.view(np.uint8)])
        return cls(page.grey, halves, maps, found, counts[0])

    def features(self, backend: Backend, top: int, left: int, rows: int, columns: int) -> Array:
        return backend.features(self.grey, self.halves, self.maps, self.levels, (top, left, rows, columns))


def _rim(backend: Backend, page: Page, half: Array, cells: Array, paper: float) -> Array:
    means = backend.coarsen(half, MAP_CELL)
    dark = (cells < int(_DIM * paper)) | (means < int(_DARK * paper))
    if page.panels is not None:
        dark = dark & ~(backend.coarsen(page.panels.view(np.uint8), MAP_CELL) > 0)
    # The near paper closes the gap between a headline and the rim, so the rim's own level decides.
    seeds = means < int(_DIM * paper)
    seeds[1:-1, 1:-1] = False
    return backend.grow(dark, seeds)


def _histograms(backend: Backend, halves: Array) -> np.ndarray:
    """Count the levels in every third row of each plane, in one wait for the device."""
    rows = halves[:, ::3].astype(np.uint16)
    for index in range(1, len(rows)):
        rows[index] += 256 * index
    return backend.histogram(rows, 256 * len(rows)).reshape(len(rows), 256)


def _leaf(backend: Backend, page: Page, near: Array, lightest: int) -> Array:
    """Mask the page without its border, other black ground, and the dark line that a scan may end in.

    Those would pass for the strongest ink, and pale writing would then be taken for show-through.
    """
    leaf = near > int(_BLACK * lightest)
    if page.inside is not None:
        leaf &= masks.halved(backend, page.inside)
    for side in masks.SIDES:
        leaf[side] = False
    return masks.erode(backend, leaf, _CLEAR_OF_BLACK)


def _levels(backend: Backend, page: Page, near: Array, darkness: Array, histograms: np.ndarray) -> Levels:
    counts, _, red, blue = histograms
    leaf: Array | None = _leaf(backend, page, near, levels.quantile(counts, 0.9))
    if not (depths := backend.histogram(darkness, 256, mask=leaf)).any():
        leaf, depths = None, backend.histogram(darkness, 256)
    tints = [(levels.quantile(each, 0.8) + 1) / (levels.quantile(counts, 0.8) + 1) for each in (red, blue)]
    share = 1 - min(max(_STRONGEST_SHARE, _STRONGEST_BLOCKS / near.size), 0.05)
    strong = max(levels.quantile(depths, share) / 255, _FAINTEST)
    steepest = Gradient.of_grey(backend, darkness, 0.1, leaf).quantile_above(-1, share) / (4 * GREY_UNIT * 255)
    # The lightest tenth of a scan may be the scanner's lid. The paper is no lighter than what lies around the ink.
    ink = darkness > int(128 * strong)
    around_ink = backend.histogram(near, 256, mask=ink if leaf is None else ink & leaf)
    paper = max(min(levels.quantile(each, 0.9) for each in (counts, around_ink) if each.any()), DARKEST_PAPER)
    least = max(0.2 * strong, _FAINTEST)
    return Levels(paper, strong, least, tints[0], tints[1], 0.7 + 0.7 * math.log(strong), 4 * (steepest / strong - 0.8))
