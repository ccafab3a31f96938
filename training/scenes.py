"""Whole scans at a thumbnail's size: a leaf or a book on a bed, with what else a scanner sees."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from gpubin.networks.layout import thumbnail_size
from training import lettering
from training.canvas import blur, colourless, field, fractal, log_uniform, pick, tint
from training.lettering import Shape
from training.sheets import UNKNOWN, Leaf, Sheets

# Width over height.
_ASPECTS = {(0.58, 0.8): 52, (0.8, 1.25): 12, (1.25, 1.7): 24, (1.7, 4): 9, (4, 12): 3}
_YELLOWED = (0.6, 1, 1.7)


@dataclass
class Scene:
    """`labels` has planes of leaf, picture and gutter, which are UNKNOWN where nobody knows."""

    page: np.ndarray
    labels: np.ndarray
    written: bool = True
    negative: bool = False

    def lay(self, top: int, left: int, page: np.ndarray, cover: np.ndarray, labels: np.ndarray | float = 0) -> None:
        """It may hang over the scan's edge."""
        rows, columns = (
            slice(max(at, 0), max(min(at + side, extent), 0))
            for at, side, extent in zip((top, left), cover.shape, self.page.shape, strict=False)
        )
        if rows.stop <= rows.start or columns.stop <= columns.start:
            return
        own = np.s_[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
        for planes, new, share in ((self.page, page, cover), (self.labels, labels, np.float32(cover > 0.5))):
            new = np.broadcast_to(np.float32(new), (*cover.shape, 3))
            planes[rows, columns] += (new[own] - planes[rows, columns]) * share[own][..., None]


def scene(rng: Generator, sheets: Sheets, sources: dict[str, float]) -> Scene:
    source, aspect = pick(rng, sources), log_uniform(rng, *pick(rng, _ASPECTS))
    if source == "real":
        return _real(rng, sheets)
    if source == "spread":
        aspect = log_uniform(rng, 1.05, 1.75) if rng.random() < 0.9 else log_uniform(rng, 0.85, 2.6)
    shape = thumbnail_size((1000, round(1000 * aspect)))[::-1]
    if source == "filled":
        leaf = sheets.leaf(rng, shape, "fibrous" if rng.random() < 0.07 else None)
        return Scene(leaf.page, _labels_of(leaf), leaf.written)
    made = Scene(_bed(rng, shape), np.zeros((*shape, 3), np.float32))
    margins = _margins(rng, shape)
    if beside := rng.random() < 0.3 and 0.5 < aspect < 3:
        side = int(rng.choice(4, p=[0.1, 0.5, 0.2, 0.2]))
        margins[side] = int(shape[side // 2] * rng.uniform(0.09, 0.3))
    top, left = margins[0], margins[2]
    size = shape[0] - top - margins[1], shape[1] - left - margins[3]
    if source in ("book", "spread") and 0.4 < aspect < 3:
        _book(rng, sheets, made, top, left, size, source == "spread")
    else:
        _loose(rng, sheets, made, top, left, size, source == "fragment")
    if beside:
        _beside_the_leaf(rng, made, side, margins[side])
    if rng.random() < 0.16 and 0.5 < aspect < 2:
        _photographed(rng, made)
    elif rng.random() < 0.6:
        _turn(rng, made, rng.normal(0, 1) if rng.random() < 0.7 or aspect > 3 else rng.uniform(-10, 10))
    return made


def _real(rng: Generator, sheets: Sheets) -> Scene:
    """As it was scanned, with some of its rim cut off."""
    scan = sheets.scans[rng.integers(len(sheets.scans))]
    y, x = (np.linspace(0, 1, side) for side in scan.picture.shape)
    # A leaf that reaches the scan's edge has no edge of its own there.
    left, top, right, bottom = scan.box + np.array([-1, -1, 1, 1]) * np.isin(scan.box, (0, 1))
    depth = np.minimum(np.minimum(y - top, bottom - y)[:, None], np.minimum(x - left, right - x))
    leaf = np.where(abs(depth) < scan.doubt, UNKNOWN, depth > 0)
    planes = np.dstack([scan.page / 255, leaf, scan.picture / 255, 0 * leaf]).astype(np.float32)
    cuts = (rng.uniform(0, 0.12, 4) * (rng.random(4) < 0.3) * np.repeat(leaf.shape, 2)).astype(int)
    planes = planes[cuts[0] : len(y) - cuts[1], cuts[2] : len(x) - cuts[3]]
    size = thumbnail_size((len(planes), round(planes.shape[1] * log_uniform(rng, 0.85, 1.2))))
    page = cv2.resize(planes[..., :3], size, interpolation=cv2.INTER_AREA)
    return Scene(page, cv2.resize(planes[..., 3:], size, interpolation=cv2.INTER_NEAREST))


def _labels_of(leaf: Leaf) -> np.ndarray:
    return np.dstack([np.ones_like(leaf.picture), leaf.picture, np.zeros_like(leaf.picture)])


def _margins(rng: Generator, shape: Shape) -> np.ndarray:
    """Top, bottom, left and right. One below 0 cuts the leaf."""
    shares = np.exp(rng.uniform(np.log(0.008), np.log(rng.choice([0.06, 0.06, 0.15, 0.3])), 4))
    return (np.where(rng.random(4) < 0.15, -0.02, shares) * np.repeat(shape, 2)).astype(int)


def _bed(rng: Generator, shape: Shape) -> np.ndarray:
    level = pick(rng, {log_uniform(rng, 0.005, 0.2): 48, rng.uniform(0.2, 0.8): 22, rng.uniform(0.8, 1.03): 30})
    hue = tuple(rng.uniform(0.4, 1.6, 3)) if rng.random() < 0.2 else _YELLOWED if rng.random() < 0.1 else (1, 1, 1)
    light = 1 + rng.uniform(0, 0.25) * (1 - min(level, 0.92)) * field(rng, log_uniform(rng, 200, 700), shape)
    if level < 0.8 and rng.random() < 0.35:  # Cloth or wood.
        square = (max(shape),) * 2
        grain = np.rot90(field(rng, log_uniform(rng, 1, 8), square, log_uniform(rng, 1, 60)), rng.integers(2))
        light *= 1 + rng.uniform(0.03, 0.25) * grain[: shape[0], : shape[1]]
    bed = light[..., None] * tint(rng, level, hue)
    if rng.random() < 0.12:  # The end of the cradle, or of the lid.
        part = np.rot90(bed, rng.integers(4))
        part[: int(len(part) * rng.uniform(0.01, 0.5))] = rng.choice([0.03, rng.uniform(0, 1)])
    return bed


def _outline(rng: Generator, shape: Shape, torn: bool) -> np.ndarray:
    """How much of each pixel the leaf covers."""
    y, x = (np.minimum(np.arange(side), np.arange(side)[::-1]).astype(np.float32) + 1 for side in shape)
    depth, short = np.minimum(y[:, None], x), min(shape)
    if torn:
        depth = depth - short * rng.uniform(0.01, 0.13) * abs(fractal(rng, log_uniform(rng, 50, 300), shape))
        depth += rng.uniform(0, 3) * field(rng, 3, shape, log_uniform(rng, 1, 6))
        holes = log_uniform(rng, 10, 90)
        depth = np.minimum(depth, (rng.uniform(1.3, 3) - fractal(rng, holes, shape)) * holes / 2)
    else:
        depth = depth - short * rng.uniform(0, 0.009) * abs(fractal(rng, log_uniform(rng, 80, 600), shape))
    if rng.random() < 0.1:  # Punched, or pierced for a cord.
        column, radius = int(shape[1] * rng.choice([0.05, 0.5])), int(rng.integers(3, 9))
        for row in (0.38, 0.62):
            cv2.circle(depth, (column, int(row * shape[0])), radius, 0, -1)
    return depth.clip(0, 1)


def _shadow(rng: Generator, made: Scene, top: int, left: int, cover: np.ndarray) -> None:
    shadow = blur(np.pad(cover, 12), rng.uniform(0.7, 4)) * rng.uniform(0.08, 0.6)
    labels = made.labels.copy()
    made.lay(top - 12 + rng.integers(-2, 3), left - 12 + rng.integers(-2, 3), np.zeros(3), shadow)
    made.labels = labels


def _loose(rng: Generator, sheets: Sheets, made: Scene, top: int, left: int, size: Shape, fragment: bool) -> None:
    fibrous = rng.random() < (0.65 if fragment or size[1] > 3 * size[0] else 0.03)
    leaf = sheets.leaf(rng, size, "fibrous" if fibrous else None)
    cover = _outline(rng, size, torn=fragment and not leaf.picture.all())
    if leaf.written and not leaf.picture.any() and rng.random() < 0.04:
        leaf.page, made.negative = 1 - leaf.page * rng.uniform(0.55, 1), True
    if leaf.picture.all() and made.page.mean() > 0.45:  # A print on a light bed may as well be on its mount.
        made.labels[..., 0] = UNKNOWN
    elif fragment and rng.random() < 0.15:
        made.lay(top - 8, left - 8, tint(rng, rng.uniform(0.75, 1), (1, 1, 1)), np.ones(np.add(size, 16), np.float32))
    if rng.random() < 0.75 or abs(made.page.mean() - np.median(leaf.page[::8, ::8])) < 0.12:
        _shadow(rng, made, top, left, cover)
    made.lay(top, left, leaf.page, cover, _labels_of(leaf))
    made.written = leaf.written


def _book(rng: Generator, sheets: Sheets, made: Scene, top: int, left: int, size: Shape, spread: bool) -> None:
    """The leaf is the right-hand page. The other is whole in a spread, and else runs off the scan."""
    height, width = size
    block = int(width * rng.uniform(0, 0.05)) * (rng.random() < 0.7)
    if spread:
        spine = left + int(width * (0.5 + rng.normal(0, 0.025)))
    else:
        spine = max(int(width * rng.choice([0, 0.03, 0.1, 0.1, 0.28]) * rng.uniform(0.3, 1)), 0)
    own = left + width - block - spine
    other = max(spine - left - block, 24) if spread else own
    kind = rng.choice(["real", "composed"]) if rng.random() < 0.8 else None
    pages = [sheets.leaf(rng, (height, side), kind if rng.random() < 0.85 else None) for side in (other, own)]
    tones = [np.quantile(page.page[::8, ::8], 0.75, axis=(0, 1)).clip(0.05).astype(np.float32) for page in pages]
    pages[0].page *= tones[1] / tones[0] * rng.uniform(0.9, 1.06)
    start, span = spine - other - block, other + own + 2 * block
    if rng.random() < 0.45:
        rim = int(rng.integers(2, 12))
        boards = tint(
            rng, log_uniform(rng, 0.04, 0.6), _YELLOWED if rng.random() < 0.6 else tuple(rng.uniform(0.4, 1.6, 3))
        )
        made.lay(top - rim, start - rim, boards, np.ones((height + 2 * rim, span + 2 * rim), np.float32))
    _shadow(rng, made, top, start, np.ones((height, span), np.float32))
    edges = (rng.uniform(0.5, 0.95) + rng.uniform(0.03, 0.15) * field(rng, 1.5, (span, height), 150).T)[..., None]
    made.lay(top, start, edges * tones[1], _outline(rng, (height, span), torn=False))

    depth, reach, crease = rng.uniform(0, 0.65), log_uniform(rng, 2, 35), rng.uniform(0.15, 0.8)
    if film := spread and rng.random() < 0.3:  # Microfilm is exposed until little is left of the gutter.
        depth, crease = depth * rng.uniform(0, 0.5), crease * rng.uniform(0.1, 0.6)
    for page, at, way in zip(pages, (spine - other, spine), (-1, 1), strict=True):
        away = np.arange(page.page.shape[1], dtype=np.float32)[::way]
        if spread or rng.random() < 0.6:  # Writing keeps clear of a gutter.
            bare = ((away.max() * rng.uniform(0.02, 0.09) - away) / 2).clip(0, 1)
            page.page += (tones[1] - page.page) * bare[:, None]
            page.picture = page.picture * (bare < 0.5)
        page.page *= ((1 - depth * rng.uniform(0.4, 1) * np.exp(-away / reach)) * (1 - crease * np.exp(-away)))[:, None]
        cover, labels = _outline(rng, page.picture.shape, torn=False), _labels_of(page)
        cover[3:-3, away < 12] = 1
        labels[..., 0], labels[..., 2] = spread or way == 1, spread * (away < 5)
        made.lay(top, at, page.page, cover, labels)
    if rng.random() < (0.7 if film else 0.2):  # Clamps.
        wide, long = int(rng.integers(8, 70)), int(rng.integers(0, 14))
        for row in (top - 200 + long, top + height - long):
            made.lay(row, spine - wide // 2, np.float32([0.03] * 3), np.ones((200, wide), np.float32))
    for edge in (spine - other, spine + own)[not spread :] if rng.random() < 0.16 else ():
        long, wide = int(rng.integers(70, 180)), int(rng.integers(22, 56))
        finger = cv2.ellipse(np.zeros((wide, long), np.float32), ((long / 2, wide / 2), (long - 2, wide - 2), 0), 1, -1)
        skin = tint(rng, rng.uniform(0.25, 0.72), (0.5, 1.1, 1.4)) * (0.6 + 0.4 * blur(finger, 6))[..., None]
        tip = int(rng.integers(8, 45))
        left = edge - tip if edge > spine else edge + tip - long
        made.lay(top + int(rng.integers(height)), left, skin, blur(finger, 1))
    if film:
        made.page = (colourless(np.float32(made.page)) * rng.uniform(1, 1.4)).clip(0, 1)
    made.written = pages[1].written


def _beside_the_leaf(rng: Generator, made: Scene, side: int, margin: int) -> None:
    """On the bed at this side: colour patches or a ruler, which are no leaf; or a written card, which is one."""
    extent, written = made.page.shape[1 - side // 2], rng.random() < 0.3
    shape = (
        max(int(margin * rng.uniform(0.45, 0.85)), 8),
        int(extent * rng.uniform(*(0.15, 0.6) if written else (0.3, 1))),
    )
    card = np.tile(tint(rng, rng.choice([0.05, 0.6, 0.9, 0.99]), (1, 1, 1)), (*shape, 1))
    kinds = rng.random(3) < (0.5, 0.7, 0.5)
    kinds[2] |= not kinds[1]
    if written:
        card[...], kinds = tint(rng, rng.uniform(0.55, 0.95), _YELLOWED), np.array([True, False, False])
    marks = np.zeros(shape, np.float32)
    if kinds[0]:
        marks = lettering.text(rng, shape, max(shape[0] * rng.uniform(0.12, 0.35), 4))
    if kinds[2]:
        pitch = int(rng.integers(2, 7))
        marks[: shape[0] // 6, ::pitch] = marks[: shape[0] // 3, :: 5 * pitch] = 1
    card += (float(card.mean() < 0.3) - card) * marks[..., None] * 0.9
    if kinds[1]:
        top, left = (int(each * rng.uniform(0.05, 0.5)) for each in shape)
        part = card[top : top + max(int((shape[0] - top) * rng.uniform(0.4, 0.95)), 2), left:-2]
        patches = rng.uniform(0, 1, (rng.integers(1, 4), rng.integers(4, 20), 3)) ** 1.5
        patches[0] = np.linspace(1, 0, patches.shape[1])[:, None] if rng.random() < 0.5 else patches[0]
        part[...] = cv2.resize(patches, part.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    across = int(rng.integers(0, max(margin - shape[0] - 4, 1)))
    across = made.page.shape[side // 2] - across - shape[0] if side % 2 else across
    along, cover = int(rng.integers(extent - shape[1] + 1)), np.ones(shape, np.float32)
    top, left, card, cover = (along, across, np.rot90(card), cover.T) if side > 1 else (across, along, card, cover)
    _shadow(rng, made, top, left, cover)
    made.lay(top, left, card, cover, np.float32([written, 0, 0]))


def _photographed(rng: Generator, made: Scene) -> None:
    """Askew, and in uneven light."""
    height, width = made.page.shape[:2]
    corners = np.float32([(0, 0), (width, 0), (width, height), (0, height)])
    moved = corners + rng.normal(0, 0.05, (4, 2)) * (width, height)
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), rng.normal(0, rng.choice([3, 15])), rng.uniform(0.75, 1.05))
    matrix = np.vstack([turn, (0, 0, 1)]) @ cv2.getPerspectiveTransform(corners, np.float32(moved))
    planes = (np.float32(made.page), made.labels, np.ones((height, width), np.float32))
    page, made.labels, cover = (cv2.warpPerspective(plane, matrix, (width, height)) for plane in planes)
    light = (0.85 + 0.12 * field(rng, 400, (height, width))).clip(0.5, 1) * rng.uniform(0.7, 1)
    made.page = np.float32((page + _bed(rng, (height, width)) * (1 - cover[..., None])) * light[..., None])


def _turn(rng: Generator, made: Scene, degrees: float) -> None:
    size = made.page.shape[1::-1]
    turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), degrees, 1)
    bed = made.page[made.labels[..., 0] < 1][::50]
    fill = np.median(bed, axis=0).tolist() if len(bed) else [0.03] * 3
    # Where the leaf ran off the scan, turning shows bed beyond it.
    border = cv2.BORDER_CONSTANT if abs(degrees) > 2 and rng.random() < 0.7 else cv2.BORDER_REPLICATE
    made.page = cv2.warpAffine(made.page, turn, size, flags=cv2.INTER_CUBIC, borderMode=border, borderValue=fill)
    made.labels = cv2.warpAffine(made.labels, turn, size, flags=cv2.INTER_NEAREST, borderMode=border)
