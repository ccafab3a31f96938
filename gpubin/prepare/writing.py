"""How large a page's finest writing is, measured on the host in a few tiles that plainly hold some."""

import math
from typing import NamedTuple

import numpy as np

from gpubin.lazy import cv2
from gpubin.steps import levels
from gpubin.steps.page import Page

_TILE = 128
_MOST_TILES = 20
_WIDEST_STROKE = 45
# In a tile of writing, two tones account for this share of the variance, and ink covers this much. A picture has more.
_TWO_TONED = 0.68
_COVER = (0.015, 0.45)
# A screen or grain falls into specks: this many to each thousand pixels of its ink.
_SPECKS = 25
# Tiles under this share of the darkest ones' depth are show-through or stains.
_DEPTH = 0.4
# Of the other tiles, the finest share decides.
_FINEST = 0.2
# A hairline is at least this share as deep as the ink, and two pixels off it has under that share of its own depth.
_HAIR_DEPTH = 0.4
_BESIDE_HAIR = 0.15


class Writing(NamedTuple):
    """The size of writing, in pixels.

    A stroke's `width` is twice its area over its outline. `softness` is the slope of its edges over their bending. Both
    grow with the resolution, but also with blur; the letters' `height` does not. `hairlines` is their share of the
    strokes' length.
    """

    depth: float
    width: float
    softness: float
    height: float
    hairlines: float


def of(page: Page, hairlines: bool) -> Writing | None:
    """Measure a page's writing. Without `hairlines`, none are looked for."""
    found = np.array([each for tile in _marked_tiles(page) if (each := _measured(tile, hairlines))])
    if not len(found):
        return None
    found = found[found[:, 0] >= _DEPTH * np.quantile(found[:, 0], 0.9)]
    depth, width, softness = np.quantile(found[:, :3], _FINEST, axis=0).tolist()
    return Writing(depth, width, softness, float(np.quantile(found[:, 3], 0.7)), float(found[:, 4].mean()))


def share(page: Page) -> float:
    """Give the share, of the parts that have dark marks, of those in which these are writing."""
    return float(np.mean([_measured(tile, False) is not None for tile in _marked_tiles(page)]))


def _marked_tiles(page: Page) -> list[np.ndarray]:
    """Evenly spread over those that have dark marks."""
    tall, wide = (min(_TILE, side) for side in page.grey.shape)
    rows, columns = len(page.grey) // tall, page.grey.shape[1] // wide
    small = np.ascontiguousarray(page.grey[: rows * tall : 4, : columns * wide : 4])
    marks = cv2.morphologyEx(small, cv2.MORPH_BLACKHAT, np.ones((_WIDEST_STROKE // 4,) * 2, np.uint8))
    energy = cv2.resize(np.square(marks, dtype=np.float32), (columns, rows), interpolation=cv2.INTER_AREA)
    if page.inside is not None:
        energy *= page.inside[tall // 2 :: tall, wide // 2 :: wide][:rows, :columns]
    marked = np.argwhere(energy >= 0.15 * np.quantile(energy, 0.95))
    chosen = marked[np.unique(np.linspace(0, len(marked) - 1, _MOST_TILES).astype(int))].tolist()
    tiles = (page.grey[y * tall : (y + 1) * tall, x * wide : (x + 1) * wide] for y, x in chosen)
    return [np.ascontiguousarray(tile) for tile in tiles]


def _measured(tile: np.ndarray, hairlines: bool) -> Writing | None:
    smooth = cv2.GaussianBlur(tile, (3, 3), 0)
    darkness = cv2.morphologyEx(smooth, cv2.MORPH_BLACKHAT, np.ones((_WIDEST_STROKE, _WIDEST_STROKE), np.uint8))
    ink = cv2.threshold(darkness, 0, 1, cv2.THRESH_BINARY | cv2.THRESH_OTSU)[1]
    area = cv2.countNonZero(ink)
    if min(tile.shape) < 16 or not _COVER[0] < (share := area / ink.size) < _COVER[1]:
        return None
    mean, deviation = (each.item() for each in cv2.meanStdDev(darkness))
    depth = (cv2.mean(darkness, ink)[0] - mean) / (1 - share)
    if share * (1 - share) * depth**2 < _TWO_TONED * deviation**2:
        return None
    boxes = np.array(
        [cv2.boundingRect(each) for each in cv2.findContours(ink, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]]
    )
    if 1000 * len(boxes) > _SPECKS * area:
        return None
    height = levels.quantile(np.bincount(boxes[:, 2:].min(axis=1), boxes[:, 2:].sum(axis=1)), 0.6)
    # Steps along rows and columns are 4 / pi times as long as the outline that they follow.
    outline = math.pi / 4 * (np.count_nonzero(ink[1:] != ink[:-1]) + np.count_nonzero(ink[:, 1:] != ink[:, :-1]))
    return Writing(depth, 2 * area / outline, _softness(tile, ink), height, _hairlines(tile, depth) if hairlines else 0)


def _softness(tile: np.ndarray, ink: np.ndarray) -> float:
    rim = cv2.morphologyEx(ink, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    flat = 1 - cv2.dilate(rim, np.ones((5, 5), np.uint8))
    ratio = cv2.countNonZero(rim) / max(cv2.countNonZero(flat), 1)

    def energy(plane: np.ndarray) -> float:
        """Give the edges' energy less that of the noise, which would make any edge seem sharp."""
        on_edges, of_noise = (cv2.norm(plane, cv2.NORM_L2SQR, mask) for mask in (rim, flat))
        return float(max(on_edges - ratio * of_noise, 0.2 * on_edges, 1))

    slope = sum(energy(cv2.Sobel(tile, cv2.CV_16S, *way, ksize=1)) for way in ((1, 0), (0, 1)))
    return math.sqrt(slope / energy(cv2.Laplacian(tile, cv2.CV_16S)))


def _hairlines(tile: np.ndarray, depth: float) -> float:
    darkness = cv2.morphologyEx(tile, cv2.MORPH_BLACKHAT, np.ones((11, 11), np.uint8))
    darkness = darkness.astype(np.float32) - np.float32(np.median(darkness[::4, ::4]))
    fine, crests = 0, 0
    for plane in (darkness, darkness.T):
        along = cv2.blur(plane, (5, 1))
        middle = along[2:-2]
        crest = (middle > along[1:-3]) & (middle >= along[3:-1]) & (middle > _HAIR_DEPTH * depth)
        fine += int(np.count_nonzero(crest & (np.maximum(along[:-4], along[4:]) < _BESIDE_HAIR * middle)))
        crests += int(np.count_nonzero(crest))
    return float(fine / max(crests, 1))
