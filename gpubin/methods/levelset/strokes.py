"""The first step: a rough binarization, the stroke width, and the stroke map."""

from typing import Any

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.steps import levels, masks
from gpubin.steps.blur import wide_blur
from gpubin.steps.page import Page

_WIDTHS = range(3, 27, 2)
# The share of a patch that must be ink, for the spectrum and for the stroke map (the paper's Thr_a).
_SOLID = 0.9
_FULL = 0.7
_SAUVOLA_SIGMA = 12.0
_SAUVOLA_K = 0.42
# The page is normalised from this quantile, so that a few black specks do not make the rest look faint.
_DARKEST = 3e-3
# A patch's reach in stroke widths, and how many of the nine may be full.
_PATCH = 0.3
_LEAST = 2
_MOST = 8


def grid_sauvola(backend: Backend, page: Page) -> Array:
    """Sauvola's threshold, from statistics taken on a coarse grid and interpolated, on the normalised page."""
    counts = backend.histogram(page.grey, 256, mask=page.inside)
    black, dark, paper, lightest = (levels.quantile(counts, share) for share in (1e-4, _DARKEST, 0.5, 1 - 1e-4))
    # On a nearly empty page, `dark` is only the paper's noise.
    darkest = min(dark, (black + paper) // 2)
    u = (page.grey.astype(np.float32) - darkest) * (1 / max(lightest - darkest, 1))
    mean = wide_blur(backend, u, _SAUVOLA_SIGMA)
    deviation = backend.xp.sqrt(abs(wide_blur(backend, u * u, _SAUVOLA_SIGMA) - mean * mean))
    return page.within(u < mean * (1 + _SAUVOLA_K * (2 * deviation - 1)))


def stroke_width(backend: Backend, rough: Array) -> int:
    """Appendix A: the peak of the stroke width spectrum, divided by that of ideal strips, 1/w."""
    solid = [masks.count(backend, _filled(backend, rough, width // 2, _SOLID)) for width in _WIDTHS]
    widest_is = -np.diff(solid)
    return _WIDTHS[int(np.argmax(widest_is * _WIDTHS[:-1]))]


def stroke_map(backend: Backend, rough: Array, width: int) -> Array:
    """Equations 17 to 19: of nine patches around a stroke's pixel some are full of ink, but not all."""
    (rows, columns), step = rough.shape, width
    full = backend.xp.zeros((rows + 2 * step, columns + 2 * step), np.uint8)
    full[step:-step, step:-step] = _filled(backend, rough, int(_PATCH * width), _FULL)
    offsets = (0, step, 2 * step)
    down: Any = sum(full[y : y + rows] for y in offsets)
    score = sum(down[:, x : x + columns] for x in offsets)
    return rough & (score >= _LEAST) & (score <= _MOST)


def _filled(backend: Backend, mask: Array, reach: int, share: float) -> Array:
    return backend.count_around(mask, reach) > int(share * (2 * reach + 1) ** 2)
