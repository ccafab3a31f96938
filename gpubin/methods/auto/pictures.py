"""Continuous-tone pictures: where they are, and how they are shown in black and white."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.methods.auto.network import EVEN, PER_LOG_ODDS
from gpubin.steps import masks

# A picture is an area of fair belief, with a core of strong belief that has at least so many cells.
_FAIR, _STRONG, _SMALLEST_CORE = EVEN - 3 * PER_LOG_ODDS, EVEN + 3 * PER_LOG_ODDS // 2, 60
# A band of marker is no picture.
_THINNEST_CORE = np.ones((7, 7), np.uint8)
# One that fills this share of its box is taken to be the box: a pale sky looks like paper.
_RECTANGULAR = 0.6
# What fills less of its box than this, or is this many times as long as it is wide, is the soiled rim of a leaf.
_RIM_SHARE, _RIM_LENGTH = 0.25, 12
# So is an area that reaches this close to the scan's edge or border, unless it is this sure or this large.
_RIM_WIDTH, _SURE, _LARGE = 0.05, EVEN + 5 * PER_LOG_ODDS // 2, 0.2


def _bayer(side: int) -> np.ndarray:
    """The order in which the pixels of a square turn black: Bayer, "An optimum method for two-level rendition of
    continuous-tone pictures" (1973). Unlike error diffusion, it treats each pixel on its own."""
    if side == 1:
        return np.zeros((1, 1), int)
    return np.kron([[0, 2], [3, 1]], np.ones((side // 2,) * 2, int)) + np.tile(4 * _bayer(side // 2), (2, 2))


_ORDER = (_bayer(8) + 0.5) / 64


def _rim(shape: tuple[int, ...], inside: np.ndarray | None) -> np.ndarray:
    leaf = np.ones(shape, np.uint8) if inside is None else inside.view(np.uint8)
    square = np.ones((2 * int(_RIM_WIDTH * min(shape)) + 3,) * 2, np.uint8)
    return np.asarray(cv2.erode(leaf, square, borderValue=0) == 0)


def _is_soiled_rim(own: np.ndarray, belief: np.ndarray, on_rim: np.ndarray, page_cells: int) -> bool:
    """`own` is an area's mask within its box."""
    if own.mean() < _RIM_SHARE or max(own.shape) > _RIM_LENGTH * min(own.shape):
        return True
    return bool(on_rim.mean() > 0.1 and np.median(belief) < _SURE and len(belief) < _LARGE * page_cells)


@dataclass(frozen=True)
class Pictures:
    """`cells` is a mask on the host, and each is `cell` pixels wide. Their tones run from `black` to `paper`.

    They are `alone` if the page has no writing beside them.
    """

    cells: np.ndarray
    cell: int
    shape: tuple[int, ...]
    black: float = 0
    paper: float = 255
    alone: bool = False

    @classmethod
    def find(cls, belief: np.ndarray, inside: np.ndarray | None, cell: int, shape: tuple[int, ...]) -> "Pictures":
        """`inside` is what the guard did not take for border. A picture may reach into that, but not lie in it."""
        cells, core = np.zeros(belief.shape, np.uint8), belief > _STRONG
        core = core if inside is None else core & inside
        core = cv2.morphologyEx(core.view(np.uint8), cv2.MORPH_OPEN, _THINNEST_CORE).view(np.bool_)
        if core.sum() >= _SMALLEST_CORE:
            rim = _rim(belief.shape, inside)
            count, areas, boxes, _ = cv2.connectedComponentsWithStats((belief > _FAIR).view(np.uint8))
            for number in np.flatnonzero(np.bincount(areas[core], minlength=count) >= _SMALLEST_CORE):
                left, top, width, height, area = boxes[number]
                box = np.s_[top : top + height, left : left + width]
                own = areas[box] == number
                if _is_soiled_rim(own, belief[box][own], rim[box][own], belief.size):
                    continue
                outline = cv2.findContours(own.view(np.uint8), cv2.RETR_EXTERNAL, 1)[0]
                cv2.fillPoly(cells, outline, 1, offset=(int(left), int(top)))
                if area > _RECTANGULAR * width * height:
                    corners = np.rint(cv2.boxPoints(cv2.minAreaRect(outline[0]))).astype(np.int32)
                    cv2.fillPoly(cells, [corners], 1, offset=(int(left), int(top)))
        return cls(cells.view(np.bool_), cell, shape)

    def mask(self) -> np.ndarray:
        return masks.spread(self.cells, self.cell, self.shape)

    def windows(self) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
        """Each picture's box on the page, and the mask of pictures within it."""
        if not self.cells.any():
            return
        for left, top, width, height, _ in cv2.connectedComponentsWithStats(self.cells.view(np.uint8))[2][1:].tolist():
            cells = self.cells[top : top + height, left : left + width]
            top, left = top * self.cell, left * self.cell
            mask = masks.spread(cells, self.cell, (self.shape[0] - top, self.shape[1] - left))
            yield np.s_[top : top + mask.shape[0], left : left + mask.shape[1]], mask

    def dither(self, backend: Backend, grey: Array, ink: Array) -> None:
        """Draw them into `ink`."""
        levels = np.asarray(self.black + (self.paper - self.black) * _ORDER + 0.5, np.uint8)
        for box, mask in self.windows():
            rows, columns = mask.shape
            thresholds = np.ascontiguousarray(np.tile(levels, (rows // 8 + 1, columns // 8 + 1))[:rows, :columns])
            ink[box] = backend.xp.where(backend.upload(mask), grey[box] < backend.upload(thresholds), ink[box])
