"""The size at which a method works. Its constants suit strokes of a few pixels, whatever the scan's resolution."""

import math
from dataclasses import replace

import numpy as np

from gpubin.backends.interface import MAX_PIXELS, Array, Backend
from gpubin.errors import InputError
from gpubin.lazy import cv2
from gpubin.prepare import writing
from gpubin.steps.page import Drawn, Page

# FAIR scores best where the writing's softness is about the first. Within the others a page is left as it is, since any
# resampling costs something. They were set on DIBCO 2009 to 2014, reduced and enlarged.
_USUAL, _SMALLEST, _LARGEST = 2.1, 1.1, 3.2
# Writing is fine if it is sharp and under this width, or has this share of hairlines. Under this depth, noise seems so.
_NARROW, _HAIRLINES, _LEAST_DEPTH = 3.5, 0.065, 20
# Twice the size takes four times as long, so only a page up to A4 at 110 dpi is enlarged.
_MOST_ENLARGED = 1_200_000
# However soft a page is, its finest strokes stay this wide.
_NARROWEST, _MOST_REDUCED = 2.2, 8
# In a local step from ink to paper: where ink ends, and how far the method's verdict on a pixel moves that.
_INK_ENDS, _VERDICT = 0.56, 0.44


def of_writing(backend: Backend, page: Page, enlarges_under: float) -> float:
    may_enlarge = enlarges_under > 0 and page.grey.size <= _MOST_ENLARGED
    found = writing.of(backend, page, hairlines=may_enlarge)
    if not found:
        return 1
    if found.softness > _LARGEST:
        wanted = round(found.softness / _USUAL)
        return 1 / max(min(wanted, int(found.width / _NARROWEST), _MOST_REDUCED), 1)
    fine = (found.softness < _SMALLEST and found.width < _NARROW) or found.hairlines > _HAIRLINES
    return 2 if may_enlarge and fine and found.width < enlarges_under and found.depth >= _LEAST_DEPTH else 1


def resampled(backend: Backend, page: Page, factor: float) -> Page:
    shape = tuple(math.ceil(side * factor - 1e-6) for side in page.grey.shape)
    shape = tuple(max(side, 1) for side in shape)
    if math.prod(shape) > MAX_PIXELS:
        raise InputError(f"at a scale of {factor:g} the page would be above {MAX_PIXELS // 10**6} megapixels")

    def tones(plane: Array) -> Array:
        if step := _whole_step(shape, plane.shape):
            return backend.coarsen(plane, step)
        way = cv2.INTER_CUBIC if factor > 1 else cv2.INTER_AREA
        return backend.upload(cv2.resize(backend.download(plane), shape[::-1], interpolation=way))

    def mask(plane: Array | None, to: tuple[int, ...]) -> Array | None:
        if plane is None:
            return None
        resized = cv2.resize(backend.download(plane).view(np.uint8), to[::-1], interpolation=cv2.INTER_NEAREST)
        return backend.upload(resized.view(np.bool_))

    inside, panels = mask(page.inside, shape), mask(page.panels, tuple(-(-side // 2) for side in shape))
    return replace(page, grey=tones(page.grey), colour=tuple(map(tones, page.colour)), inside=inside, panels=panels)


def at_full_size(backend: Backend, drawn: Drawn, worked_on: Array, grey: Array) -> Drawn:
    """`drawn` is a mask that was made of `worked_on`, which is `grey` at another size."""
    if drawn.image.shape == grey.shape:
        return drawn
    ink, scan = backend.download(drawn.image), backend.download(grey)
    ink = _reduced(ink, scan) if ink.size > scan.size else _redrawn(ink, backend.download(worked_on), scan)
    return replace(drawn, image=backend.upload(ink))


def _whole_step(small: tuple[int, ...], large: tuple[int, ...]) -> int | None:
    """If one is the other in square blocks, of which the last may be cut off."""
    step = math.ceil(max(large) / max(small))
    return step if 1 < step <= 256 and small == tuple(-(-side // step) for side in large) else None


def _enlarged(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    step = _whole_step(plane.shape, shape)
    size = [step * side for side in plane.shape] if step else shape
    return np.asarray(cv2.resize(plane, size[::-1]))[: shape[0], : shape[1]]


def _level(grey: np.ndarray, share: float) -> np.ndarray:
    """So far from the darkest to the lightest of each pixel's neighbours."""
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
