"""A scan and its result side by side, in cells of a few pixels, on the host."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER
from gpubin.lazy import cv2
from gpubin.steps import levels, masks

# In cells: the widest stroke; and the side of the blocks in which whole areas are judged.
_STROKE, _BLOCK = 7, 4
# A mark was left out if it is this dark, as a share of the page's usual ink; or failing any, in 255ths of the paper.
_LIKE_INK, _PLAIN_INK, _FAINTEST = 0.95, 90, 14
# Fewer cells than this are a speck, and what is this many times as long as it is wide is the edge of a leaf.
_WORD, _LINE = 10, 7
# As shares of the kept ink's steepness: marks softer than the first are blots, and those beyond the second are writing.
_SOFT = (0.3, 0.8)
# What lies within this share of the scan from its edge is taken for the leaf's rim.
_RIM = 0.025
# An area was left out if it is this much darker than the paper, as far as it has detail: its levels' deviation.
_DARK_AREA, _DETAIL, _FEWEST_BLOCKS = 50, (14, 24), 30


def _square(side: int) -> np.ndarray:
    return np.ones((side, side), np.uint8)


def darkness_of(grey: np.ndarray, side: int) -> np.ndarray:
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, _square(side))
    return np.asarray(cv2.divide(paper - grey, cv2.max(paper, np.full_like(paper, DARKEST_PAPER)), scale=255))


@dataclass
class Overview:
    """`grey` is the scan, and `ink` how black the result is, both 0 to 255. A `cell` has so many pixels a side."""

    grey: np.ndarray
    ink: np.ndarray
    cell: int

    @cached_property
    def darkness(self) -> np.ndarray:
        return darkness_of(self.grey, _STROKE)

    @cached_property
    def near_ink(self) -> np.ndarray:
        return np.asarray(cv2.dilate(self.ink, _square(3)) > 8)

    def counts(self, mask: np.ndarray) -> np.ndarray:
        """The histogram of the darkness there."""
        return np.asarray(cv2.calcHist([self.darkness], [0], mask.view(np.uint8), [256], [0, 256]).ravel())

    @cached_property
    def usual(self) -> int:
        """How dark a cell of writing is."""
        counts = self.counts(self.ink > 64)
        return max(levels.quantile(counts, 0.5), _FAINTEST) if counts.sum() >= _WORD else _PLAIN_INK

    @cached_property
    def _blocks(self) -> tuple[np.ndarray, np.ndarray]:
        """Per block, the darkness against the paper far around it; and the leaf's surroundings, with its edges."""
        grey = self._in_blocks(self.grey)
        ground = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, _square(3))
        paper = levels.quantile(np.bincount(ground.ravel()), 0.6)
        unlike = np.pad((np.minimum(ground, cv2.add(grey, 60)) < 0.72 * paper)[1:-1, 1:-1], 1, constant_values=True)
        if min(grey.shape) < 3:
            return darkness_of(grey, 3), np.zeros(grey.shape, np.bool_)
        # Dark paper, or shade, is where there is writing.
        unlike[1:-1, 1:-1] &= self._ink_around[1:-1, 1:-1] < 20
        areas = cv2.connectedComponents(unlike.view(np.uint8))[1]
        outside = (areas == areas[0, 0]) & (np.minimum(ground, cv2.add(grey, 60)) < 0.72 * paper)
        return darkness_of(grey, max(grey.shape) // 2 | 1), cv2.dilate(outside.view(np.uint8), _square(5)) > 0

    def _in_blocks(self, cells: np.ndarray) -> np.ndarray:
        padded = cv2.copyMakeBorder(cells, 0, -len(cells) % _BLOCK, 0, -cells.shape[1] % _BLOCK, cv2.BORDER_REPLICATE)
        return np.asarray(cv2.resize(padded, None, fx=1 / _BLOCK, fy=1 / _BLOCK, interpolation=cv2.INTER_AREA))

    def _in_cells(self, blocks: np.ndarray) -> np.ndarray:
        return masks.spread(blocks, _BLOCK, self.grey.shape)

    @cached_property
    def on_the_leaf(self) -> np.ndarray:
        return self._in_cells(~self._blocks[1])

    @cached_property
    def _rim(self) -> int:
        return max(round(_RIM * min(self.grey.shape) / _BLOCK), 1)

    @cached_property
    def _ink_around(self) -> np.ndarray:
        return np.asarray(cv2.dilate(self._in_blocks(self.ink), _square(3)))

    @cached_property
    def bare(self) -> np.ndarray:
        """The cells of the leaf that are well clear of its rim, and of all ink."""
        inner = np.zeros(self._ink_around.shape, np.bool_)
        inner[self._rim : -self._rim, self._rim : -self._rim] = True
        return self._in_cells(inner & (self._ink_around < 4) & ~self._blocks[1])

    def left_out(self) -> list[tuple[int, ...]]:
        """Writing and pictures that the result lacks: left, top, width, height and weight, in cells."""
        found = [*self._lost_writing(), *self._lost_pictures()]
        return [(*(_BLOCK * side for side in box[:4]), box[4]) for box in found]

    def _lost_writing(self) -> Iterator[tuple[int, ...]]:
        dark = self.darkness > _LIKE_INK * self.usual
        marks = (dark & ~self.near_ink & self.on_the_leaf).view(np.uint8)
        weights = self._in_blocks(marks * np.uint8(_BLOCK * _BLOCK))
        weights[: self._rim] = weights[-self._rim :] = weights[:, : self._rim] = weights[:, -self._rim :] = 0
        for *box, weight in _groups(weights, 5):
            width, height = box[2:]
            if weight < _WORD or height >= _LINE * width or weight <= max(width, height) * 1.2:
                continue
            steepness = cv2.mean(self._steepness[_window(box)], marks[_window(box)])[0]
            # What is not shaped like a line of writing, or is softer than the ink that was kept, is more often a blot.
            weight *= (1 if width > 2.5 * height else 0.5) * np.interp(steepness / self._usual_steepness, _SOFT, (0, 1))
            if weight >= _WORD / 2:
                yield *box, int(weight)

    @cached_property
    def _steepness(self) -> np.ndarray:
        return np.asarray(cv2.morphologyEx(self.grey, cv2.MORPH_GRADIENT, _square(2)))

    @cached_property
    def _usual_steepness(self) -> float:
        kept = (self.ink[::3] > 64) & (self.darkness[::3] > _LIKE_INK * self.usual)
        return max(cv2.mean(self._steepness[::3], kept.view(np.uint8))[0], 1)

    def _lost_pictures(self) -> Iterator[tuple[int, ...]]:
        darkness, outside = self._blocks
        white = self._ink_around < 16
        areas = cv2.morphologyEx(
            ((darkness > _DARK_AREA) & white & ~outside).view(np.uint8), cv2.MORPH_OPEN, _square(2)
        )
        for *box, count in _groups(areas, 1):
            left, top, width, height = box
            clear = min(left, top, areas.shape[1] - left - width, len(areas) - top - height) >= self._rim
            if clear and count >= _FEWEST_BLOCKS and min(width, height) > 3:
                # Neither its own outline nor the writing that was kept on it is detail of a stain.
                inner = self._in_cells(cv2.erode(areas, _square(3)))[_window(box)].view(np.uint8)
                detail = cv2.meanStdDev(self.grey[_window(box)], mask=inner)[1].item()
                if weight := int(2 * count * np.interp(detail, _DETAIL, (0, 1))):
                    yield *box, weight


def _window(box: Sequence[int]) -> tuple[slice, slice]:
    """The cells of a box of blocks."""
    left, top, width, height = (_BLOCK * side for side in box)
    return np.s_[top : top + height, left : left + width]


def _groups(weights: np.ndarray, side: int) -> list[tuple[int, ...]]:
    """The box and the summed weight of each group of blocks that are less than `side` apart along a row."""
    if not weights.any():
        return []
    joined = cv2.morphologyEx((weights > 0).view(np.uint8), cv2.MORPH_CLOSE, np.ones((1, side), np.uint8))
    count, groups, boxes, _ = cv2.connectedComponentsWithStats(joined)
    boxes[:, 4] = np.bincount(groups.ravel(), weights.ravel(), count)
    return [tuple(box) for box in boxes[1:].tolist()]
