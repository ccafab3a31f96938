"""The leaf's box and a spread's gutter, from what the layout network saw and from where the writing is."""

from dataclasses import dataclass, replace

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER, Array, Backend
from gpubin.lazy import cv2
from gpubin.networks.layout import Layout
from gpubin.prepare.letters import Letters
from gpubin.steps import levels, masks

_LONGEST_SIDE = 1000
# A mark is this much darker than the paper around it, in 255ths of that; and is no wider than this many pixels.
_MARK, _STROKE = 36, np.ones((11, 11), np.uint8)
# A mark whose darkness sums to less is a speck.
_SPECK = 800
# As chances in 255ths: under the first it is certainly not the leaf, and from the last it certainly is.
_NOT, _EVEN, _SURE = 40, 128, 215
# It is unsure if this share of the leaf lies between those, or if the leaf has less than that share of the scan.
_MOST_UNSURE, _SMALLEST = 0.12, 0.04
# A side moves in while more than this share of it is off the leaf, by no more than that share of the page.
_RAGGED, _MOST_TRIMMED = 0.03, 0.04
# So many letters together are writing.
_WORDS = 4
# As a share of the leaf's paper.
_BLACK = 0.45
# A side this near the scan's own is left there: little would be gained, and a note at the very edge might be cut.
_SLIVER = 0.019
# A gutter lies in the middle part of the leaf, along this share of its height: to be suspected, and to be cut at.
_MIDDLE, _SOME_GUTTER, _CLEAR_GUTTER = (0.33, 0.67), 0.35, 0.7


@dataclass(frozen=True)
class Sketch:
    """Bytes on the host, each for `step` by `step` pixels: the ground without its marks, chances, and how
    dark the marks of writing are."""

    step: int
    paper: np.ndarray
    leaf: np.ndarray
    pictures: np.ndarray
    gutter: np.ndarray
    marks: np.ndarray

    @classmethod
    def of(cls, backend: Backend, grey: Array, seen: Layout) -> "Sketch":
        step = min(max(round(max(grey.shape) / _LONGEST_SIDE), 1), 256)
        small = backend.download(backend.coarsen(grey, step))
        small = ~small if seen.negative > 0.5 else small
        paper = cv2.morphologyEx(small, cv2.MORPH_CLOSE, _STROKE)
        darkness = cv2.divide(paper - small, cv2.max(paper, np.full_like(paper, 2 * DARKEST_PAPER)), scale=255)
        leaf, pictures, gutter = (
            cv2.resize(cv2.convertScaleAbs(plane, alpha=255), small.shape[::-1])
            for plane in (seen.leaf, seen.pictures, seen.gutter)
        )
        return cls(step, paper, leaf, pictures, gutter, cv2.threshold(darkness, _MARK, 0, cv2.THRESH_TOZERO)[1])

    def within(self, outline: np.ndarray) -> "Sketch":
        part = cv2.fillConvexPoly(np.zeros_like(self.leaf), np.rint(outline).astype(np.int32), 255)
        return replace(self, leaf=self.leaf & part, pictures=self.pictures & part)

    @property
    def writing(self) -> np.ndarray:
        """Clear of the leaf's edge, which need not run along its lines."""
        return np.asarray(self.marks * (cv2.erode(self.leaf, _STROKE) > _EVEN))


def gutter(sketch: Sketch) -> tuple[tuple[float, float] | None, bool]:
    """Where it meets the scan's top and bottom; and whether one is suspected, but not cut at."""
    left, _, width, height = cv2.boundingRect((sketch.leaf > _EVEN).view(np.uint8))
    first, last = (left + int(share * width) for share in _MIDDLE)
    if last <= first:
        return None, False
    middle = sketch.gutter[:, first:last]
    rows = np.flatnonzero(middle.max(axis=1) > _EVEN)
    if len(rows) < max(_SOME_GUTTER * height, 2):
        return None, False
    columns = first + middle[rows].argmax(axis=1) + 0.5
    across, down, x, y = cv2.fitLine(
        np.stack([columns, rows], 1).astype(np.float32), cv2.DIST_WELSCH, 0, 0.01, 0.01
    ).ravel()
    slope = float(across / down) if abs(across) < abs(down) / 4 else 0.0
    on_line = abs(columns - x - slope * (rows - y)) < 0.01 * width
    if on_line.sum() < _CLEAR_GUTTER * height:
        return None, bool(on_line.sum() >= _SOME_GUTTER * height)
    return (float(x - slope * y), float(x + slope * (len(middle) - y))), False


def box(sketch: Sketch, level: np.ndarray) -> tuple[np.ndarray | None, bool]:
    """Its left, top, right and bottom, in the coordinates that `level` leads to; and whether it is unsure."""
    area = np.count_nonzero(sketch.leaf > _EVEN)
    if area < _SMALLEST * sketch.leaf.size:
        return None, True
    # Its edge is always unsure, for a pixel or two.
    between = cv2.erode(cv2.inRange(sketch.leaf, _NOT, _SURE), np.ones((9, 9), np.uint8))
    unsure = bool(cv2.countNonZero(between) > _MOST_UNSURE * area)
    on_leaf = _without_scraps(sketch.leaf > (_NOT if unsure else _EVEN))
    content = _letters(sketch) | ((sketch.pictures > _SURE) & (sketch.leaf > _SURE)).view(np.uint8)
    if (caption := _on_the_mount(sketch, on_leaf)) is not None:
        content, unsure = content | caption, True
    (on_leaf, content, black), origin = _levelled([on_leaf, content, _black(sketch, on_leaf)], level)
    left, top, width, height = cv2.boundingRect(on_leaf | content)
    bounds = [left, top, left + width, top + height]
    if not unsure:
        _trim(bounds, on_leaf & ~black, cv2.dilate(content, np.ones((5, 5), np.uint8)))
    whole = np.array([0, 0, *on_leaf.shape[::-1]])
    slivers = abs(whole - bounds) < _SLIVER * np.tile(whole[2:], 2)
    return np.where(slivers, whole, bounds) + np.tile(origin, 2), unsure


