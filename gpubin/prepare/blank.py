"""Whether a page has any marks that stand clear of its noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpubin.lazy import cpu
from gpubin.prepare.state import Edges, Prepared
from gpubin.steps import masks
from gpubin.steps.canny import FAINTEST_INK, Gradient, step_response

_SIGMA = 1.0
# Gaussian noise exceeds six times its median gradient at one pixel in 10^10.
_CLEAR_OF_NOISE = 6
_STRAY_SHARE = 1e-6
# Faint show-through just reaches that level here and there. Writing passes it by more, or in more places.
_WELL_CLEAR = 1.4
_TRACE_SHARE = 1e-3
_REDUCTIONS = (2, 4)
_STROKE_REACH = 4
# In a reduced copy, fewer pixels of edge than this are a speck or a fibre. So they need be less clear of the noise; but
# faint show-through is clear of it too, so they must be some grey levels deep.
_WORD = 200
_UNDER_GRAIN = (4.5, 12)
_WORTH_A_BAND = 500_000


def measure(prepared: Prepared) -> Prepared:
    return replace(prepared, edges=_clearest_edges(prepared.grey, prepared.inside) or Edges(0, 0, 1))


def measure_unless_plain(prepared: Prepared) -> Prepared:
    return prepared if _plainly_written(prepared.grey, prepared.inside) else measure(prepared)


def settle(prepared: Prepared) -> Prepared:
    """A page with no edges is white."""
    if prepared.edges and not prepared.edges.share:
        return replace(prepared, settled=np.zeros(prepared.grey.shape, np.bool_))
    return prepared


def _plainly_written(grey: np.ndarray, inside: np.ndarray | None) -> bool:
    """Most pages show in a band across their middle that they are not blank, which spares a look at the rest."""
    if grey.size < _WORTH_A_BAND:
        return False
    band = np.s_[len(grey) // 2 : len(grey) * 9 // 16 + 1]
    gradient = Gradient.of_grey(cpu, grey[band], _SIGMA, None if inside is None else inside[band])
    return bool(gradient.count_above(2 * _floor(gradient)) > _TRACE_SHARE * grey[band].size)


def _clearest_edges(grey: np.ndarray, inside: np.ndarray | None) -> Edges | None:
    """Give the edges at full size, or failing any, those of the reduced copy that has the most."""
    found = edges(grey, inside)
    if (first := next(found, None)) is None or first.reduced == 1:
        return first
    return max([first, *found], key=lambda each: each.share / each.reduced**2)


def edges(grey: np.ndarray, inside: np.ndarray | None) -> Iterator[Edges]:
    """Give the edges at each size that shows any, the largest first. A blank page has none."""
    for reduced, image, counted in _sizes(grey, inside):
        gradient = Gradient.of_grey(cpu, image, _SIGMA, counted)
        floor = _floor(gradient) if reduced == 1 else _floor(gradient, *_UNDER_GRAIN)
        above, well_above = (gradient.count_above(times * floor) for times in (1, _WELL_CLEAR))
        plenty, stray = above > _TRACE_SHARE * image.size, well_above > _STRAY_SHARE * image.size
        if (plenty or stray) if reduced == 1 else (plenty and above > _WORD):
            yield Edges(gradient.quantile_above(floor, 0.9) / step_response(1, _SIGMA), above / image.size, reduced)


def _sizes(grey: np.ndarray, inside: np.ndarray | None) -> Iterator[tuple[int, np.ndarray, np.ndarray | None]]:
    """Grain averages out in a reduced copy, as it does to the eye. Only strokes count there, not stains or shade."""
    yield 1, grey, inside
    for reduced in _REDUCTIONS:
        grey, inside = cpu.coarsen(grey, 2), None if inside is None else masks.halved(cpu, inside)
        if min(grey.shape) > 2 * _STROKE_REACH:
            strokes = masks.closed(cpu, grey, _STROKE_REACH) - grey
            yield reduced, _without_rim(strokes), None if inside is None else _without_rim(inside)


def _without_rim(plane: np.ndarray) -> np.ndarray:
    """Shade that deepens towards the rim would pass for a stroke along it."""
    return np.ascontiguousarray(plane[_STROKE_REACH:-_STROKE_REACH, _STROKE_REACH:-_STROKE_REACH])


def _floor(gradient: Gradient, times_noise: float = _CLEAR_OF_NOISE, faintest: float = FAINTEST_INK) -> float:
    return max(times_noise * gradient.noise(), step_response(faintest, _SIGMA))
