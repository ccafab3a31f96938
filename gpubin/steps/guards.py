"""Pages that mislead any method which takes its thresholds from the page: blank, framed, negative or very faint."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.steps import levels, masks
from gpubin.steps.border import without_border
from gpubin.steps.canny import Gradient, step_response
from gpubin.steps.negative import looks_negative
from gpubin.steps.page import Notes, Page, Run

# Quantisation alone leaves steps of one grey level.
FAINTEST_INK = 1.5

_SIGMA = 1.0
# Gaussian noise exceeds six times its median gradient at one pixel in 10^10.
_CLEAR_OF_NOISE = 6
_STRAY_SHARE = 1e-6
# Faint show-through just reaches that level here and there. Writing passes it by more, or in more places.
_WELL_CLEAR, _TRACE_SHARE = 1.4, 1e-3
# Fainter pages are stretched towards this, for methods whose constants are in grey levels.
_USUAL_CONTRAST = 40
_WORTH_A_BAND = 500_000


def guarded(
    border: bool = True, stretch: bool = False, paper: int | None = None, clears_border: bool = False
) -> Callable[[Run], Run]:
    """A blank page, and the dark border of any page, come out as paper: False, or the grey level `paper`.

    With `clears_border`, the method does the second itself.
    """
    nothing = np.False_ if paper is None else np.uint8(paper)

    def decorate(run: Run) -> Run:
        @functools.wraps(run)
        def guard(backend: Backend, page: Page, params: Any, notes: Notes) -> Array:
            page = without_border(backend, page) if border and not page.keep_border else page
            inside = page.inside
            if inside is not None:
                notes.border, notes.inside = 1 - masks.share(backend, inside), inside
            if stretch or not _plainly_written(backend, page):
                contrast = _edge_contrast(backend, page.grey, inside)
                if not contrast:
                    return backend.xp.full(page.grey.shape, nothing, nothing.dtype)
                if stretch:
                    page = replace(page, grey=_stretched(backend, page.grey, inside, _USUAL_CONTRAST / contrast))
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


def _plainly_written(backend: Backend, page: Page) -> bool:
    """Most pages show in a band across their middle that they are not blank, which spares a look at the rest."""
    if page.grey.size < _WORTH_A_BAND:
        return False
    band = np.s_[len(page.grey) // 2 : len(page.grey) * 9 // 16 + 1]
    gradient = Gradient.of_grey(backend, page.grey[band], _SIGMA, None if page.inside is None else page.inside[band])
    return bool(gradient.count_above(2 * _floor(gradient)) > _TRACE_SHARE * page.grey[band].size)


def _floor(gradient: Gradient) -> float:
    return max(_CLEAR_OF_NOISE * gradient.noise(), step_response(FAINTEST_INK, _SIGMA))


def _edge_contrast(backend: Backend, grey: Array, inside: Array | None) -> float:
    """In grey levels, the height of the stronger edges among those clear of the noise; 0 if there are none."""
    gradient = Gradient.of_grey(backend, grey, _SIGMA, inside)
    floor = _floor(gradient)
    above, well_above = (gradient.count_above(times * floor) / grey.size for times in (1, _WELL_CLEAR))
    if above <= _STRAY_SHARE or (above <= _TRACE_SHARE and well_above <= _STRAY_SHARE):
        return 0
    return gradient.quantile_above(floor, 0.9) / step_response(1, _SIGMA)


def _stretched(backend: Backend, grey: Array, inside: Array | None, gain: float) -> Array:
    if gain <= 1:
        return grey
    counts = backend.histogram(grey, 256, mask=inside)
    low, high = levels.quantile(counts, 1e-3), levels.quantile(counts, 1 - 1e-3)
    gain = min(gain, 200 / max(high - low, 1))
    return grey if gain <= 1 else ((grey.astype(np.float32) - high) * gain + 230.5).clip(0, 255).astype(np.uint8)