def _without_scraps(leaf: np.ndarray) -> np.ndarray:
    """Fragments are all kept, but not the specks and slivers that a bed may pass for."""
    solid = cv2.morphologyEx(leaf.view(np.uint8), cv2.MORPH_OPEN, _STROKE)
    outlines = cv2.findContours(
        solid if solid.any() else leaf.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )[0]
    areas = [cv2.contourArea(outline) for outline in outlines]
    kept = [outline for outline, area in zip(outlines, areas, strict=True) if area >= 0.01 * max(areas)]
    return np.asarray(cv2.drawContours(np.zeros(leaf.shape, np.uint8), kept, -1, 1, cv2.FILLED))


def _letters(sketch: Sketch) -> np.ndarray:
    """The marks that may be writing on the leaf. Those of its own edge reach what certainly is not, or run along it."""
    marked = sketch.marks > 0
    count, marks, boxes, _ = cv2.connectedComponentsWithStats(marked.view(np.uint8))
    places = np.flatnonzero(marked)
    numbers = marks.ravel()[places]

    def sums(plane: np.ndarray) -> np.ndarray:
        return np.bincount(numbers, plane.ravel()[places], count)

    off = sums(cv2.erode(sketch.leaf, np.ones((3, 3), np.uint8)) <= _NOT)
    inner = cv2.erode(sketch.leaf, _STROKE) > _SURE
    within = sums(inner) > 0.8 * boxes[:, 4]
    short, long = np.sort(boxes[:, 2:4]).T
    like_a_letter = (off == 0) & (short >= 5) & (long <= 4 * short)
    kept = (sums(sketch.marks) >= _SPECK) & (within | like_a_letter)
    letters = np.zeros(marks.size, np.uint8)
    letters[places] = kept[numbers]
    # Of a word that runs into the edge, the part that is clear of it.
    letters[places] |= inner.ravel()[places] & (sums(sketch.marks * inner) >= _SPECK)[numbers]
    return letters.reshape(marks.shape)


def _black(sketch: Sketch, on_leaf: np.ndarray) -> np.ndarray:
    """The network's edge is a few pixels off, and where the bed is black the scan shows it exactly."""
    usual = levels.quantile(np.bincount(sketch.paper[::4, ::4][on_leaf[::4, ::4] > 0]), 0.7)
    return np.asarray((sketch.paper < _BLACK * usual) & (sketch.pictures < _EVEN)).view(np.uint8)


def _on_the_mount(sketch: Sketch, on_leaf: np.ndarray) -> np.ndarray | None:
    """The writing on an even, light ground that lies all round the leaf. What passed for a leaf on a white bed may be
    a picture on its own paper, and this its caption."""
    around = cv2.dilate(on_leaf, _STROKE, iterations=2) == 0
    if not (around[::4, ::4].any() and on_leaf[::4, ::4].any()) or any(on_leaf[side].any() for side in masks.SIDES):
        return None
    ground = sketch.paper[::4, ::4]
    if np.quantile(ground[around[::4, ::4]], 0.1) < np.median(ground[on_leaf[::4, ::4] > 0]):
        return None
    letters = Letters.among((sketch.marks > 0) & around)
    letters = letters.where(letters.in_company(around.shape, _WORDS))
    return letters.surroundings(around.shape, 1).view(np.uint8) if len(letters) else None


def _levelled(planes: list[np.ndarray], level: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """And the coordinates of their first pixel."""
    height, width = planes[0].shape
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height)]) @ level.T
    origin = np.floor(corners.min(axis=0))
    matrix, size = np.c_[level, level @ (0.5, 0.5) - 0.5 - origin], np.ceil(corners.max(axis=0) - origin).astype(int)
    return [cv2.warpAffine(plane, matrix, size.tolist(), flags=cv2.INTER_NEAREST) for plane in planes], origin


def _trim(bounds: list[int], on_leaf: np.ndarray, content: np.ndarray) -> None:
    """No leaf is a true rectangle. The worst side moves in first, and none passes any writing."""
    sums, written = cv2.integral(on_leaf), cv2.integral(content)
    left = [int(_MOST_TRIMMED * (bounds[2 + side % 2] - bounds[side % 2])) for side in range(4)]

    def share(table: np.ndarray, side: int) -> float:
        line = bounds.copy()
        line[side ^ 2] = bounds[side] + (1 if side < 2 else -1)
        x0, y0, x1, y1 = line
        return float(table[y1, x1] - table[y0, x1] - table[y1, x0] + table[y0, x0]) / ((x1 - x0) * (y1 - y0))

    while free := [side for side in range(4) if left[side] and not share(written, side)]:
        worst = min(free, key=lambda side: share(sums, side))
        if share(sums, worst) >= 1 - _RAGGED:
            return
        bounds[worst] += 1 if worst < 2 else -1
        left[worst] -= 1
