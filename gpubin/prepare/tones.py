"""Pages with two tones only, with too much grain, or with too little contrast."""

from dataclasses import replace

import numpy as np

from gpubin.backends.interface import GREY_UNIT, Array, Backend
from gpubin.steps import levels
from gpubin.steps.canny import smoothed
from gpubin.steps.page import Page

# Fainter pages are stretched towards this, for methods whose constants are in grey levels.
_USUAL_CONTRAST = 40


def bilevel_ink(grey: Array, counts: np.ndarray, one_bit: bool) -> Array | None:
    """The ink of a page that is black and white already."""
    if one_bit:
        return grey == 0
    used = np.flatnonzero(counts)
    return grey == int(used[0]) if len(used) == 2 and used[1] - used[0] >= 128 else None


def without_grain(backend: Backend, page: Page, sigma: float) -> Page:
    grey, *colour = (
        ((smoothed(backend, plane, sigma) + GREY_UNIT // 2) // GREY_UNIT).astype(np.uint8)
        for plane in (page.grey, *page.colour)
    )
    return replace(page, grey=grey, colour=tuple(colour))


def stretched(backend: Backend, page: Page, contrast: float) -> Page:
    if contrast >= _USUAL_CONTRAST:
        return page
    counts = backend.histogram(page.grey, 256, mask=page.inside)
    low, high = levels.quantile(counts, 1e-3), levels.quantile(counts, 1 - 1e-3)
    gain = min(_USUAL_CONTRAST / contrast, 200 / max(high - low, 1))
    if gain <= 1:
        return page
    return replace(page, grey=((page.grey.astype(np.float32) - high) * gain + 230.5).clip(0, 255).astype(np.uint8))
