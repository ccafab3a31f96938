"""A scan much reduced, with what framing asks about it."""

from dataclasses import dataclass, replace

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER
from gpubin.lazy import cpu, cv2
from gpubin.networks import layout

_LONGEST_SIDE = 1000
# A stroke is this much darker than the paper around it, in 255ths of that; and it fits in this square.
_LEAST_DARKNESS = 36
STROKE = np.ones((11, 11), np.uint8)
# Chances in 255ths.
CERTAINLY_NOT = 40
EVEN = 128
CERTAINLY = 215


@dataclass(frozen=True)
class Sketch:
    """Planes of bytes, each for `step` by `step` pixels.

    `paper` is `grey` without its strokes, and `strokes` how dark those are. The others are the layout network's
    chances.
    """

    step: int
    grey: np.ndarray
    paper: np.ndarray
    strokes: np.ndarray
    leaf: np.ndarray
    pictures: np.ndarray
    gutter: np.ndarray

    @classmethod
    def of(cls, grey: np.ndarray, samples: np.ndarray, turns: int = 0) -> "Sketch":
        """Sketch the scan after so many quarter turns clockwise."""
        step = min(max(round(max(grey.shape) / _LONGEST_SIDE), 1), 256)
        small = np.ascontiguousarray(np.rot90(cpu.coarsen(grey, step), -turns))
        seen = layout.read(small, np.rot90(samples[::step, ::step], -turns))
        small = ~small if seen.negative > 0.5 else small
        chances = (seen.leaf, seen.pictures, seen.gutter)
        planes = (cv2.resize(cv2.convertScaleAbs(plane, alpha=255), small.shape[::-1]) for plane in chances)
        return cls(step, small, *strokes_of(small), *planes)

    def within(self, part: np.ndarray) -> "Sketch":
        """`part` is a mask."""
        return replace(self, leaf=self.leaf * part, pictures=self.pictures * part)

    @property
    def writing(self) -> np.ndarray:
        """The strokes that are clear of the leaf's edge, which need not run along its lines."""
        return self.strokes * (cv2.erode(self.leaf, STROKE) > EVEN)


def strokes_of(grey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The paper, and how dark the strokes on it are."""
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, STROKE)
    darkness = cv2.divide(paper - grey, np.maximum(paper, 2 * DARKEST_PAPER), scale=255)
    return paper, cv2.threshold(darkness, _LEAST_DARKNESS, 0, cv2.THRESH_TOZERO)[1]
