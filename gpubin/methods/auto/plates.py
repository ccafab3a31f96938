"""A picture's true extent: with the skies and washes that look like paper from close by, and without writing."""

from collections.abc import Iterator

import numpy as np

from gpubin.lazy import cv2
from gpubin.methods.auto.cells import CERTAINLY_NOT, filled, outlines, solid_outlines, strokes
from gpubin.methods.auto.network import EVEN, PER_LOG_ODDS

# A plate is an area that is darker than one of these shares of the paper, and clear of the scan's edge.
_LIGHTEST, _NARROWEST = (1, 0.94, 0.88, 0.8, 0.7), np.ones((9, 9), np.uint8)
_RECTANGULAR = 0.92
# This share of it is marked. The rest has tone and next to no ink, unlike a frame or a tint that also holds text.
_LEAST_MARKED, _LEAST_TONED, _MOST_INK = 0.2, 0.7, 0.015
# What lies around it is lighter by this factor, unlike the rest of a dark leaf.
_STANDS_OUT = 1.05
# A bay borders its picture for this many times the width of its mouth, unlike the inner corner of an L.
_SHORE_OVER_MOUTH = 3
# A clearing has so many cells with less belief in a picture than this, and most of them are certainly none.
_SMALLEST_CLEARING, _SURELY_NOT = 400, EVEN - 5 * PER_LOG_ODDS
# Unlike a sky, it has strokes in this share of its cells.
_LEAST_WRITING = 0.08


def with_whole_plates(marked: np.ndarray, grey: np.ndarray, ink: np.ndarray, paper: float) -> np.ndarray:
    """All are planes of cells. `ink` is the share of each that is ink."""
    whole = marked | _bays(marked, grey < paper, ink)
    for share in _LIGHTEST:
        toned = grey < share * paper
        for corners in _rectangles(toned, marked):
            plate = filled(corners, grey.shape)
            rest, around = plate > marked, cv2.dilate(plate, _NARROWEST) > plate
            if (
                plate.sum() == plate[1:-1, 1:-1].sum()
                and 0 < rest.sum() <= (1 - _LEAST_MARKED) * plate.sum()
                and toned[rest].mean() >= _LEAST_TONED
                and ink[rest].mean() <= _MOST_INK
                and np.median(grey[around]) >= _STANDS_OUT * np.median(grey[rest])
            ):
                whole |= rest
    return whole


def without_clearings(marked: np.ndarray, belief: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Writing that a picture surrounds is not part of it: a leaf on a dark mount, or a caption in a corner."""
    count, clearings = cv2.connectedComponents((marked & (belief < _SURELY_NOT)).view(np.uint8), connectivity=4)
    planes = clearings > 0, belief < CERTAINLY_NOT, strokes(ink)
    area, certain, stroked = (np.bincount(clearings.ravel(), plane.ravel(), count) for plane in planes)
    written = (area >= _SMALLEST_CLEARING) & (certain > area / 2) & (stroked >= _LEAST_WRITING * area)
    # Up to where the picture begins in earnest.
    around = cv2.dilate(written[clearings].view(np.uint8), _NARROWEST) > 0
    return np.asarray(marked & ~(around & (belief < EVEN)))


def _bays(marked: np.ndarray, toned: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """What a picture nearly surrounds, if that has tone and no writing."""
    hulls = np.zeros(marked.shape, np.uint8)
    for outline in outlines(marked.view(np.uint8)):
        cv2.fillConvexPoly(hulls, cv2.convexHull(outline), 1)
    count, bays = cv2.connectedComponents((hulls > marked).view(np.uint8), connectivity=4)
    by_picture, by_outside = (cv2.dilate(side.view(np.uint8), None) for side in (marked, hulls == 0))
    area, tone, inked, shore, mouth = (
        np.bincount(bays.ravel(), plane.ravel(), count) for plane in (bays > 0, toned, ink, by_picture, by_outside)
    )
    taken = (tone >= _LEAST_TONED * area) & (inked <= _MOST_INK * area) & (shore >= _SHORE_OVER_MOUTH * mouth)
    return np.asarray(taken[bays] & (bays > 0))


def _rectangles(toned: np.ndarray, marked: np.ndarray) -> Iterator[np.ndarray]:
    """For each toned area with marks in it: its own corners, if it is a rectangle; and, since a stain may adjoin it,
    those of the rectangle around its marks."""
    for outline in solid_outlines(toned.view(np.uint8), _NARROWEST):
        left, top, width, height = cv2.boundingRect(outline)
        area = cv2.fillPoly(np.zeros((height, width), np.uint8), [outline], 1, offset=(-left, -top))
        marks = area & marked[top : top + height, left : left + width]
        if not marks.any():
            continue
        own = cv2.minAreaRect(outline)
        if cv2.contourArea(outline) >= _RECTANGULAR * own[1][0] * own[1][1]:
            yield cv2.boxPoints(own)
        x, y, across, down = cv2.boundingRect(marks)
        yield np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (across - 1, down - 1) + (left + x, top + y)
