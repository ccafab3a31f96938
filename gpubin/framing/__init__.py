"""From a scan to its pages: set upright, split at the gutter, cut to the leaf, levelled and flattened.

Where a step is unsure, it does less, and flags the page.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpubin.errors import InputError
from gpubin.framing import bend, gutter, leaf, margins, skew, upright
from gpubin.framing.frame import Frame, Points, as_points, box_corners
from gpubin.framing.outline import traced
from gpubin.framing.sketch import Sketch
from gpubin.lazy import cv2
from gpubin.steps import planes

UNSURE_OF_LEAF = "unsure of the leaf"
UNSURE_OF_SLANT = "unsure of the slant"
UNSURE_OF_GUTTER = "may be two pages"
UNSURE_OF_TURN = "may be turned"


@dataclass(frozen=True)
class Framing:
    """What is done to a page. `corners` stand in for cropping and levelling."""

    crop: bool = False
    deskew: bool = False
    dewarp: bool = False
    corners: Points | None = None


@dataclass(frozen=True)
class Division:
    """What is done to a scan as a whole.

    A person may give its `turns`, in quarters clockwise, and may `force` a split, at a `gutter` through two points.
    """

    upright: bool = False
    split: bool = False
    right_to_left: bool = False
    turns: int | None = None
    force: bool = False
    gutter: Points | None = None


class Parts:
    """A scan, upright, and divided into its pages. `sides` are theirs, in reading order; one page has the side None."""

    def __init__(self, samples: np.ndarray, division: Division) -> None:
        self._samples = samples.view(np.uint8) * np.uint8(255) if samples.dtype == np.bool_ else samples
        self._grey: np.ndarray | None = None
        self._sketch: Sketch | None = None
        self._turns, self._flags = division.turns or 0, tuple[str, ...]()
        if division.turns is None and division.upright:
            verdict = upright.of_page(self.grey)
            self._turns, self._flags = (verdict.turns, ()) if verdict.certain else (0, (UNSURE_OF_TURN,))
        height, width = np.rot90(samples, self._turns).shape[:2]
        self._outlines: dict[str | None, Points] = {None: box_corners(0, 0, width, height)}
        if division.split and (line := self._gutter(division)):
            top, bottom = (float(np.clip(round(x), 1, width - 1)) for x in line)
            self._outlines = {
                "left": ((0, 0), (top, 0), (bottom, height), (0, height)),
                "right": ((top, 0), (width, 0), (width, height), (bottom, height)),
            }
        self.sides = list(self._outlines)[:: -1 if division.right_to_left else 1]

    @property
    def grey(self) -> np.ndarray:
        self._grey = planes.to_grey(self._samples) if self._grey is None else self._grey
        return self._grey

    @property
    def sketch(self) -> Sketch:
        self._sketch = self._sketch or traced(Sketch.of(self.grey, self._samples, self._turns))
        return self._sketch

    def _gutter(self, division: Division) -> tuple[float, float] | None:
        """Find where the gutter meets the top and the bottom of the upright scan."""
        turned = self._upright_frame()
        if division.gutter:
            (x0, y0), (x1, y1) = turned.from_scan(division.gutter).tolist()
            if abs(y1 - y0) <= abs(x1 - x0):
                raise InputError("its gutter must run from the page's top to its bottom; turn the page first")
            slope = (x1 - x0) / (y1 - y0)
            return x0 - slope * y0, x0 + slope * (turned.shape[0] - y0)
        found = gutter.find(self.sketch)
        if found.certain or division.force:
            return found.top * self.sketch.step, found.bottom * self.sketch.step
        self._flags += (UNSURE_OF_GUTTER,) if found.possible else ()
        return None

    def _upright_frame(self) -> Frame:
        return Frame.whole(self._samples.shape).turned(self._turns)

    def frame(self, side: str | None, framing: Framing) -> Frame:
        if framing.corners:
            return Frame(checked(framing.corners, self._samples.shape))
        outline = np.array(self._outlines[side])
        if framing.crop or framing.deskew or framing.dewarp:
            frame = _framed(self.sketch, outline, framing)
        else:
            frame = Frame(box_corners(*outline.min(axis=0), *outline.max(axis=0)))
        margin = None if frame.margin is None else np.rot90(frame.margin, self._turns)
        chosen = {"turned": 90 * self._turns} if self._turns else {}
        corners = as_points(self._upright_frame().to_scan(frame.corners))
        return Frame(corners, frame.bend, self._flags + frame.flags, {**chosen, **frame.chosen}, margin)


def _framed(sketch: Sketch, outline: np.ndarray, framing: Framing) -> Frame:
    """The page within this outline, on the upright scan."""
    part = cv2.fillConvexPoly(np.zeros_like(sketch.leaf), np.rint(outline / sketch.step).astype(np.int32), (1,)) > 0
    own, flags = sketch.within(part), list[str]()
    degrees, unsure_of_slant = skew.of(own.writing) if framing.deskew or framing.dewarp else (0.0, False)
    sine, cosine = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    level = np.array([[cosine, sine], [-sine, cosine]])
    low, high = (outline @ level.T).min(axis=0), (outline @ level.T).max(axis=0)
    found = leaf.find(sketch, part) if framing.crop or framing.dewarp else None
    if framing.crop and found:
        box = sketch.step * leaf.box(own, found, level)
        low, high = np.maximum(low, box[:2]), np.minimum(high, box[2:])
    if framing.crop and (not found or found.unsure):
        flags.append(UNSURE_OF_LEAF)
    corners = np.array(box_corners(*np.floor(low + 1e-6), *np.ceil(high - 1e-6))) @ level
    frame = Frame(as_points(corners), chosen={"deskewed": degrees} if degrees else {})
    if framing.dewarp and found and (flattened := bend.flattened(own, found, frame, framing.crop)):
        frame = flattened
    elif framing.dewarp and not framing.deskew:
        return _framed(sketch, outline, replace(framing, dewarp=False))
    elif unsure_of_slant:
        flags.append(UNSURE_OF_SLANT)
    margin = margins.of(own, found) if framing.crop and found else None
    return replace(frame, flags=tuple(flags), margin=margin)


def checked(corners: Points, shape: tuple[int, ...] | None = None) -> Points:
    """Raise unless these can be the corners of a page, on a scan of this shape if that is known."""
    outline = np.array(corners, np.float32)
    if not (cv2.isContourConvex(outline) and cv2.contourArea(outline, oriented=True) >= 1):
        raise InputError("its corners must be the top left, top right, bottom right and bottom left, in that order")
    if shape and ((outline < -max(shape) / 2).any() or (outline > np.array(shape[1::-1]) + max(shape) / 2).any()):
        raise InputError(f"its corners lie far outside the scan, which is {shape[1]}x{shape[0]}")
    return corners
