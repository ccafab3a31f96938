"""From a scan to its pages: cut to the leaf, levelled, and split at the gutter. When unsure, it does less."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.errors import InputError
from gpubin.lazy import cv2
from gpubin.networks import layout
from gpubin.prepare import leaf, skew
from gpubin.prepare.leaf import Sketch
from gpubin.steps import planes

UNSURE_OF_LEAF, UNSURE_OF_SLANT, UNSURE_OF_GUTTER = "unsure of the leaf", "unsure of the slant", "may be two pages"
# Top left, top right, bottom right and bottom left, as x and y. The scan's first pixel runs from 0 to 1.
Corners = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Framing:
    """`corners` stand in for cropping and levelling. With a `half`, only that page of a spread is wanted, from 1."""

    crop: bool = False
    deskew: bool = False
    split: bool = False
    right_to_left: bool = False
    corners: Corners | None = None
    half: int = 0


@dataclass(frozen=True)
class Frame:
    """Where a page lies on its scan."""

    corners: Corners
    flags: tuple[str, ...] = ()
    chosen: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Frame":
        return cls(_corners(0, 0, shape[1], shape[0]))

    @property
    def shape(self) -> tuple[int, int]:
        top, right, bottom, left = map(math.dist, self.corners, (*self.corners[1:], self.corners[0]))
        return max(round((left + right) / 2), 1), max(round((top + bottom) / 2), 1)

    @property
    def to_scan(self) -> np.ndarray:
        """The 3x3 matrix from the page's coordinates."""
        own = Frame.whole(self.shape).corners
        return np.asarray(cv2.getPerspectiveTransform(np.array(own, np.float32), np.array(self.corners, np.float32)))

    def from_scan(self, points: Corners) -> np.ndarray:
        return np.asarray(cv2.perspectiveTransform(np.array([points], float), np.linalg.inv(self.to_scan))[0])

    def window(self, shape: tuple[int, ...]) -> tuple[slice, slice] | None:
        """If it is made of a scan's own pixels."""
        (left, top), _, (right, bottom), _ = np.rint(self.corners).astype(int).tolist()
        exact = self.corners == _corners(left, top, right, bottom)
        fits = 0 <= left < right <= shape[1] and 0 <= top < bottom <= shape[0]
        return np.s_[top:bottom, left:right] if exact and fits else None

    def on_the_scan(self, shape: tuple[int, ...]) -> np.ndarray | None:
        """A mask of the page, if some of it lies beyond the scan's edge."""
        if all(0 <= x <= shape[1] and 0 <= y <= shape[0] for x, y in self.corners):
            return None
        outline = np.rint(16 * (self.from_scan(Frame.whole(shape).corners) - 0.5)).astype(np.int32)
        return np.asarray(cv2.fillConvexPoly(np.zeros(self.shape, np.uint8), outline, 1, shift=4)).view(np.bool_)


def frames(backend: Backend, samples: Array, framing: Framing) -> list[Frame]:
    """In the order in which they are read."""
    if framing.corners:
        return [_given(framing.corners, samples.shape)]
    if not (framing.crop or framing.deskew or framing.split):
        return [Frame.whole(samples.shape)]
    samples = samples.view(np.uint8) * np.uint8(255) if samples.dtype == np.bool_ else samples
    grey = backend.upload(planes.to_grey(samples))
    sketch = Sketch.of(backend, grey, layout.read(backend, grey, samples))
    gutter, doubtful = leaf.gutter(sketch) if framing.split else (None, False)
    height, width = grey.shape
    parts = [Frame.whole(grey.shape).corners]
    if gutter:
        top, bottom = (round(x * sketch.step) for x in gutter)
        parts = [
            ((0, 0), (top, 0), (bottom, height), (0, height)),
            ((top, 0), (width, 0), (width, height), (bottom, height)),
        ]
    found = [_frame(sketch, part, framing, (UNSURE_OF_GUTTER,) * doubtful) for part in parts]
    found = found[::-1] if framing.right_to_left else found
    if framing.half and len(found) < 2:
        raise InputError("with these settings it is not taken for a spread; switch split off, or give its corners")
    return [found[framing.half - 1]] if framing.half else found


def _frame(sketch: Sketch, part: Corners, framing: Framing, flags: tuple[str, ...]) -> Frame:
    own = sketch.within(np.array(part) / sketch.step)
    degrees, doubtful = skew.of(own.writing) if framing.deskew else (0.0, False)
    flags += (UNSURE_OF_SLANT,) * doubtful
    sine, cosine = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    level = np.array([[cosine, sine], [-sine, cosine]])
    points = np.array(part) @ level.T
    low, high = points.min(axis=0), points.max(axis=0)
    if framing.crop:
        box, doubtful = leaf.box(own, level)
        flags += (UNSURE_OF_LEAF,) * doubtful
        if box is not None:
            low, high = np.maximum(low, sketch.step * box[:2]), np.minimum(high, sketch.step * box[2:])
    corners = np.array(_corners(*np.floor(low + 1e-6), *np.ceil(high - 1e-6))) @ level
    return Frame(
        tuple((x, y) for x, y in (corners.round(2) + 0).tolist()), flags, {"deskewed": degrees} if degrees else {}
    )


def _given(corners: Corners, shape: tuple[int, ...]) -> Frame:
    outline, reach = np.array(corners, np.float32), max(shape[:2])
    if not (cv2.isContourConvex(outline) and cv2.contourArea(outline, oriented=True) >= 1):
        raise InputError("its corners must be the top left, top right, bottom right and bottom left, in that order")
    if (outline < -reach / 2).any() or (outline > np.array(shape[1::-1]) + reach / 2).any():
        raise InputError(f"its corners lie far outside the scan, which is {shape[1]}x{shape[0]}")
    return Frame(corners)


def _corners(left: float, top: float, right: float, bottom: float) -> Corners:
    return (left, top), (right, top), (right, bottom), (left, bottom)


def resampled(backend: Backend, samples: Array, frame: Frame) -> Array:
    """The page from a scan that is on the device."""
    # The operation counts from pixels' centres.
    shift = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
    matrix = tuple((np.linalg.inv(shift) @ frame.to_scan @ shift).ravel().tolist())
    if samples.dtype == np.bool_:
        return backend.warp(samples.view(np.uint8) * np.uint8(255), matrix, frame.shape) > 127
    return backend.warp(samples, matrix, frame.shape)
