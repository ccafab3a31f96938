"""The leaf and its box, from what the layout network saw and from where the writing is."""

from typing import NamedTuple

import numpy as np

from gpubin.framing.sketch import CERTAINLY, CERTAINLY_NOT, EVEN, STROKE, Sketch, strokes_of
from gpubin.lazy import cpu, cv2
from gpubin.networks import direction
from gpubin.steps import levels, masks
from gpubin.steps.letters import Letters

# A stroke whose darkness sums to less is a speck.
_SPECK = 800
# It is unsure if this share of the leaf is neither certainly leaf nor certainly not.
_MOST_UNSURE = 0.12
# What has less of the scan is no leaf.
_SMALLEST = 0.04
# A side moves in while more than this share of it is off the leaf, by no more than that share of the page.
_RAGGED = 0.03
_MOST_TRIMMED = 0.04
# So many letters together are a caption; and so many may be a text of their own.
_CAPTION = 4
_TEXT = 8
# A ruler's or a chart's lettering is over this many times as long as it is high.
_RULER = 7
# As a share of the leaf's paper.
_BLACK = 0.45
# A side this near the scan's own is left there: little would be gained, and a note at the very edge might be cut.
_SLIVER = 0.019
# Within this share of the leaf's size from its edge, a long thin stroke is the edge of a leaf or the gutter's shadow.
EDGE_BAND = 0.035


class Leaf(NamedTuple):
    """Masks of the sketch: the leaf; and the writing and pictures, on it or beside it, that must not be cut."""

    area: np.ndarray
    content: np.ndarray
    unsure: bool


def find(sketch: Sketch, part: np.ndarray) -> Leaf | None:
    """Within one page's `part` of the scan."""
    own = sketch.within(part)
    area = np.count_nonzero(own.leaf > EVEN)
    if area < _SMALLEST * own.leaf.size:
        return None
    unsure = _is_unsure(own.leaf)
    on_leaf = _without_scraps(own.leaf > (CERTAINLY_NOT if unsure else EVEN), own.leaf > CERTAINLY)
    # From the whole scan, so that writing at the gutter belongs to one page or the other.
    content = _letters(sketch, on_leaf) | ((sketch.pictures > CERTAINLY) & (sketch.leaf > CERTAINLY))
    caption = _on_the_mount(own, on_leaf)
    card, panel = (_beside_the_leaf(sketch, on_leaf, part, light) for light in (False, True))
    # A caption or a panel shows that the leaf goes on beyond what the network saw.
    return Leaf(on_leaf, (content | caption | card | panel) & part, unsure or bool(caption.any() or panel.any()))


def _is_unsure(chances: np.ndarray) -> bool:
    # Its edge is always unsure, for a pixel or two.
    between = cv2.erode(((chances >= CERTAINLY_NOT) & (chances <= CERTAINLY)).view(np.uint8), np.ones((9, 9), np.uint8))
    return bool(cv2.countNonZero(between) > _MOST_UNSURE * np.count_nonzero(chances > EVEN))


def box(sketch: Sketch, leaf: Leaf, level: np.ndarray) -> np.ndarray:
    """Give the leaf's left, top, right and bottom, in the coordinates that `level` leads to."""
    (on_leaf, content, dark), origin = _levelled([leaf.area, leaf.content, black(sketch, leaf.area)], level)
    left, top, width, height = cv2.boundingRect(on_leaf | content)
    bounds = [left, top, left + width, top + height]
    if not leaf.unsure:
        _trim(bounds, on_leaf & ~dark, cv2.dilate(content, np.ones((5, 5), np.uint8)))
    whole = np.array([0, 0, *on_leaf.shape[::-1]])
    slivers = abs(whole - bounds) < _SLIVER * np.tile(whole[2:], 2)
    return np.where(slivers, whole, bounds) + np.tile(origin, 2)


def depth_in(area: np.ndarray) -> np.ndarray:
    """How far within the leaf each pixel lies, as a share of the leaf's size."""
    distance = cv2.distanceTransform(np.pad(area, 1).view(np.uint8), cv2.DIST_C, 3)[1:-1, 1:-1]
    return distance / np.float32(max(int(area.sum()), 1) ** 0.5)


def _without_scraps(leaf: np.ndarray, certain: np.ndarray) -> np.ndarray:
    """Fragments are all kept, but not the specks, slivers and doubtful patches that a bed or a chart may pass for."""
    solid = cv2.morphologyEx(leaf.view(np.uint8), cv2.MORPH_OPEN, STROKE)
    solid = solid if solid.any() else leaf.view(np.uint8)
    outlines = cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    areas = [cv2.contourArea(outline) for outline in outlines]

    def is_fragment(outline: np.ndarray, area: float) -> bool:
        own = cv2.drawContours(np.zeros(leaf.shape, np.uint8), [outline], -1, (1,), cv2.FILLED) > 0
        return area >= 0.2 * max(areas) or certain[own].mean() > 0.7

    kept = [
        each
        for each, area in zip(outlines, areas, strict=True)
        if area >= 0.01 * max(areas) and is_fragment(each, area)
    ]
    return cv2.drawContours(np.zeros(leaf.shape, np.uint8), kept, -1, (1,), cv2.FILLED) > 0


