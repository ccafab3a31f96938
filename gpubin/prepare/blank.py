"""Whether a page has any marks that stand clear of its noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.steps import masks
from gpubin.steps.canny import FAINTEST_INK, Gradient, step_response

_SIGMA = 1.0
# Gaussian noise exceeds six times its median gradient at one pixel in 10^10.
_CLEAR_OF_NOISE = 6
_STRAY_SHARE = 1e-6
# Faint show-through just reaches that level here and there. Writing passes it by more, or in more places.
_WELL_CLEAR, _TRACE_SHARE = 1.4, 1e-3
_REDUCTIONS, _STROKE_REACH = (2, 4), 4
# In a reduced copy, fewer pixels of edge than this are a speck or a fibre. So they need be less clear of the noise; but
# faint show-through is clear of it too, so they must be some grey levels deep.
_WORD, _UNDER_GRAIN = 200, (4.5, 12)
_WORTH_A_BAND = 500_000


class Edges(NamedTuple):
    """Those that are clear of the noise: the height of the stronger in grey levels, their share of the page, and how
    many times it had to be reduced to show them."""

    contrast: float
    share: float
    reduced: int


def plainly_written(backend: Backend, grey: Array, inside: Array | None) -> bool:
    """Most pages show in a band across their middle that they are not blank, which spares a look at the rest."""
    if grey.size < _WORTH_A_BAND:
        return False
    band = np.s_[len(grey) // 2 : len(grey) * 9 // 16 + 1]
    gradient = Gradient.of_grey(backend, grey[band], _SIGMA, None if inside is None else inside[band])
    return bool(gradient.count_above(2 * _floor(gradient)) > _TRACE_SHARE * grey[band].size)


def clearest_edges(backend: Backend, grey: Array, inside: Array | None) -> Edges | None:
    """Those at full size, or failing any, those of the reduced copy that has the most."""
    found = edges(backend, grey, inside)
    if (first := next(found, None)) is None or first.reduced == 1:
        return first
    return max([first, *found], key=lambda each: each.share / each.reduced**2)


def edges(backend: Backend, grey: Array, inside: Array | None) -> Iterator[Edges]:
    """At each size that shows any, the largest first. A blank page has none."""
    for reduced, image, counted in _sizes(backend, grey, inside):
        gradient = Gradient.of_grey(backend, image, _SIGMA, counted)
        floor = _floor(gradient) if reduced == 1 else _floor(gradient, *_UNDER_GRAIN)
        above, well_above = (gradient.count_above(times * floor) for times in (1, _WELL_CLEAR))
        plenty, stray = above > _TRACE_SHARE * image.size, well_above > _STRAY_SHARE * image.size
        if (plenty or stray) if reduced == 1 else (plenty and above > _WORD):
            yield Edges(gradient.quantile_above(floor, 0.9) / step_response(1, _SIGMA), above / image.size, reduced)


def _sizes(backend: Backend, grey: Array, inside: Array | None) -> Iterator[tuple[int, Array, Array | None]]:
    """Grain averages out in a reduced copy, as it does to the eye. Only strokes count there, not stains or shade."""
    yield 1, grey, inside
    for reduced in _REDUCTIONS:
        grey, inside = backend.coarsen(grey, 2), None if inside is None else masks.halved(backend, inside)
        if min(grey.shape) > 2 * _STROKE_REACH:
            strokes = masks.closed(backend, grey, _STROKE_REACH) - grey
            yield reduced, _without_rim(backend, strokes), None if inside is None else _without_rim(backend, inside)


def _without_rim(backend: Backend, plane: Array) -> Array:
    """Shade that deepens towards the rim would pass for a stroke along it."""
    return backend.xp.ascontiguousarray(plane[_STROKE_REACH:-_STROKE_REACH, _STROKE_REACH:-_STROKE_REACH])


def _floor(gradient: Gradient, times_noise: float = _CLEAR_OF_NOISE, faintest: float = FAINTEST_INK) -> float:
    return max(times_noise * gradient.noise(), step_response(faintest, _SIGMA))
