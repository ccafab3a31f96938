"""What a taught model does to pages and parts that nobody corrected.

They have no truth, so two kinds of harm are sought that need none: paper that turns speckled, and plain dark writing
that vanishes.
"""

from typing import NamedTuple

import numpy as np

from gpubin import backends, pipeline
from gpubin.lazy import cpu
from gpubin.methods import auto
from gpubin.steps import levels, masks
from gpubin.steps.planes import to_grey
from gpubin.teaching.examples import Untouched

# A mark of at most so many pixels is a speck.
_SPECK = 12
# Writing that is newly found comes with some specks. More than this many, and than it has larger marks, is speckle.
_MOST_SPECKS = 300
# The share of the darker half of a page's ink that may vanish, as a stamp does when it was painted out.
_MOST_LOST = 0.15
_FEWEST_INK = 2000
_PAPER_REACH = 20


class Change(NamedTuple):
    """One page `before` and `after`, and the `harm` in that, if any."""

    page: Untouched
    before: np.ndarray
    after: np.ndarray
    specks: int
    harm: str | None


def of(page: Untouched, first: str, taught: str, taught_to_remove: float) -> Change:
    """`first` and `taught` are models' files. The examples have removed this share of their own darker ink."""
    before, after = (_ink(page, model) for model in (first, taught))
    free = np.ones_like(before) if page.painted is None else ~page.painted
    gained, lost = _marks_apart(after & free, before), _marks_apart(before & free, after)
    specks = int((gained <= _SPECK).sum() - (lost <= _SPECK).sum())
    share, harm = dark_share_lost(to_grey(page.samples), before & free, after), None
    if specks > max(_MOST_SPECKS, (gained > _SPECK).sum()):
        harm = f"{page.name} gains {specks} specks"
    elif share > _MOST_LOST + 2 * taught_to_remove:
        harm = f"{page.name} loses {share:.0%} of its darker writing"
    return Change(page, before, after, specks, harm)


def _ink(page: Untouched, model: str) -> np.ndarray:
    settings = pipeline.PageSettings(
        auto.AUTO, auto.AutoParams(negatives=False, model=model), page.keep_border, rated=False
    )
    return pipeline.process(page.samples, settings, backends.select("cpu"))[None].result.image


def _marks_apart(ink: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The areas of the marks of `ink` that do not touch the `other`."""
    return cpu.boxes(ink & ~cpu.grow(ink, ink & masks.dilate(cpu, other, 1)))[:, 4]


def dark_share_lost(grey: np.ndarray, before: np.ndarray, after: np.ndarray) -> float:
    """Strokes that only grow thinner do not count."""
    if before.sum() < _FEWEST_INK:
        return 0
    darkness = cpu.darkness(grey, masks.closed(cpu, grey, _PAPER_REACH))
    dark = before & (darkness >= levels.quantile(cpu.histogram(darkness, 256, mask=before), 0.5))
    return float((dark & ~masks.dilate(cpu, after, 3)).sum() / dark.sum())
