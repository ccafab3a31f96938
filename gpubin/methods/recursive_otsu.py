"""Nina, "Text segmentation of historical degraded handwritten documents" (2010): Algorithms I and II.

docs/methods/recursive-otsu.md lists the departures from the thesis and what each is worth.
"""

from dataclasses import dataclass

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.methods import levels
from gpubin.methods.base import Method, Notes, Page
from gpubin.methods.filters import FlattenParams, bilateral, flatten
from gpubin.methods.guards import guarded
from gpubin.methods.params import choice

_D1 = 2
_D2 = {1: 30, 2: 26}
_HIGHEST = {1: 249, 2: 255}
# Ink is at least this many of the paper's deviations darker than it.
_CLEAR_OF_PAPER = 3.0
_SPECK = 1.0
_FAINT = 1.0
_GROWTH = 1.0


@dataclass(frozen=True)
class RecursiveOtsuParams(FlattenParams):
    variant: int = choice(2, (1, 2), "the thesis's Algorithm I or II")


@guarded(stretch=True)
def recursive_otsu(backend: Backend, page: Page, params: RecursiveOtsuParams, notes: Notes) -> Array:
    return (_algorithm_1 if params.variant == 1 else _algorithm_2)(backend, page, params.window, notes)


def _algorithm_1(backend: Backend, page: Page, window: int, notes: Notes) -> Array:
    background = backend.median(page.grey, window // 2)
    subtracted = 255 - (background - backend.xp.minimum(page.grey, background))
    smooth = bilateral(backend, subtracted, 10, 2)
    template = smooth <= _thresholds(backend, page, smooth, variant=1)[-1]
    grouped = bilateral(backend, bilateral(backend, smooth, 10, 3, ~template), 2, 2, template)
    notes.stage("background", lambda: background)
    notes.stage("template", lambda: template)
    notes.stage("filtered", lambda: grouped)
    thresholds = _thresholds(backend, page, grouped, variant=1)
    # Section 3.1.6: later layers count only where they connect to the first.
    return backend.grow(grouped <= thresholds[-1], page.within(grouped <= thresholds[0]))


def _algorithm_2(backend: Backend, page: Page, window: int, notes: Notes) -> Array:
    flat, background = flatten(backend, page, window)
    smooth = bilateral(backend, flat, 10, 2)
    ink = page.within(smooth <= _thresholds(backend, page, smooth, variant=2)[-1])
    notes.stage("background", lambda: background)
    notes.stage("filtered", lambda: smooth)
    notes.stage("thresholded", lambda: ink)
    return _despeckle(backend, page, ink, smooth)


def _thresholds(backend: Backend, page: Page, grey: Array, variant: int) -> list[int]:
    """Section 3.1.4: Otsu's threshold, and again on what is left, while every stopping rule allows."""
    counts = backend.histogram(grey, 256, mask=page.inside)
    # Algorithm I counts the threshold's own level as background.
    offset = 1 if variant == 1 else 0
    paper = levels.quantile(counts, 0.5)
    ceiling = int(paper - _CLEAR_OF_PAPER * max(paper - levels.quantile(counts, 0.3), 0.3) / 0.52)
    found = [levels.otsu_below(counts, ceiling)]
    first_layer = counts[: found[0] + 1].sum()
    while True:
        last = found[-1]
        threshold = last + 1 + levels.otsu(counts[last + 1 :]) - offset if last < 254 else last
        layer = counts[last + 1 : threshold + 1].sum()
        if not (0 < layer <= _GROWTH * first_layer and _D1 < threshold - last < _D2[variant]):
            return found
        if threshold > min(_HIGHEST[variant], ceiling):
            return found
        found.append(threshold)


def _despeckle(backend: Backend, page: Page, ink: Array, grey: Array) -> Array:
    """Section 3.2.3: drop regions that are both faint and small, each by Otsu's split of all regions."""
    regions, areas, sums = backend.measure_regions(ink, grey)
    if not len(areas):
        return ink
    paper = levels.quantile(backend.histogram(grey, 256, mask=page.inside), 0.5)
    contrast = np.maximum(paper - sums // areas, 0)
    size = (16 * np.log(areas)).astype(np.int64)
    faint = contrast <= _FAINT * levels.otsu(np.bincount(contrast))
    small = size <= _SPECK * levels.otsu(np.bincount(size))
    return backend.upload(np.concatenate([[False], ~(faint & small)]))[regions]


RECURSIVE_OTSU = Method(
    "recursive-otsu", "Otsu again and again on a flattened page (Nina)", RecursiveOtsuParams, recursive_otsu
)
