"""Broad tones: the paper, taken from where it is plain; and the areas that differ from it and are not certainly
dirt."""

from dataclasses import dataclass

import numpy as np

from gpubin.checking.overview import Overview, grown, resized, square
from gpubin.lazy import cv2
from gpubin.steps import masks

# Colours are compared as the logs of their channels, so that shade changes no difference. This is added first.
_BLACK = 12
# Paper changes by less than this from block to block, even in shade; and an area shows if it differs from it by that.
_SMOOTH = 0.035
_VISIBLE = 0.085
# An area that is all ink would have to differ by this much more.
_AMID_INK = 0.5
# With less plain paper than this share of the leaf, all of it is a picture.
_LEAST_PAPER = 0.06
# Age turns paper yellow or brown. In CIELAB: that range of hues, and the most chroma within and outside it.
_AGED_HUES = (35, 110)
_MOST_CHROMA_AGED = 52
_MOST_CHROMA_OTHER = 22
# A tint whose channels depart from those of a stain by this much has a colour of its own.
_VIVID = 0.09
# A stain's outline is soft: its steepness is under this share of its depth.
_SOFT_OUTLINE = 0.3
# What reaches the bed or the scan's rim, and lies within this share of the page's size from it, is the leaf's edge.
_EDGE = 0.09
# A picture has this share of the page, this much change from block to block, and under this share of lettering.
_SMALLEST_PICTURE = 0.012
_DETAIL = 0.075
_MOST_LETTERING = 0.3
_FEWEST_BLOCKS = 6
# So is a wash of colour that is this deep, has this share of the page, and is mostly bare of ink.
_DEEP_WASH = 0.2
_SMALLEST_WASH = 0.002
_BARE = 0.7
# A deep stain or a fold has detail too. So a picture also has this share of vivid blocks, or this chance from afar.
_SOME_COLOUR = 0.1
_SOME_CHANCE = 0.025
# With this chance, and that share bare of ink, it needs no detail.
_FAIR_CHANCE = 0.25
_PARTLY_BARE = 0.3
# What passed for paper may be a picture if under this share of it is written on.
_UNWRITTEN = 0.02
# A picture has at least this share of blocks that are neither ink nor paper, by that share of the step between them.
_FEW_TONES = 0.02
_OTHER_TONE = 0.15
# A picture that fills this share of its convex hull is all of that, lights included.
_FULL = 0.5


@dataclass(frozen=True)
class Tones:
    """Planes of blocks.

    `paper` is RGB in grey levels, `areas` marks all that is to stay, and `pictures` those of them that have detail.
    Those that may as well be stains are only `suspected`. `edges` marks the edges of the leaf, with the bed.
    """

    paper: np.ndarray
    areas: np.ndarray
    pictures: np.ndarray
    suspected: np.ndarray
    edges: np.ndarray


def find(view: Overview, known: np.ndarray | None, chances: np.ndarray | None) -> Tones:
    """`known` marks pictures that were found otherwise, and `chances` are the layout network's; both at any size."""
    scan = cv2.merge([view.grey] * 3) if view.colour is None else view.colour
    half = cv2.resize(scan, None, fx=0.5, fy=0.5) if min(view.grey.shape) > 1 else scan
    ink = view.in_blocks(view.ink)
    ground = cv2.resize(cv2.morphologyEx(half, cv2.MORPH_CLOSE, square(5)), ink.shape[::-1])
    logs = cv2.log(ground.astype(np.float32) + _BLACK)
    steepness = _largest(cv2.morphologyEx(logs, cv2.MORPH_GRADIENT, square(3))) / 2
    inside, solid = resized(view.inside, ink.shape), cv2.erode(ink, square(2)) > 200
    pictures = np.zeros_like(inside) if known is None else _with_tones(resized(known, ink.shape), view)
    hint = None if chances is None else cv2.resize(chances, ink.shape[::-1])
    for _ in range(2):
        plain = _plain(logs, steepness, ink, inside & ~solid & ~pictures)
        if plain.sum() < _LEAST_PAPER * max(int((inside | pictures).sum()), 1):
            return _all_picture(ground, inside | pictures, pictures, steepness, ink)
        paper = _spread(logs, plain)
        if hint is not None and _is_part_of_a_picture(plain, logs - paper, ink, inside | pictures, hint):
            return _all_picture(ground, inside | pictures, inside | pictures, steepness, ink)
        areas, found, suspected, edges = _judged(paper - logs, steepness, ink, inside, solid, pictures, hint)
        if not (found & ~pictures).any():
            break
        pictures = pictures | found
    pictures = pictures | (_into_the_bed(pictures, inside) & ~plain)
    if _is_coloured(paper, plain):
        paper, areas = np.full_like(paper, np.log(255 + _BLACK)), inside
    if pictures.any():  # Paper that lies in a picture's shade would wash its lights out.
        lightest = np.quantile(logs[pictures], 0.98, axis=0).astype(np.float32)
        raised = cv2.blur(grown(pictures, 2).astype(np.float32), (5, 5))[..., None]
        paper = paper + raised * (np.maximum(np.median(paper[pictures], axis=0), lightest) - paper)
    return Tones(cv2.exp(paper) - _BLACK, areas | pictures, pictures, suspected & ~pictures, edges & ~pictures)


