"""The scale at which the network sees a page: edges about a pixel sharp, and strokes about five wide."""

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.steps import levels, masks
from gpubin.steps.canny import Gradient
from gpubin.steps.page import Page

_FACTORS = (1, 2, 3, 4, 6, 8)
# At half the size, a sharp edge is no steeper per pixel and a soft one is twice as steep. A page is shrunk if
# that ratio is above the first figure, and further while it stays above the second.
_SOFT, _STILL_SOFT = 1.42, 1.25
_THINNEST, _WIDEST = 2.9, 16.0
_THIN_REACH = 5
# Doubling takes four times the memory, and a page of low resolution is not large.
_LARGEST_TO_DOUBLE = 6_000_000


def for_softness(backend: Backend, page: Page) -> int:
    """By how much the page is oversampled. This comes first: on soft edges FAIR's strokes are not to be trusted."""
    for factor in _FACTORS:
        steepness = [_steepness(backend, resized(backend, page, 1 / each)) for each in (factor, 2 * factor)]
        if steepness[1] <= (_SOFT if factor == 1 else _STILL_SOFT) * steepness[0]:
            break
    return factor


def for_strokes(backend: Backend, ink: Array, factor: int) -> float:
    """The scale to use, given the ink found on the page shrunk by `factor`."""
    area, outline = _measure(backend, ink)
    width = 2 * area / max(outline, 1)
    if width < _THINNEST and factor == 1 and ink.size <= _LARGEST_TO_DOUBLE:
        return 2
    # A picture or a headline raises the mean width too, and shrinking would cost the page its small print.
    if width <= _WIDEST or _measure(backend, _thin_part(backend, ink))[1] > outline / 2:
        return 1 / factor
    return 1 / min(round(factor * 2 * width / _WIDEST), _FACTORS[-1])


def _measure(backend: Backend, ink: Array) -> tuple[float, float]:
    """Area and outline. Steps along the axes overstate an outline by 4/pi."""
    counts = [backend.xp.count_nonzero(mask) for mask in (ink, ink[1:] != ink[:-1], ink[:, 1:] != ink[:, :-1])]
    area, down, across = backend.download(backend.xp.stack(counts))
    return float(area), float((down + across) * np.pi / 4)


def _thin_part(backend: Backend, ink: Array) -> Array:
    return ink & ~masks.dilate(backend, masks.erode(backend, ink, _THIN_REACH), 2 * _THIN_REACH)


def resized(backend: Backend, page: Page, scale: float) -> Page:
    """`scale` is 2, or one over a whole number."""
    if scale == 1:
        return page
    height, width = page.grey.shape

    def resize(plane: Array) -> Array:
        return _resampled(backend, plane.astype(np.float32), scale, (2 * height, 2 * width))

    # Means of whole numbers often end in exactly .5; rounding a little off it keeps the backends alike.
    grey = (resize(page.grey) + 0.499).astype(np.uint8)
    return Page(grey, inside=None if page.inside is None else resize(page.inside) > 0.999)


def restored(backend: Backend, image: Array, scale: float, shape: tuple[int, ...]) -> Array:
    return image if scale == 1 else _resampled(backend, image, 1 / scale, shape)


def _resampled(backend: Backend, image: Array, scale: float, enlarged_shape: tuple[int, ...]) -> Array:
    return (
        backend.enlarge(image, round(scale), enlarged_shape) if scale > 1 else backend.shrink(image, round(1 / scale))
    )


def _steepness(backend: Backend, page: Page) -> int:
    return levels.quantile(Gradient.of_grey(backend, page.grey, 0.6, page.inside).counts, 0.995)
