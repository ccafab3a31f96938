"""The steps that a method wants done first. Each takes a `Prepared` page and gives another.

A page that is blank, framed, negative, faint or grainy misleads any method that takes its thresholds from the page.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gpubin.networks import layout
from gpubin.prepare import blank, border, colour, negative, scale, tones
from gpubin.prepare.state import Prepared, Step
from gpubin.steps import planes
from gpubin.steps.page import Page


def prepare(
    samples: np.ndarray, steps: Iterable[Step], keep_border: bool = False, inside: np.ndarray | None = None
) -> Prepared:
    """Run the steps on grey or RGB bytes, or on a 1-bit page's booleans.

    `inside` masks out what framing has found to be no part of the page.
    """
    if one_bit := samples.dtype == np.bool_:
        samples = samples.view(np.uint8) * np.uint8(255)
    grey, chosen = planes.to_grey(samples), dict[str, float]()
    if hidden := colour.find(samples, grey):
        grey, chosen["colour_darkened"] = colour.shown(samples, grey, hidden), round(hidden.lacking)
    page = Page(grey, keep_border=keep_border)
    prepared = Prepared(samples, grey, tones.counts_of(grey), page, one_bit, inside=inside, chosen=chosen)
    for step in steps:
        if prepared.settled is None:
            prepared = step(prepared)
    return prepared


def for_a_published_method(*more: Step, size: float = 1, stretch: bool = False) -> list[Step]:
    """List the usual steps. `size` is the one to work at, over the scan's; 0 takes it from the page's writing."""
    faint = [blank.measure, blank.settle, tones.blur_grain, tones.stretch_faint]
    plain = [blank.measure_unless_plain, blank.settle, tones.blur_grain]
    first = [negative.flag, tones.settle_bilevel, border.find_unless_kept, border.clear]
    return [*first, *more, *(faint if stretch else plain), scale.resize_to(size)]


def add_colour(prepared: Prepared) -> Prepared:
    return prepared.with_page(replace(prepared.page, colour=planes.to_planes(prepared.samples)))


def add_layout(prepared: Prepared) -> Prepared:
    return replace(prepared, layout=prepared.layout or layout.read(prepared.grey, prepared.samples))
