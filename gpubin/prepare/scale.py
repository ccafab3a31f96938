"""The size at which a method works. Its constants suit strokes of a few pixels, whatever the scan's resolution."""

import math
from dataclasses import replace

import numpy as np

from gpubin.backends.interface import MAX_PIXELS
from gpubin.errors import InputError
from gpubin.lazy import cpu, cv2
from gpubin.prepare import writing
from gpubin.prepare.state import Prepared, Step
from gpubin.steps.page import MethodResult, Page

# FAIR scores best where the writing's softness is about the usual one. Between the other two a page is left as it is,
# since any resampling costs something. They were set on DIBCO 2009 to 2014, reduced and enlarged.
_USUAL = 2.1
_SHARPEST = 1.15
_SOFTEST = 3.2
# Sharp writing is fine if its strokes are under this width, and its letters under that height.
_NARROW = 3.5
_LOW = 60
# Writing is also fine if it has this share of hairlines. Under this depth, noise seems so.
_HAIRLINES = 0.065
_LEAST_DEPTH = 20
# Twice the size takes four times as long, so only a page up to A4 at 110 dpi is enlarged.
_MOST_ENLARGED = 1_200_000
# However soft a page is, its finest strokes stay this wide and its letters this high.
_NARROWEST = 2.2
_LOWEST = 14
_LOWEST_IN_GRAIN = 24
_MOST_REDUCED = 8
# Letters that are soft but small are blurred. An unsharp mask of this strength parts their strokes again.
_SHARPENING = 1.5
# In a local step from ink to paper: where ink ends, and how far the method's verdict on a pixel moves that.
_INK_ENDS = 0.56
_VERDICT = 0.44


def resize_to(size: float) -> Step:
    """The step that brings the page to this size, over the scan's; 0 takes it from the page's writing."""

    def resize(prepared: Prepared) -> Prepared:
        # Grain would pass for fine writing, and sharpening would bring it back.
        grainy = "grain_blurred" in prepared.chosen
        may_enlarge = prepared.grey.size <= _MOST_ENLARGED and not grainy
        found = None if size else writing.of(prepared.page, hairlines=may_enlarge)
        factor = size or _factor(found, may_enlarge, _LOWEST_IN_GRAIN if grainy else _LOWEST)
        if found and factor == 1 and found.softness > _SOFTEST and not grainy:
            return _sharpened(prepared, found.softness)
        if factor == 1:
            return prepared
        return prepared.with_page(_resampled(prepared.page, factor), scale=round(factor, 3))

    return resize


def add_reduced(prepared: Prepared) -> Prepared:
    """Add a reduced copy, for a method that reads large writing on a reduced page, and draws it at the page's own
    size."""
    page, factor = prepared.page, _factor(writing.of(prepared.page, hairlines=False), may_enlarge=False)
    if factor == 1:
        return prepared
    return prepared.with_page(replace(page, colour=(), resized=_resampled(page, factor)), scale=round(factor, 3))


def _factor(found: writing.Writing | None, may_enlarge: bool, lowest: float = _LOWEST) -> float:
    if not found:
        return 1
    if found.softness > _SOFTEST:
        most = min(found.width / _NARROWEST, found.height / lowest, _MOST_REDUCED)
        return 1 / max(min(round(found.softness / _USUAL), int(most)), 1)
    is_small = found.softness < _SHARPEST and found.width < _NARROW and found.height < _LOW
    fine = is_small or found.hairlines > _HAIRLINES
    return 2 if may_enlarge and fine and found.depth >= _LEAST_DEPTH else 1


def _sharpened(prepared: Prepared, softness: float) -> Prepared:
    """Sharpen a smoothed copy, so that noise is not sharpened too."""
    near, far = (cv2.GaussianBlur(prepared.page.grey, (0, 0), share * softness) for share in (0.25, 0.7))
    grey = cv2.addWeighted(near, 1 + _SHARPENING, far, -_SHARPENING, 0)
    return prepared.with_page(replace(prepared.page, grey=grey), sharpened=round(softness, 1))


def _resampled(page: Page, factor: float) -> Page:
    shape = tuple(math.ceil(side * factor - 1e-6) for side in page.grey.shape)
    shape = tuple(max(side, 1) for side in shape)
    if math.prod(shape) > MAX_PIXELS:
        raise InputError(f"at a scale of {factor:g} the page would be above {MAX_PIXELS // 10**6} megapixels")

    def tones(plane: np.ndarray) -> np.ndarray:
        if step := _whole_step(shape, plane.shape):
            return cpu.coarsen(plane, step)
        way = cv2.INTER_CUBIC if factor > 1 else cv2.INTER_AREA
        return cv2.resize(plane, shape[::-1], interpolation=way)

    def mask(plane: np.ndarray | None, to: tuple[int, ...]) -> np.ndarray | None:
        if plane is None:
            return None
        resized = cv2.resize(plane.view(np.uint8), to[::-1], interpolation=cv2.INTER_NEAREST)
        return resized.view(np.bool_)

    inside, panels = mask(page.inside, shape), mask(page.panels, tuple(-(-side // 2) for side in shape))
    return replace(page, grey=tones(page.grey), colour=tuple(map(tones, page.colour)), inside=inside, panels=panels)


def at_full_size(result: MethodResult, worked_on: np.ndarray, grey: np.ndarray) -> MethodResult:
    """`result` is a mask that was made of `worked_on`, which is `grey` at another size."""
    if result.image.shape == grey.shape:
        return result
    ink, scan = result.image, grey
    ink = _reduced(ink, scan) if ink.size > scan.size else _redrawn(ink, worked_on, scan)
    return replace(result, image=ink)


def _whole_step(small: tuple[int, ...], large: tuple[int, ...]) -> int | None:
    """If one is the other in square blocks, of which the last may be cut off."""
    step = math.ceil(max(large) / max(small))
    return step if 1 < step <= 256 and small == tuple(-(-side // step) for side in large) else None


def _enlarged(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    step = _whole_step(plane.shape, shape)
    size = [step * side for side in plane.shape] if step else shape
    return np.asarray(cv2.resize(plane, size[::-1]))[: shape[0], : shape[1]]


def _level(grey: np.ndarray, share: float) -> np.ndarray:
    """Give the level that lies this share of the way from the darkest to the lightest of each pixel's neighbours."""
    square = np.ones((3, 3), np.uint8)
    return np.asarray(cv2.addWeighted(cv2.erode(grey, square), 1 - share, cv2.dilate(grey, square), share, 0))


def _reduced(ink: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """The scan decides a pixel that is half covered."""
    cover = cv2.resize(ink.view(np.uint8) * np.uint8(255), grey.shape[::-1], interpolation=cv2.INTER_AREA)
    return np.asarray((cover > 160) | ((cover > 96) & (grey <= _level(grey, _INK_ENDS + 0.04))))


def _redrawn(ink: np.ndarray, small: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """Within a pixel of the method's edges, the scan's own pixels decide."""
    mask = ink.view(np.uint8)
    level = cv2.copyTo(_level(small, _INK_ENDS + _VERDICT), mask, _level(small, _INK_ENDS - _VERDICT))
    level = cv2.GaussianBlur(level, (3, 3), 0.65)  # Or the small mask's steps would show as bumps.
    cover = _enlarged(mask * np.uint8(255), grey.shape)
    return np.asarray(((grey <= _enlarged(level, grey.shape)) & (cover > 8)) | (cover > 250))
