"""A coarse mask of a page, on the host."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpubin.lazy import cv2
from gpubin.steps import masks


@dataclass(frozen=True)
class Cells:
    """Each of `marked` is `side` pixels wide, on a page of this `shape`."""

    marked: np.ndarray
    side: int
    shape: tuple[int, ...]

    def __bool__(self) -> bool:
        return bool(self.marked.any())

    def mask(self) -> np.ndarray:
        return masks.spread(self.marked, self.side, self.shape)

    def windows(self) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
        """Each area's box on the page, and the mask within it."""
        if not self:
            return
        for left, top, width, height, _ in cv2.connectedComponentsWithStats(self.marked.view(np.uint8))[2][1:].tolist():
            cells = self.marked[top : top + height, left : left + width]
            top, left = top * self.side, left * self.side
            mask = masks.spread(cells, self.side, (self.shape[0] - top, self.shape[1] - left))
            yield np.s_[top : top + mask.shape[0], left : left + mask.shape[1]], mask
