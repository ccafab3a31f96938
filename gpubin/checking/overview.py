"""A scan and its result side by side, reduced."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpubin.lazy import cpu, cv2
from gpubin.networks import direction
from gpubin.steps import levels

# Broad tones are judged in blocks of this many cells.
BLOCK = 4
# The usual darkness of ink on a page that has none, in 255ths of the paper.
_PLAIN_INK = 110


def square(side: int) -> np.ndarray:
    return np.ones((side, side), np.uint8)


def grown(mask: np.ndarray, reach: int) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), square(2 * reach + 1)).view(np.bool_)


def resized(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(mask.view(np.uint8), shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT).view(np.bool_)


def _blackness(result: np.ndarray, step: int) -> np.ndarray:
    return cpu.coarsen(result.view(np.uint8) * np.uint8(255) if result.dtype == np.bool_ else ~result, step)


@dataclass(frozen=True)
class Overview:
    """Planes of cells that are each `step` pixels wide.

    `grey` is the scan and `colour` its RGB, if it has any. `ink` is how black the result is, from 0 to 255. What is not
    `inside` is bed or margin.
    """

    step: int
    grey: np.ndarray
    colour: np.ndarray | None
    ink: np.ndarray
    inside: np.ndarray

    @classmethod
    def of(cls, samples: np.ndarray, grey: np.ndarray, result: np.ndarray, inside: np.ndarray | None) -> "Overview":
        step = direction.step_for(grey.size)
        small, colour = cpu.coarsen(grey, step), None
        if samples.ndim == 3:
            # Colour needs less care than lightness, and the means of blocks would take several times as long.
            colour = cv2.resize(samples, small.shape[::-1], interpolation=cv2.INTER_LINEAR)
        within = np.ones(small.shape, np.bool_) if inside is None else np.ascontiguousarray(inside[::step, ::step])
        return cls(step, small, colour, _blackness(result, step), within)

    def with_result(self, result: np.ndarray) -> "Overview":
        return self.with_ink(_blackness(result, self.step))

    def with_ink(self, ink: np.ndarray) -> "Overview":
        other = replace(self, ink=ink)
        vars(other)["darkness"] = self.darkness
        return other

    @cached_property
    def darkness(self) -> np.ndarray:
        return direction.darkness_of(self.grey)

    @cached_property
    def near_ink(self) -> np.ndarray:
        return cv2.dilate(self.ink, square(3)) > 24

    @cached_property
    def usual(self) -> int:
        """How dark a cell of the ink that was kept is."""
        counts = self.counts(self.darkness, self.ink > 160)
        return max(levels.quantile(counts, 0.6), 1) if counts.sum() >= 10 else _PLAIN_INK

    @staticmethod
    def counts(plane: np.ndarray, mask: np.ndarray) -> np.ndarray:
        return cv2.calcHist([plane[::3]], [0], mask[::3].view(np.uint8), [256], [0, 256]).ravel()

    def in_blocks(self, cells: np.ndarray) -> np.ndarray:
        size = [-(-side // BLOCK) for side in self.grey.shape[::-1]]
        lacking = 0, BLOCK * size[1] - len(cells), 0, BLOCK * size[0] - cells.shape[1]
        half = cv2.resize(cv2.copyMakeBorder(cells, *lacking, cv2.BORDER_REPLICATE), None, fx=0.5, fy=0.5)
        return cv2.resize(half, size)
