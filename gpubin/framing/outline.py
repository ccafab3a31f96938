"""The outline of a sheet that was photographed askew."""

from dataclasses import replace

import numpy as np

from gpubin.framing.sketch import EVEN, STROKE, Sketch
from gpubin.lazy import cv2
from gpubin.networks import direction
from gpubin.steps import masks

# An outline is a quadrilateral if it differs from one by no more than this share of its area.
_QUADRILATERAL = 0.04
# In degrees: opposite sides that are further from parallel are in perspective; and levelling goes no further.
_PERSPECTIVE = 2.0
_STEEPEST_SLANT = 10
# A sheet's edge is a step of this share of the paper's level, which no shadow's is. The sheet has that share of the
# scan.
_EDGE = 0.06
_SMALLEST = 0.2
# The network has taken this share of the desk for paper. Fewer than so many cells there read as writing, by that
# chance.
_MISTAKEN = 0.2
_STRAY = 12
_READS = 0.7


def traced(sketch: Sketch) -> Sketch:
    """The layout network may take a plain desk for more paper.

    A light sheet that lies askew on it shows by its edges.
    """
    square = np.ones((5, 5), np.uint8)
    smooth = cv2.morphologyEx(sketch.paper, cv2.MORPH_GRADIENT, square) < _EDGE * sketch.paper
    count, regions = masks.numbered(smooth, connectivity=4)
    lightest = np.bincount(regions[smooth], sketch.paper[smooth].astype(float) ** 2, max(count, 1)).argmax()
    outlines = cv2.findContours((regions == lightest).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    sheet = cv2.dilate(cv2.drawContours(np.zeros_like(sketch.leaf), outlines, -1, (255,), cv2.FILLED), square)
    inside, around = sheet > 0, cv2.dilate(sheet, STROKE) > sheet
    if inside.mean() < _SMALLEST or not around.any() or in_perspective(inside) is None:
        return sketch
    is_paper = sketch.leaf[inside].mean() > EVEN and np.median(sketch.paper[inside]) > np.median(sketch.paper[around])
    if not is_paper or (sketch.leaf[~inside] > EVEN).mean() < _MISTAKEN:
        return sketch
    # The network disregards contrast, so it would read the desk's grain.
    beside = sketch.strokes * (~inside & (sketch.strokes > EVEN // 2))
    written_beside = np.count_nonzero(direction.read(beside).chances()[0].max(axis=2) > _READS)
    return replace(sketch, leaf=sheet) if written_beside < _STRAY else sketch


def in_perspective(area: np.ndarray) -> np.ndarray | None:
    """The leaf's corners, if they are all in view and no levelled box would fit them."""
    outline = max(cv2.findContours(area.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len)
    points = outline[:, 0].astype(float)
    if ((points <= 1) | (points >= np.array(area.shape[::-1]) - 2)).any(axis=1).mean() > 0.05:
        return None
    if len(hull := cv2.convexHull(outline)) < 4:
        return None
    corners = cv2.approxPolyN(hull.astype(np.float32), 4, ensure_convex=True).reshape(-1, 2).astype(float) + 0.5
    drawn = cv2.fillConvexPoly(np.zeros(area.shape, np.uint8), np.rint(corners).astype(np.int32), (1,)) > 0
    if len(corners) != 4 or np.count_nonzero(drawn ^ area) > _QUADRILATERAL * np.count_nonzero(area):
        return None
    if cv2.contourArea(corners.astype(np.float32), oriented=True) < 0:
        corners = corners[::-1]
    sides = np.roll(corners, -1, axis=0) - corners
    degrees = np.degrees(np.arctan2(sides[:, 1], sides[:, 0]))
    apart = abs((degrees[:2] - degrees[2:]) % 360 - 180).max()
    if apart < _PERSPECTIVE and abs(degrees).min() < _STEEPEST_SLANT:
        return None
    return np.roll(corners, -abs(degrees).argmin(), axis=0)