def _letters(sketch: Sketch, on_leaf: np.ndarray) -> np.ndarray:
    """The strokes that may be writing.

    Those of the leaf's own edge reach what certainly is not leaf, or run along it.
    """
    marked = sketch.strokes > 0
    count, regions, boxes, _ = cv2.connectedComponentsWithStats(marked.view(np.uint8))
    places = np.flatnonzero(marked)
    numbers: np.ndarray = regions.ravel()[places]

    def sums(plane: np.ndarray) -> np.ndarray:
        return np.bincount(numbers, plane.ravel()[places], count)

    off = sums(cv2.erode(sketch.leaf, np.ones((3, 3), np.uint8)) <= CERTAINLY_NOT)
    inner = cv2.erode(sketch.leaf, STROKE) > CERTAINLY
    within = sums(inner) > 0.8 * boxes[:, 4]
    short, long = np.sort(boxes[:, 2:4]).T
    like_a_letter = (off == 0) & (short >= 5) & (long <= 4 * short)
    along_the_edge = (sums(depth_in(on_leaf) < EDGE_BAND) > 0.9 * boxes[:, 4]) & (long > 5 * short)
    along_the_edge &= (boxes[:, 3] > boxes[:, 2]) | (long > 25 * short)  # A word that is joined up is long too.
    kept = (sums(sketch.strokes) >= _SPECK) & (within | like_a_letter)
    letters = np.zeros(regions.size, np.bool_)
    # Of a word that runs into the edge, the part that is clear of it.
    clear = inner.ravel()[places] & (sums(sketch.strokes * inner) >= _SPECK)[numbers]
    letters[places] = (kept[numbers] | clear) & ~along_the_edge[numbers]
    return letters.reshape(regions.shape)


def black(sketch: Sketch, on_leaf: np.ndarray) -> np.ndarray:
    """The network's edge is a few pixels off, and where the bed is black the scan shows it exactly."""
    usual = levels.quantile(np.bincount(sketch.paper[::4, ::4][on_leaf[::4, ::4]], minlength=1), 0.7)
    return (sketch.paper < _BLACK * usual) & (sketch.pictures < EVEN)


def _on_the_mount(sketch: Sketch, on_leaf: np.ndarray) -> np.ndarray:
    """The writing on an even, light ground that lies all round the leaf. What passed for a leaf on a white bed may be
    a picture on its own paper, and this its caption."""
    around, nothing = cv2.dilate(on_leaf.view(np.uint8), STROKE, iterations=2) == 0, np.zeros_like(on_leaf)
    if not (around[::4, ::4].any() and on_leaf[::4, ::4].any()) or any(on_leaf[side].any() for side in masks.SIDES):
        return nothing
    ground = sketch.paper[::4, ::4]
    if np.quantile(ground[around[::4, ::4]], 0.1) < np.median(ground[on_leaf[::4, ::4]]):
        return nothing
    letters = Letters.among((sketch.strokes > 0) & around)
    return letters.where(letters.in_company(around.shape, _CAPTION)).surroundings(around.shape, 1)


def _beside_the_leaf(sketch: Sketch, on_leaf: np.ndarray, part: np.ndarray, light: bool) -> np.ndarray:
    """Writing off the leaf: a card's, or a dark panel's `light` words. Not the facing page, nor a ruler or a chart."""
    off, found = part & (cv2.dilate(on_leaf.view(np.uint8), STROKE) == 0), np.zeros_like(on_leaf)
    if off.mean() < 0.02:
        return found
    strokes = strokes_of(~sketch.grey)[1] if light else sketch.strokes
    letters = Letters.among((strokes > EVEN // 2) & off)
    groups = letters.where(letters.in_company(off.shape, _TEXT)).surroundings(off.shape, 1.5)
    for left, top, width, height, _ in cpu.boxes(groups).tolist():
        box = np.s_[top : top + height, left : left + width]
        runs_off = left == 0 or left + width == off.shape[1]
        is_apart = not on_leaf[max(top - height, 0) : top + 2 * height, left : left + width].any()
        if (runs_off and not light) or (is_apart and width > _RULER * height) or height > _RULER * width:
            continue
        forwards, _ = direction.read(strokes[box]).chances()
        if forwards[..., 0].mean() > 0.4:
            found[box] = True
    return found


def _levelled(planes: list[np.ndarray], level: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Turn masks, and give them as bytes, with the coordinates of their first pixel."""
    height, width = planes[0].shape
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height)]) @ level.T
    origin = np.floor(corners.min(axis=0))
    matrix, size = np.c_[level, level @ (0.5, 0.5) - 0.5 - origin], np.ceil(corners.max(axis=0) - origin).astype(int)
    return [
        cv2.warpAffine(plane.view(np.uint8), matrix, size.tolist(), flags=cv2.INTER_NEAREST) for plane in planes
    ], origin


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
