"""What a person painted on a scan: ink, paper or picture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from gpubin.framing.frame import Frame, Points
from gpubin.lazy import cv2
from gpubin.steps import strokes
from gpubin.steps.page import MethodResult

KINDS = INK, PAPER, PICTURE = "ink", "paper", "picture"
# On a bent page a straight line is none, so it is drawn in pieces of this many pixels, but no more than so many.
_PIECE = 24
_MOST_PIECES = 200


class Mark(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A brush of this `radius` along the `points`, or with none, the area that they go round; in the scan's pixels.

    The ink brush finds fainter strokes with a higher `strength`.
    """

    kind: Literal["ink", "paper", "picture"]
    points: Points
    radius: float = 0.0
    strength: float = 0.5


class Painted(NamedTuple):
    """Masks of the page. `strengths` has the area that was painted as ink with each."""

    strengths: dict[float, np.ndarray]
    paper: np.ndarray
    picture: np.ndarray

    @property
    def ink(self) -> np.ndarray:
        return np.any([np.zeros_like(self.paper), *self.strengths.values()], axis=0)


def areas(marks: Sequence[Mark], frame: Frame) -> Painted:
    """A later mark covers an earlier one."""
    plane = np.zeros(frame.shape, np.uint8)
    strengths = sorted({round(mark.strength, 2) for mark in marks if mark.kind == INK})
    for mark in marks:
        value = 3 + strengths.index(round(mark.strength, 2)) if mark.kind == INK else KINDS.index(mark.kind)
        points = np.rint(16 * (frame.from_scan(_in_pieces(mark)) - 0.5)).clip(-(1 << 28), 1 << 28).astype(np.int32)
        if mark.radius:
            cv2.polylines(plane, [points], False, (value,), max(round(2 * mark.radius), 1), shift=4)
        else:
            cv2.fillPoly(plane, [points], (value,), shift=4)
    return Painted({each: plane == number for number, each in enumerate(strengths, 3)}, plane == 1, plane == 2)


def _in_pieces(mark: Mark) -> np.ndarray:
    points = np.array([*mark.points, mark.points[-1 if mark.radius else 0]])
    counts = (np.hypot(*np.diff(points, axis=0).T) // _PIECE + 2).clip(max=_MOST_PIECES).astype(int)
    return np.vstack([np.linspace(*each) for each in zip(points, points[1:], counts, strict=False)])


def corrected(result: MethodResult, samples: np.ndarray, painted: Painted) -> MethodResult:
    """The ink brush uncovers the writing under it, so that nobody has to trace an outline."""
    image = result.image
    ink = image if image.dtype == np.bool_ else image < 128
    for strength, area in painted.strengths.items():
        ink = ink | strokes.within(area, samples, ink, strength)
    if image.dtype == np.bool_:
        return result.with_ink(ink & ~painted.paper)
    return replace(result, image=np.where(ink & (image >= 128), 0, image) | painted.paper * np.uint8(255))
