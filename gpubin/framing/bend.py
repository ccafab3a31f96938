"""Perspective, from the leaf's outline or the sides of its text; and the bend towards the spine, from its lines.

The page is taken for a cylinder, after Cao, Ding and Liu, "A cylindrical surface model to rectify the bound document
image" (2003): every line of writing is a blend of two curves, one along the top and one along the bottom.
"""

from dataclasses import replace

import numpy as np

from gpubin.framing import lines
from gpubin.framing.frame import FLAT, Bend, Frame, as_points, box_corners, projected
from gpubin.framing.leaf import Leaf
from gpubin.framing.outline import in_perspective
from gpubin.framing.sketch import Sketch
from gpubin.lazy import cv2

_STEPS = 33
# A page is flat if its lines stray from straight and parallel ones by less than this share of its width.
_FLAT = 0.007
# The curves must leave no more than this share of what straight lines leave. A hand's wavering lines do not.
_EXPLAINED = 0.7
# A camera's focal length over the longer side of its picture, and the steepest that a page is taken to lie.
_FOCAL_LENGTH = 0.9
_STEEPEST_PAGE = 1.2


def flattened(sketch: Sketch, leaf: Leaf, levelled: Frame, crop: bool) -> Frame | None:
    """The frame that flattens the page, or None if `levelled` leaves it flat. Both are in the scan's pixels."""
    outline = in_perspective(leaf.area)
    view = Frame(as_points(np.array(levelled.corners) / sketch.step if outline is None else outline))
    if min(view.shape) < 64:
        return None
    traced = lines.traced(_seen_in(view, sketch.writing * (sketch.pictures < 128)))
    upright = lines.upright_sides(traced, view.shape) if outline is None else None
    if upright is not None:
        view = Frame(as_points(view.to_scan(upright)))
        traced = lines.traced(_seen_in(view, sketch.writing * (sketch.pictures < 128)))
    curves = lines.fitted(traced, view.shape)
    if curves and (curves.straying < _FLAT * view.shape[1] or curves.left_over > _EXPLAINED):
        curves = None
    if not curves and outline is None and upright is None:
        return None
    curves = curves or lines.Curves.straight(view.shape)

    def flat(points: np.ndarray) -> np.ndarray:
        return curves.flattened(view.from_scan(points))

    whole = flat(levelled.to_scan(_around(levelled.shape)) / sketch.step)
    low, high = whole.min(axis=0), whole.max(axis=0)
    if crop:
        on_leaf, content = (flat(np.argwhere(mask[::2, ::2])[:, ::-1] * 2 + 1.0) for mask in (leaf.area, leaf.content))
        low, high = np.quantile(on_leaf, (0.003, 0.997), axis=0)
        low, high = np.vstack([low, content - 3]).min(axis=0), np.vstack([high, content + 3]).max(axis=0)
    if (high - low > 2 * np.array(levelled.shape[::-1]).max() / sketch.step).any():
        return None
    across = np.linspace(low[0], high[0], _STEPS)
    top, bottom = (sketch.step * view.to_scan(curves.bent(across, level)) for level in (low[1], high[1]))
    frame = Frame(as_points([top[0], top[-1], bottom[-1], bottom[0]]), chosen={"dewarped": 1})
    if not cv2.isContourConvex(np.array(frame.corners, np.float32)):
        return None
    return replace(frame, bend=_bend(frame, top, bottom, sketch.step * max(sketch.leaf.shape)))


def _around(shape: tuple[int, int]) -> np.ndarray:
    corners = np.array(box_corners(0, 0, *shape[::-1]), float)
    return np.linspace(corners, np.roll(corners, 1, axis=0), 16).reshape(-1, 2)


def _seen_in(view: Frame, plane: np.ndarray) -> np.ndarray:
    height, width = view.shape
    matrix = view.matrix @ np.diag([1 / width, 1 / height, 1])
    return cv2.warpPerspective(plane, matrix, (width, height), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def _bend(frame: Frame, top: np.ndarray, bottom: np.ndarray, scan_size: int) -> Bend:
    """Work out the bend from the two curves on the scan.

    Where the page is further off it is smaller, which gives its slope.
    """
    (across, upper), (_, lower) = (projected(np.linalg.inv(frame.matrix), curve).T for curve in (top, bottom))
    if max(abs(upper).max(), abs(lower - 1).max()) < 1e-3:
        return FLAT
    size = lower - upper
    depth = _FOCAL_LENGTH * scan_size / frame.shape[1] / size
    slope = (np.diff(depth) / np.diff(across)).clip(-_STEEPEST_PAGE, _STEEPEST_PAGE)
    along = np.r_[0, np.cumsum(np.hypot(1, slope) * np.diff(across) / size[1:])]
    steps = np.linspace(0, 1, _STEPS)
    moved, upper, lower = (np.interp(steps, along / along[-1], each) for each in (across, upper, lower - 1))
    across_by, top_by, bottom_by = (tuple(each.round(5).tolist()) for each in (moved - steps, upper, lower))
    return Bend(across_by, top_by, bottom_by, round(float(along[-1]), 4))