def _with_tones(pictures: np.ndarray, view: Overview) -> np.ndarray:
    """Leave out those that are only even paper, or only ink on it, as very large letters are."""
    grey, ink = (cv2.blur(view.in_blocks(each), (3, 3)).astype(np.float32) for each in (view.grey, view.ink))
    count, regions = masks.numbered(pictures)
    for own in (regions == number for number in range(1, count)):
        if np.ptp(grey[own]) < _VISIBLE * grey[own].max():
            pictures = pictures & ~own
        elif np.ptp(ink[own]) > 128:
            slope, paper = np.polyfit(ink[own], grey[own], 1)
            unexplained = abs(paper + slope * ink[own] - grey[own]) > -255 * slope * _OTHER_TONE
            pictures = pictures & ~own if unexplained.mean() < _FEW_TONES else pictures
    return pictures


def _largest(channels: np.ndarray) -> np.ndarray:
    return np.maximum(np.maximum(channels[..., 0], channels[..., 1]), channels[..., 2])


def _plain(logs: np.ndarray, steepness: np.ndarray, ink: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The smooth area that is largest, lightest and most written on; and all others that continue it."""
    smooth = free & (steepness < _SMOOTH)
    count, regions = masks.numbered(smooth, connectivity=4)
    if count < 2:
        return smooth
    numbers = regions[smooth]
    lightness = np.bincount(numbers, logs[..., 1][smooth], count) / np.maximum(np.bincount(numbers, minlength=count), 1)
    worth = np.bincount(numbers, 1 + 8 * (ink[smooth] > 16), count) * np.exp(2 * (lightness - lightness.max()))
    plain = regions == worth.argmax()
    for _ in range(2):
        alike = _largest(abs(logs - _spread(logs, plain))) < _VISIBLE
        joins = np.bincount(numbers, alike[smooth], count) > 0.5 * np.bincount(numbers, minlength=count)
        plain = plain | joins[regions]
    return plain


def _spread(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Fill in the values that are not known from ever wider surroundings."""
    levels = [cv2.merge([*cv2.split(values * known[..., None]), known.astype(np.float32)])]
    while max(levels[-1].shape[:2]) > 1:
        levels.append(cv2.pyrDown(levels[-1]))
    mean = levels.pop() + np.float32(1e-9)
    for level in levels[:0:-1]:
        mean = level + np.float32(0.01) * cv2.resize(mean, level.shape[1::-1])
    return cv2.resize(mean[..., :3] / mean[..., 3:], known.shape[::-1]).reshape(values.shape)


def _is_coloured(paper: np.ndarray, plain: np.ndarray) -> bool:
    """A cover or a poster has a colour that age did not give it. That is kept, as a tint on white."""
    usual = np.exp(np.median(paper[plain][::7], axis=0)) - _BLACK
    _, a, b = cv2.cvtColor(np.array([[usual / 255]], np.float32).clip(0, 1), cv2.COLOR_RGB2Lab)[0, 0].tolist()
    aged = _AGED_HUES[0] < np.degrees(np.arctan2(b, a)) < _AGED_HUES[1]
    return bool(np.hypot(a, b) >= (_MOST_CHROMA_AGED if aged else _MOST_CHROMA_OTHER))


def _is_part_of_a_picture(
    plain: np.ndarray, lift: np.ndarray, ink: np.ndarray, leaf: np.ndarray, hint: np.ndarray
) -> bool:
    """A sky or a backdrop is as plain as paper. But nothing is written on it, and things stand before it: lighter ones,
    or any if it looks like a picture from afar. `lift` is the log of ground over paper."""
    if (ink[grown(plain, 2)] > 16).mean() > _UNWRITTEN:
        return False
    lift = cv2.blur(lift, (3, 3))
    if hint[plain].mean() > _FAIR_CHANCE:
        things = leaf & (_largest(abs(lift)) > _VISIBLE)
    else:
        things = (_largest(lift) > 2 * _VISIBLE) & (_depth_in(leaf) > _EDGE * leaf.sum() ** 0.5)
    return bool(things.sum() > _SMALLEST_PICTURE * leaf.sum())


def _depth_in(leaf: np.ndarray) -> np.ndarray:
    return cv2.distanceTransform(np.pad(leaf, 1).view(np.uint8), cv2.DIST_C, 3)[1:-1, 1:-1]


def _into_the_bed(pictures: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The shadows of a picture that meets the bed pass for more of it. So all of such a picture's box stays."""
    if not (meeting := pictures & grown(~inside, 1)).any():
        return meeting
    regions = masks.numbered(pictures)[1]
    return np.asarray(np.any([_boxed(regions == number) for number in np.unique(regions[meeting])], axis=0))


def _boxed(area: np.ndarray) -> np.ndarray:
    corners = np.rint(cv2.boxPoints(cv2.minAreaRect(cv2.findNonZero(area.view(np.uint8))))).astype(np.int32)
    return area | (cv2.fillConvexPoly(np.zeros(area.shape, np.uint8), corners, (1,)) > 0)


def _all_picture(
    ground: np.ndarray, leaf: np.ndarray, known: np.ndarray, steepness: np.ndarray, ink: np.ndarray
) -> Tones:
    """Keep the whole leaf, since none of its paper is plain.

    That is also so of a papyrus, or of a page that is dense with writing.
    """
    lightest = np.quantile(ground[leaf].max(axis=1), 0.995) if leaf.any() else 255
    paper = np.full(ground.shape, max(lightest, 128), np.float32)
    is_picture = known.sum() > 0.3 * leaf.sum() or _is_picture(steepness[leaf], ink[leaf])
    leaf = _boxed(leaf) if is_picture and leaf.any() else leaf
    return Tones(paper, leaf, leaf if is_picture else known, np.zeros_like(leaf), ~leaf)


def _is_picture(steepness: np.ndarray, ink: np.ndarray) -> bool:
    bare = ink < 8
    lettering = np.count_nonzero(~bare & (ink < 200))
    return bool(bare.any() and steepness[bare].mean() > _DETAIL and lettering < _MOST_LETTERING * ink.size)


def _judged(
    depth: np.ndarray,
    steepness: np.ndarray,
    ink: np.ndarray,
    inside: np.ndarray,
    solid: np.ndarray,
    known: np.ndarray,
    hint: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Find the areas that stay, the sure and the suspected pictures among them, and the leaf's edges.

    `depth` is the log of paper over ground.
    """
    darker = _largest(depth)
    red, green, blue = cv2.split(depth)
    # A stain takes most from blue and least from red, and shade takes the same from all.
    vivid = np.maximum(np.maximum(red - green, green - blue), 0.3 * blue - red) > _VIVID
    # Amid dense writing the closing finds no pure paper.
    visible = _VISIBLE + _AMID_INK * np.float32(1 / 255) * cv2.blur(ink, (3, 3))
    differs = inside & ~known & ((darker > np.where(vivid, _VISIBLE, visible)) | (abs(red - blue) > 2 * visible))
    # The closing leaves broad strokes as they were. If they are black, the ink explains them.
    differs &= ~(grown(solid, 1) & (green > 0.9) & ~vivid)
    from_the_edge = _depth_in(inside)
    size = max(int(inside.sum()), 1) ** 0.5
    areas, pictures, suspected = (np.zeros_like(inside) for _ in range(3))
    edges = ~inside
    _, regions, boxes, _ = cv2.connectedComponentsWithStats(differs.view(np.uint8))
    for number in np.flatnonzero(boxes[:, 4] >= _FEWEST_BLOCKS).tolist():
        if not number:
            continue
        left, top, width, height, area = boxes[number].tolist()
        box = np.s_[top : top + height, left : left + width]
        own = regions[box] == number
        coloured, within = vivid[box][own].mean(), from_the_edge[box][own]
        if (
            within.min() <= 2
            and np.quantile(within, 0.9) < _EDGE * size
            and (coloured < 0.7 or within.max() < 0.03 * size)
        ):
            edges[box] |= own
            continue
        core = cv2.erode(own.view(np.uint8), square(3), borderValue=(0,)) > 0
        sharp = np.quantile(steepness[box][own], 0.9) > _SOFT_OUTLINE * np.quantile(darker[box][own], 0.7)
        detailed = area > _SMALLEST_PICTURE * size**2 and core.any()
        bare = (ink[box][own] < 8).mean()
        # From afar a woodcut looks like a picture too, but its ink explains it.
        if detailed and not (bare > _PARTLY_BARE and hint is not None and hint[box][own].mean() > _FAIR_CHANCE):
            detailed = _is_picture(steepness[box][core], ink[box][core])
        is_wash = coloured > 0.5 and green[box][own].mean() > _DEEP_WASH and bare > _BARE
        if is_wash and not detailed and core.sum() > _SMALLEST_WASH * size**2:
            pictures[box] |= own
        elif detailed and coloured < _SOME_COLOUR and hint is not None and hint[box][own].mean() < _SOME_CHANCE:
            suspected[box] |= own
        elif detailed:
            hull = cv2.convexHull(np.argwhere(own)[:, ::-1].astype(np.int32))
            filled = cv2.fillConvexPoly(np.zeros(own.shape, np.uint8), hull, (1,)) > 0
            # The edges of a book's leaves have detail too, but they bend round the page.
            pictures[box] |= filled if area > _FULL * filled.sum() else own
        if detailed or coloured > 0.2 or (core.any() and (sharp or np.quantile(darker[box][own], 0.9) > 0.5)):
            areas[box] |= own
    return areas, pictures, suspected, edges
