"""What a user painted on a page in the review: ink, paper or picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpubin.backends import host
from gpubin.backends.interface import Backend
from gpubin.lazy import cv2
from gpubin.methods.auto import pictures
from gpubin.methods.auto.network import CELL
from gpubin.prepare.framing import Corners, Frame
from gpubin.steps import levels, masks
from gpubin.steps.cells import Cells
from gpubin.steps.page import Drawn

KINDS = INK, PAPER, PICTURE = "ink", "paper", "picture"
# A stroke is up to twice the first reach wide. It ends at half the depth of the darkest within the second.
_PAPER_REACH, _PEAK_REACH = 20, 5
# It is this many times as deep as the paper's grain, and at least this deep, in 255ths of the paper.
_OVER_GRAIN, _FAINTEST = 2.5, 5


@dataclass(frozen=True)
class Mark:
    """A brush of this `radius` along the `points`, or with none, the area that they go round; in the scan's pixels."""

    kind: str
    points: Corners
    radius: float = 0


def areas(marks: Sequence[Mark], frame: Frame) -> dict[str, np.ndarray]:
    """A mask of the page for each kind. A later mark covers an earlier one."""
    plane = np.zeros(frame.shape, np.uint8)
    for mark in marks:
        points, kind = np.rint(16 * (frame.from_scan(mark.points) - 0.5)).astype(np.int32), 1 + KINDS.index(mark.kind)
        if mark.radius:
            cv2.polylines(
                plane, [np.vstack([points, points[-1:]])], False, kind, max(round(2 * mark.radius), 1), shift=4
            )
        else:
            cv2.fillPoly(plane, [points], kind, shift=4)
    return {kind: plane == number for number, kind in enumerate(KINDS, 1)}


def strokes(backend: Backend, grey: np.ndarray) -> np.ndarray:
    """All that could be ink, however pale. The ink brush uncovers this, so that nobody has to trace an outline."""
    smooth = cv2.GaussianBlur(grey, (0, 0), 0.8)
    # From a blurred copy, so that the paper's level is not that of its lightest grains.
    darkness = backend.darkness(smooth, masks.closed(backend, cv2.GaussianBlur(grey, (0, 0), 2.5), _PAPER_REACH))
    least = max(_OVER_GRAIN * levels.quantile(backend.histogram(darkness, 256), 0.4), _FAINTEST)
    peak = backend.dilate(darkness, _PEAK_REACH)
    solid = smooth < 0.4 * levels.quantile(backend.histogram(smooth, 256), 0.75)
    return np.asarray(((darkness > peak // 2) & (darkness > least)) | (solid & (peak <= 3 * least)))


def painted(backend: Backend, drawn: Drawn, grey: np.ndarray, marks: Sequence[Mark], frame: Frame) -> Drawn:
    """All on the host."""
    where, image = areas(marks, frame), host.download(drawn.image).copy()
    bilevel, tones = image.dtype == np.bool_, pictures.tones_of(backend.histogram(grey, 256), 255)
    ink = where[INK] & strokes(backend, grey) if where[INK].any() else where[INK]
    dithered = drawn.pictures.mask() if drawn.pictures else False
    image[where[PAPER] | (where[INK] & dithered)] = False if bilevel else 255
    image[ink] = True if bilevel else 0
    (pictures.dither if bilevel else pictures.keep_grey)(
        backend, grey, Cells(where[PICTURE], 1, grey.shape), tones, image
    )
    shown = (dithered & ~where[INK] & ~where[PAPER]) | where[PICTURE]
    cells = Cells(backend.coarsen(shown.view(np.uint8), CELL) > 0, CELL, grey.shape)
    belief = drawn.belief
    if belief is not None:
        belief = np.where(ink, np.uint8(255), belief * ~where[PAPER])
    return replace(drawn, image=image, belief=belief, pictures=cells if cells or drawn.pictures is not None else None)
