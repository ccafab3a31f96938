"""Labels for whole pages that nobody labelled: ink and paper where two classical methods agree."""

import os
import zlib
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import gpubin

# How much darker a hairline is than both of its sides, as a share of the usual ink.
_FAINTEST_HAIRLINE = 0.15


def cached(page: np.ndarray, about: dict, cache: Path) -> np.ndarray:
    """8-bit planes of ink, weight and picture. A change to this file makes them anew."""
    stored = cache / f"{Path(about['image']).stem}-{zlib.crc32(Path(__file__).read_bytes()):08x}.png"
    if not stored.exists():
        cache.mkdir(parents=True, exist_ok=True)
        # Another run may share the folder, and this one may be stopped at any moment.
        partial = stored.with_suffix(f".{os.getpid()}.partial")
        grey = cv2.cvtColor(page, cv2.COLOR_RGB2GRAY)
        labels = _palm_leaf_labels(grey) if is_palm_leaf(about) else _labels(grey, about)
        Image.fromarray(labels).save(partial, "PNG", compress_level=1)
        partial.replace(stored)
    return np.asarray(Image.open(stored))


def is_carbon_copy(about: dict) -> bool:
    return {"typescript", "dark-paper"} <= set(about["kinds"])


def is_palm_leaf(about: dict) -> bool:
    return "palm-leaf" in about["kinds"]


def _palm_leaf_labels(grey: np.ndarray) -> np.ndarray:
    """The two methods would agree on its grain. Smoothed, the letters are its only narrow, dark marks of any size."""
    smooth = cv2.GaussianBlur(np.float32(grey), (0, 0), 1.5)
    ground = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (15, 15)))
    darkness = 1 - smooth / cv2.GaussianBlur(ground, (0, 0), 2)
    beside_mount = _near(smooth > 1.5 * np.median(smooth), 15)
    count, marks, boxes, _ = cv2.connectedComponentsWithStats(((darkness > 0.1) & ~beside_mount).view(np.uint8))
    deep = (np.bincount(marks[darkness > 0.17], minlength=count) >= 8) & (np.arange(count) > 0)
    letters = (deep & (boxes[:, cv2.CC_STAT_HEIGHT] > 12))[marks]
    ink = letters & (darkness > 0.55 * cv2.dilate(darkness, np.ones((7, 7), np.uint8)))
    known = ink | ~_near(deep[marks], 5) | (darkness < 0.06)
    return cv2.merge([ink * np.uint8(255), known * np.uint8(255), np.zeros_like(grey)])


def _labels(grey: np.ndarray, about: dict) -> np.ndarray:
    """What lies beside the scanner's bed, outside all regions, is paper."""
    first, second = gpubin.binarize(grey, "sfair"), gpubin.binarize(grey, "sauvola", k=0.15)
    paper = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, np.ones((41, 41), np.uint8))
    darkness = 1 - cv2.blur(grey, (2, 2)) / np.maximum(paper, np.float32(32))
    usual = np.median(darkness[first & second])
    text, pictures, other = (_filled(about[key], grey.shape) for key in ("text", "pictures", "other"))
    # Within a marked region, one method will do for a mark that is about as dark as the rest.
    ink = first & second | (first | second) & (text | other) & (darkness > 0.6 * usual)
    beside = _near(ink, 3)
    known = ink | (~first & ~second & (beside | (darkness < 0.35 * usual)))
    # Both methods break a hairline where it meets a heavier stroke.
    ridges = _ridges(grey)
    grain = np.quantile(ridges[~beside], 0.995)
    known &= ink | ~beside | (ridges < np.maximum(_FAINTEST_HAIRLINE * usual * paper, grain))
    # Both methods make small print too fat, so they have no say in a stroke's fringe.
    depth = paper - np.minimum(grey, paper)
    share = depth / np.maximum(cv2.dilate(depth, np.ones((5, 5), np.uint8)), np.float32(1))
    known &= ~ink | (share > 0.72) | (depth < 8)

    reach = max(grey.shape) // 50
    beside_bed = _near(_bed(grey, np.median(paper[ink])), reach)
    if text.any():
        marked = _near(text | pictures | other, reach // 2)
        junk = beside_bed & ~marked
        # Both methods hollow out solid black.
        solid = (text | pictures | other) & (grey < 0.8 * np.median(grey[ink])) & (text | ~beside_bed) & ~_near(junk, 9)
        ink, known = (ink | solid) & ~junk, (known | solid) & (marked | ~ink) | junk
    else:
        known &= ~beside_bed
    if is_carbon_copy(about):
        # Both methods leave only the darkest grains of a pale letter, and the rest must not be taught as paper.
        depth = cv2.medianBlur(grey, 61) - cv2.GaussianBlur(np.float32(grey), (0, 0), 1.4)
        peak = cv2.dilate(depth, np.ones((13, 13), np.uint8))
        letters = text & _near(ink, 6) & (peak > 0.1 * paper)
        strokes = letters & (depth > 0.65 * peak)
        ink, known = ink | strokes, strokes | known & (ink | ~letters | (depth < 0.4 * peak))
    if "marginalia" in about["kinds"]:
        # Both methods drop light pencil, which must not be taught as paper.
        known &= _near(ink, 3) | ~_near(cv2.blur(grey, (5, 5)) < 0.95 * cv2.medianBlur(grey, 41), 2)
    if "illumination" in about["kinds"]:
        # Both methods also drop the broad, mid-toned strokes of a painted or gilt initial.
        painted = cv2.blur(grey, (7, 7)) < 0.8 * np.median(paper[ink])
        paint = other & (cv2.morphologyEx(painted.view(np.uint8), cv2.MORPH_OPEN, np.ones((13, 13), np.uint8)) > 0)
        ink, known = ink | paint, paint | known & (ink | (grey > 0.8 * np.median(paper[ink])))
    picture = pictures * (255 if {"photograph", "illumination"} & set(about["kinds"]) else 0)
    return cv2.merge([ink * np.uint8(255), (known & (picture == 0)) * np.uint8(255), picture.astype(np.uint8)])


def _ridges(grey: np.ndarray) -> np.ndarray:
    """In grey levels, how far a short piece of line through each pixel is darker than both of its sides."""
    depths = []
    for along, across in (((0, 1), (2, 0)), ((1, 0), (0, 2)), ((1, 1), (2, -2)), ((1, -1), (2, 2))):
        piece = sum(np.roll(grey, np.multiply(along, step), (0, 1)).astype(np.int16) for step in (-1, 0, 1))
        depths.append(np.minimum(*(np.roll(piece, np.multiply(across, side), (0, 1)) for side in (-1, 1))) - piece)
    return np.max(depths, axis=0) / np.float32(3)


def _bed(grey: np.ndarray, paper: float) -> np.ndarray:
    """The scan's rim, and the broad dark bands that run along half of it."""
    dark = cv2.morphologyEx((grey < 0.62 * paper).view(np.uint8), cv2.MORPH_OPEN, np.ones((9, 9), np.uint8))
    _, bands, boxes, _ = cv2.connectedComponentsWithStats(np.pad(dark[1:-1, 1:-1], 1, constant_values=1))
    return (bands > 0) & (boxes[:, 2:4] > np.array(grey.shape[::-1]) / 2).any(axis=1)[bands]


def _near(mask: np.ndarray, reach: int) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * reach + 1,) * 2, np.uint8)) > 0


def _filled(polygons: list, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape, np.uint8)
    for polygon in polygons:
        cv2.fillPoly(mask, [np.array(polygon, np.int32)], 1)
    return mask > 0
