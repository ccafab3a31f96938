"""Pages with two tones only, with too much grain, or with too little contrast."""

from dataclasses import replace

import numpy as np

from gpubin.backends.interface import GREY_UNIT
from gpubin.lazy import cpu
from gpubin.prepare.state import Prepared
from gpubin.steps import levels
from gpubin.steps.canny import smoothed

# Fainter pages are stretched towards this, for methods whose constants are in grey levels.
_USUAL_CONTRAST = 40


def counts_of(grey: np.ndarray) -> np.ndarray:
    """Every third row is sample enough, unless it may be of a page that has two tones only."""
    counts = cpu.histogram(np.ascontiguousarray(grey[::3]), 256)
    return counts if np.count_nonzero(counts) > 2 else cpu.histogram(grey, 256)


def settle_bilevel(prepared: Prepared) -> Prepared:
    """A page that is black and white already is its own result."""
    used = np.flatnonzero(prepared.counts).tolist()
    if prepared.one_bit:
        return replace(prepared, settled=prepared.grey == 0)
    if len(used) == 2 and used[1] - used[0] >= 128:
        return replace(prepared, settled=prepared.grey == used[0])
    return prepared


def blur_grain(prepared: Prepared, strength: float = 0.85) -> Prepared:
    """Blur a page whose writing shows only in a reduced copy."""
    if not prepared.edges or prepared.edges.reduced == 1:
        return prepared
    page, sigma = prepared.page, round(strength * prepared.edges.reduced**0.5, 1)
    grey, *colour = (
        ((smoothed(cpu, plane, sigma) + GREY_UNIT // 2) // GREY_UNIT).astype(np.uint8)
        for plane in (page.grey, *page.colour)
    )
    return prepared.with_page(replace(page, grey=grey, colour=tuple(colour)), grain_blurred=sigma)


def stretch_faint(prepared: Prepared) -> Prepared:
    page, edges = prepared.page, prepared.edges
    if not edges or not edges.share or edges.contrast >= _USUAL_CONTRAST:
        return prepared
    counts = cpu.histogram(page.grey, 256, mask=page.inside)
    low, high = levels.quantile(counts, 1e-3), levels.quantile(counts, 1 - 1e-3)
    gain = min(_USUAL_CONTRAST / edges.contrast, 200 / max(high - low, 1))
    if gain <= 1:
        return prepared
    grey = ((page.grey.astype(np.float32) - high) * gain + 230.5).clip(0, 255).astype(np.uint8)
    return prepared.with_page(replace(page, grey=grey))
