"""Nina, "Text segmentation of historical degraded handwritten documents" (2010): Algorithms I and II.

docs/methods/recursive-otsu.md lists the departures from the thesis and what each is worth.
"""

from dataclasses import dataclass

import numpy as np

from gpubin import prepare
from gpubin.backends.interface import Array, Backend
from gpubin.methods.base import Method
from gpubin.methods.filters import FlattenParams, bilateral, flatten
from gpubin.methods.params import choice, working_size
from gpubin.steps import levels
from gpubin.steps.page import MethodResult, Page

# The stopping rules of section 3.1.4; d2 is by algorithm.
_D1 = 2
_D2 = {1: 30, 2: 26}
_HIGHEST = 249
# The share of pixels that may lie outside the page's range of levels.
_OUTLIERS = 1e-5
_LAST_LAYER = 0.5


@dataclass(frozen=True)
class RecursiveOtsuParams(FlattenParams):
    variant: int = choice(2, (1, 2), "the thesis's Algorithm I or II")
    scale: float = working_size()


def recursive_otsu(backend: Backend, page: Page, params: RecursiveOtsuParams) -> MethodResult:
    return (_algorithm_1 if params.variant == 1 else _algorithm_2)(backend, page, params.window)


def _algorithm_1(backend: Backend, page: Page, window: int) -> MethodResult:
    background = backend.median(page.grey, window // 2)
    subtracted = 255 - (background - backend.xp.minimum(page.grey, background))
    smooth = bilateral(backend, subtracted, 10, 2)
    template = smooth <= _final(_thresholds(backend, page, smooth, variant=1))
    grouped = bilateral(backend, bilateral(backend, smooth, 10, 3, ~template), 2, 2, template)
    thresholds = _thresholds(backend, page, grouped, variant=1)
    # Section 3.1.6: later layers count only where they connect to the first.
    ink = backend.grow(grouped <= _final(thresholds), page.within(grouped <= thresholds[0]))
    return MethodResult(
        ink, stages={"background": lambda: background, "template": lambda: template, "filtered": lambda: grouped}
    )


def _algorithm_2(backend: Backend, page: Page, window: int) -> MethodResult:
    flat, background = flatten(backend, page, window)
    smooth = bilateral(backend, _normalise(backend, page, flat), 10, 2)
    ink = page.within(smooth <= _final(_thresholds(backend, page, smooth, variant=2)))
    stages = {"background": lambda: background, "filtered": lambda: smooth, "thresholded": lambda: ink}
    return MethodResult(_despeckle(backend, page, ink, smooth), stages=stages)


def _normalise(backend: Backend, page: Page, grey: Array) -> Array:
    """Section 3.2.2: scale to the full range, which is what the stopping rules' constants assume."""
    counts = backend.histogram(grey, 256, mask=page.inside)
    low, high = levels.quantile(counts, _OUTLIERS), levels.quantile(counts, 1 - _OUTLIERS)
    return ((grey.astype(np.float32) - low) * (255 / max(high - low, 64)) + 0.5).clip(0, 255).astype(np.uint8)


def _thresholds(backend: Backend, page: Page, grey: Array, variant: int) -> list[int]:
    """Section 3.1.4: Otsu's threshold, and again on what is left, while every stopping rule allows."""
    counts = backend.histogram(grey, 256, mask=page.inside)
    found = [_first_threshold(counts)]
    first_layer = counts[: found[0] + 1].sum()
    while (last := found[-1]) < 254:
        # Algorithm I counts the threshold's own level as background.
        threshold = last + 1 + levels.otsu(counts[last + 1 :]) - (variant == 1)
        adds_some = counts[last + 1 : threshold + 1].any()
        adds_less_than_first = counts[found[0] + 1 : threshold + 1].sum() <= first_layer
        if not (adds_some and adds_less_than_first and _D1 < threshold - last < _D2[variant] and threshold <= _HIGHEST):
            break
        found.append(threshold)
    return found


def _first_threshold(counts: np.ndarray) -> int:
    """Find the first threshold.

    On a nearly empty page Otsu splits the paper's noise; then only the levels clear of that are split.
    """
    threshold, paper = levels.otsu(counts), levels.quantile(counts, 0.5)
    deviation = max(paper - levels.quantile(counts, 0.4), 0.25) / 0.25
    # Dense print inflates the deviation, and one black speck the depth; noise is split only if both say so.
    depth = paper - levels.quantile(counts, _OUTLIERS)
    if paper - threshold > min(1.5 * deviation, 0.15 * depth):
        return threshold
    return levels.otsu(counts[: max(round(paper - 3 * deviation), 1)])


def _final(thresholds: list[int]) -> int:
    """The lighter part of the last layer is the blur around strokes, and is left out."""
    return (
        thresholds[0]
        if len(thresholds) == 1
        else round(thresholds[-2] + _LAST_LAYER * (thresholds[-1] - thresholds[-2]))
    )


def _despeckle(backend: Backend, page: Page, ink: Array, grey: Array) -> Array:
    """Section 3.2.3: drop regions that are both faint and small, each by Otsu's split of all regions."""
    regions, areas, sums = backend.measure_regions(ink, grey)
    if len(areas) < 2:
        return ink
    paper = levels.quantile(backend.histogram(grey, 256, mask=page.inside), 0.5)
    contrast = np.maximum(paper - sums // areas, 0)
    size = (16 * np.log(areas)).astype(np.int64)
    faint = contrast <= levels.otsu(np.bincount(contrast))
    small = size <= levels.otsu(np.bincount(size))
    return backend.upload(np.concatenate([[False], ~(faint & small)]))[regions]


RECURSIVE_OTSU = Method(
    "recursive-otsu",
    "Otsu again and again on a flattened page (Nina)",
    RecursiveOtsuParams,
    recursive_otsu,
    lambda params: prepare.for_a_published_method(size=params.scale, stretch=True),
    operations=("median", "bilateral", "measure_regions"),
)
