"""Pages that mislead any method which takes its thresholds from the page: blank, framed, negative, faint or grainy."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gpubin.backends.interface import GREY_UNIT, Array, Backend
from gpubin.steps import blank, levels, masks
from gpubin.steps.border import without_border
from gpubin.steps.canny import smoothed
from gpubin.steps.negative import looks_negative
from gpubin.steps.page import Notes, Page, Run

# Fainter pages are stretched towards this, for methods whose constants are in grey levels.
_USUAL_CONTRAST = 40


def guarded(
    border: bool = True,
    stretch: bool = False,
    paper: int | None = None,
    clears_border: bool = False,
    blur: float = 0.85,
) -> Callable[[Run], Run]:
    """A blank page, and the dark border of any page, come out as paper: False, or the grey level `paper`.

    With `clears_border`, the method does the second itself. Writing that shows only in a reduced copy has its grain
    blurred away, by `blur` times the root of the reduction.
    """
    nothing = np.False_ if paper is None else np.uint8(paper)

    def decorate(run: Run) -> Run:
        @functools.wraps(run)
        def guard(backend: Backend, page: Page, params: Any, notes: Notes) -> Array:
            page = without_border(backend, page) if border and not page.keep_border else page
            inside = page.inside
            if inside is not None:
                notes.border, notes.inside = 1 - masks.share(backend, inside), inside
            if stretch or not blank.plainly_written(backend, page.grey, inside):
                if not (edges := blank.clearest_edges(backend, page.grey, inside)):
                    return backend.xp.full(page.grey.shape, nothing, nothing.dtype)
                if blur and edges.reduced > 1:
                    sigma = notes.chosen["grain_blurred"] = round(blur * edges.reduced**0.5, 1)
                    page = _without_grain(backend, page, sigma)
                if stretch:
                    page = replace(page, grey=_stretched(backend, page.grey, inside, _USUAL_CONTRAST / edges.contrast))
            result = run(backend, page, params, notes)
            if inside is None or clears_border:
                return result
            return page.within(result) if paper is None else backend.xp.where(inside, result, nothing)

        return guard

    return decorate


def right_way_round(backend: Backend, page: Page, invert: bool, notes: Notes) -> Page:
    """A negative is inverted, or else warned of."""
    notes.negative = looks_negative(backend, page)
    if notes.negative and invert:
        notes.chosen["inverted"] = 1
        return replace(page, grey=~page.grey, colour=tuple(~plane for plane in page.colour))
    if notes.negative:
        notes.warnings.append("the page looks like a negative, with light writing on dark; --invert swaps the two")
    return page


def _without_grain(backend: Backend, page: Page, sigma: float) -> Page:
    grey, *colour = (
        ((smoothed(backend, plane, sigma) + GREY_UNIT // 2) // GREY_UNIT).astype(np.uint8)
        for plane in (page.grey, *page.colour)
    )
    return replace(page, grey=grey, colour=tuple(colour))


def _stretched(backend: Backend, grey: Array, inside: Array | None, gain: float) -> Array:
    if gain <= 1:
        return grey
    counts = backend.histogram(grey, 256, mask=inside)
    low, high = levels.quantile(counts, 1e-3), levels.quantile(counts, 1 - 1e-3)
    gain = min(gain, 200 / max(high - low, 1))
    return grey if gain <= 1 else ((grey.astype(np.float32) - high) * gain + 230.5).clip(0, 255).astype(np.uint8)
