"""Marks with the size and shape of letters, found on the host in a reduced page."""

from dataclasses import dataclass

import numpy as np

from gpubin.lazy import cpu, cv2

_SHORTEST = 3
_LEAST_AREA = 8
# A joined-up word is up to this many times as long as it is high. What is longer is a line.
_LONGEST = 12
_TALLEST = 150


@dataclass(frozen=True)
class Letters:
    """`boxes` has a row of left, top, width, height and area for each."""

    boxes: np.ndarray

    @classmethod
    def among(cls, marks: np.ndarray) -> "Letters":
        boxes = cpu.boxes(marks)
        short, long = boxes[:, 2:4].min(axis=1), boxes[:, 2:4].max(axis=1)
        fits = (short >= _SHORTEST) & (short <= _TALLEST) & (long <= _LONGEST * short) & (boxes[:, 4] >= _LEAST_AREA)
        return cls(boxes[fits])

    def __len__(self) -> int:
        return len(self.boxes)

    def where(self, chosen: np.ndarray) -> "Letters":
        return Letters(self.boxes[chosen])

    def at_centres(self, plane: np.ndarray) -> np.ndarray:
        left, top, width, height, _ = self.boxes.T
        return np.asarray(plane[top + height // 2, left + width // 2])

    def at_corners(self, plane: np.ndarray, margin: int) -> np.ndarray:
        """Shape (4, letters)."""
        left, top, width, height, _ = self.boxes.T
        rows = np.clip([top - margin, top + height + margin - 1], 0, plane.shape[0] - 1)
        columns = np.clip([left - margin, left + width + margin - 1], 0, plane.shape[1] - 1)
        return np.asarray(plane[rows[:, None], columns].reshape(4, -1))

    @property
    def sizes(self) -> np.ndarray:
        return np.asarray(self.boxes[:, 2:4].max(axis=1))

    @property
    def solid(self) -> np.ndarray:
        return np.asarray(self.boxes[:, 4] == self.boxes[:, 2] * self.boxes[:, 3])

    @property
    def area(self) -> int:
        return int(self.boxes[:, 4].sum())

    def surroundings(self, shape: tuple[int, ...], sizes: float) -> np.ndarray:
        """A mask of each one's box, grown by so many times its size."""
        mask = np.zeros(shape, np.bool_)
        for left, top, width, height, _ in self.boxes.tolist():
            margin = round(sizes * min(max(width, height), 2 * min(width, height)))
            mask[max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin] = True
        return mask

    def in_company(self, shape: tuple[int, ...], least: int) -> np.ndarray:
        """Which of them stand in a group of at least so many."""
        if len(self) < least:
            return np.zeros(len(self), np.bool_)
        groups = self.at_centres(cv2.connectedComponents(self.surroundings(shape, 0.7).view(np.uint8))[1])
        return np.asarray(np.bincount(groups)[groups] >= least)
