"""Where a page lies on its scan: one mapping, there and back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpubin.io.scan import Aspect, Dpi
from gpubin.lazy import cv2
from gpubin.steps import masks

# Each as x and y. The scan's first pixel runs from 0 to 1.
Points = tuple[tuple[float, float], ...]
_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)
_MASK_CELL = 4


class Bend(NamedTuple):
    """How a page departs from the flat one between its corners, at even steps from its left side to its right.

    As shares of that flat page: how far each column lies to the right, and how far its top and bottom lie lower. The
    page is `stretch` times as wide.
    """

    across: tuple[float, ...]
    top: tuple[float, ...]
    bottom: tuple[float, ...]
    stretch: float

    def at(self, shares: np.ndarray) -> list[np.ndarray]:
        return [
            np.interp(shares, np.linspace(0, 1, len(table)), table) for table in (self.across, self.top, self.bottom)
        ]


FLAT = Bend((0, 0), (0, 0), (0, 0), 1)


@dataclass(frozen=True)
class Frame:
    """`corners` are the page's own top left, top right, bottom right and bottom left, so they show how it was turned.

    `margin` is a coarse mask of the scan, of what is no part of the page: bed, the book's edge, a finger.
    """

    corners: Points
    bend: Bend = FLAT
    flags: tuple[str, ...] = ()
    chosen: Mapping[str, float] = field(default_factory=dict)
    margin: np.ndarray | None = field(default=None, compare=False)

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Frame":
        return cls(box_corners(0, 0, shape[1], shape[0]))

    @property
    def shape(self) -> tuple[int, int]:
        top, right, bottom, left = map(math.dist, self.corners, (*self.corners[1:], self.corners[0]))
        return max(round((left + right) / 2), 1), max(round(self.bend.stretch * (top + bottom) / 2), 1)

    @property
    def turns(self) -> int:
        """The quarter turns clockwise that make the page of its scan."""
        (left, top), (right, lower) = self.corners[:2]
        return round(-math.atan2(lower - top, right - left) / (math.pi / 2)) % 4

    @property
    def matrix(self) -> np.ndarray:
        """The homography from the unit square to the corners."""
        return cv2.getPerspectiveTransform(_UNIT_SQUARE, np.array(self.corners, np.float32))

    def turned(self, turns: int) -> "Frame":
        """Give the same flat page after so many quarter turns clockwise."""
        return Frame(self.corners[-turns:] + self.corners[:-turns])

    def resolution(self, dpi: Dpi) -> Dpi:
        """The page's, from the scan's. A quarter turn swaps across and down."""
        if not (dpi and self.turns % 2):
            return dpi
        return Aspect(dpi[1], dpi[0]) if isinstance(dpi, Aspect) else (dpi[1], dpi[0])

    def to_scan(self, points: ArrayLike) -> np.ndarray:
        """Map x and y, along the last axis, from the page's pixels to the scan's."""
        s, t = np.moveaxis(np.asarray(points, float) / self.shape[::-1], -1, 0)
        across, top, bottom = self.bend.at(s)
        return projected(self.matrix, np.stack([s + across, t + top + t * (bottom - top)], -1))

    def from_scan(self, points: ArrayLike) -> np.ndarray:
        flat, t = np.moveaxis(projected(np.linalg.inv(self.matrix), np.asarray(points, float)), -1, 0)
        steps = np.linspace(0, 1, len(self.bend.across))
        s = flat - np.interp(flat, steps + self.bend.across, self.bend.across)
        _, top, bottom = self.bend.at(s)
        return np.stack([s, (t - top) / (1 + bottom - top)], -1) * self.shape[::-1]

    def rulings(self) -> np.ndarray:
        """The mapping as `Backend.warp` takes it, which counts from pixels' centres."""
        height, width = self.shape
        s = (np.arange(width) + 0.5) / width
        across, top, bottom = self.bend.at(s)
        step = (1 + bottom - top) / height
        matrix = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]]) @ self.matrix
        first = matrix @ np.array([s + across, top + step / 2, np.ones(width)])
        return np.vstack([first, matrix[:, 1:2] * step]).astype(np.float32)

    def own_pixels(self, scan: np.ndarray) -> np.ndarray | None:
        """A view of the scan, if the page needs no resampling."""
        upright = self.corners[self.turns :] + self.corners[: self.turns]
        (left, top), _, (right, bottom), _ = np.rint(upright).astype(int).tolist()
        exact = self.bend == FLAT and upright == box_corners(left, top, right, bottom)
        fits = 0 <= left < right <= scan.shape[1] and 0 <= top < bottom <= len(scan)
        return np.rot90(scan[top:bottom, left:right], -self.turns) if exact and fits else None

    def inside(self, shape: tuple[int, ...]) -> np.ndarray | None:
        """A mask of the page, if some of it is margin or lies beyond the edge of a scan of this shape."""
        if (
            self.margin is None
            and self.bend == FLAT
            and all(0 <= x <= shape[1] and 0 <= y <= shape[0] for x, y in self.corners)
        ):
            return None
        cell = max(_MASK_CELL, max(self.shape) // 600)
        down, across = (np.minimum(np.arange(0, side, cell) + cell / 2, side - 0.5) for side in self.shape)
        x, y = np.moveaxis(self.to_scan(np.stack(np.meshgrid(across, down), -1)), -1, 0)
        kept = (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
        if self.margin is not None:
            rows, columns = (
                (place * cells // side).astype(int).clip(0, cells - 1)
                for place, cells, side in zip((y, x), self.margin.shape, shape, strict=False)
            )
            kept &= ~self.margin[rows, columns]
        return masks.spread(kept, cell, self.shape)


def box_corners(left: float, top: float, right: float, bottom: float) -> Points:
    return (left, top), (right, top), (right, bottom), (left, bottom)


def as_points(array: ArrayLike) -> Points:
    return tuple((x, y) for x, y in (np.asarray(array, float).round(2) + 0).tolist())


def projected(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    moved = points @ matrix[:, :2].T + matrix[:, 2]
    return moved[..., :2] / moved[..., 2:]
