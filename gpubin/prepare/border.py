"""The scanner's dark bed around a page. What holds writing is not border, however dark."""

from dataclasses import replace

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.prepare.letters import Letters
from gpubin.steps import levels, masks
from gpubin.steps.page import Drawn

_DARK_SHARE_OF_PAPER = 0.35
# Strokes thinner than twice this are not followed into the page from the border.
_REACH = 4
# The blurred rim between bed and page.
_MARGIN = 3
# A side is framed if it is nearly all dark, or half dark over more pixels than a letter is long.
_LONGEST_LETTER = 200
_SMALLEST_PAGE = 48

# On the page at half size: the widest stroke, and the fewest letters that make a word.
_STROKE, _WORD = np.ones((15, 15), np.uint8), 3
# Writing in the dark is this much darker than its ground: in grey levels, in the ground's noise, and as a share.
_LEAST_DEPTH, _OVER_NOISE, _LEAST_SHARE = 5, 3, 0.22
# A ground that is lighter than this share of the paper may be mere shade, where even one letter counts.
_SHADE_SHARE_OF_PAPER = 0.15
_LONE_LETTER, _LIGHT_LETTER = 8, 5
# The darkest ground around a letter, as a share of the lightest.
_EVEN = 0.55
# A dark area is paper, or a printed panel, if writing and its surroundings take up this share of it.
_MOSTLY = 0.3


def find(backend: Backend, grey: Array, counts: np.ndarray) -> tuple[Array | None, Array | None]:
    """A page's `inside` and `panels`, from it and its histogram."""
    paper = levels.quantile(counts, 0.9)
    bed = (
        None
        if min(grey.shape) < _SMALLEST_PAGE
        else _dark_from_the_rim(backend, grey, int(_DARK_SHARE_OF_PAPER * paper))
    )
    if bed is None:
        return None, None
    half, half_bed = backend.download(backend.coarsen(grey, 2)), backend.download(masks.halved(backend, bed))
    shade, panels = (
        _whole_areas(around(half, half_bed, paper), half_bed)
        for around in (_around_dark_writing, _around_light_writing)
    )
    written = shade | panels
    if written.any():
        bed = bed & ~masks.doubled(backend, backend.upload(written), grey.shape)
    return ~bed if (half_bed & ~written).any() else None, backend.upload(panels) if panels.any() else None


def cleared(backend: Backend, drawn: Drawn, inside: Array | None) -> Drawn:
    """With its border white. A picture's own dark edge is no border."""
    if inside is None:
        return drawn
    kept = inside | backend.upload(drawn.pictures.mask()) if drawn.pictures else inside
    image = drawn.image & kept if drawn.image.dtype == np.bool_ else backend.xp.where(kept, drawn.image, np.uint8(255))
    return replace(drawn, image=image, belief=None if drawn.belief is None else drawn.belief * kept.view(np.uint8))


def outermost(backend: Backend, grey: Array) -> np.ndarray:
    """The scan's four sides in one row, on the host."""
    return backend.download(backend.xp.concatenate([grey[side] for side in masks.SIDES]))


def _dark_from_the_rim(backend: Backend, grey: Array, level: int) -> Array | None:
    rim = outermost(backend, grey) < level
    lengths = np.repeat(grey.shape[::-1], 2)
    counts = np.add.reduceat(rim, np.cumsum(lengths) - lengths, dtype=np.int64)
    framed = counts > np.clip(_LONGEST_LETTER, 0.5 * lengths, 0.9 * lengths)
    if not framed.any():
        return None
    dark, seeds = grey < level, backend.xp.zeros(grey.shape, np.bool_)
    for index in np.flatnonzero(framed):
        seeds[masks.SIDES[index]] = dark[masks.SIDES[index]]
    thick = masks.erode(backend, dark, _REACH)
    return masks.dilate(backend, backend.grow(thick | seeds, seeds), _REACH + _MARGIN)


def _around_dark_writing(half: np.ndarray, bed: np.ndarray, paper: int) -> np.ndarray:
    ground = cv2.morphologyEx(half, cv2.MORPH_CLOSE, _STROKE)
    depth, dim = ground - half, bed & (ground < paper // 2)
    sample = depth[::4, ::4][dim[::4, ::4]]
    noise = levels.quantile(np.bincount(sample, minlength=1), 0.5)
    least = np.maximum(np.arange(256) * _LEAST_SHARE, _LEAST_DEPTH + _OVER_NOISE * noise).clip(0, 255).astype(np.uint8)
    letters = Letters.among(dim & (depth > cv2.LUT(ground, least)))
    # A black bed has no noise in a JPEG, but some of its blocks are a step darker. Unlike a letter, those are solid.
    letters = letters.where(~letters.solid)
    # The crevices between a book's leaves are dark marks too, but their ground is not the same all round.
    beside = letters.at_corners(ground, len(_STROKE) // 2)
    letters = letters.where(beside.min(axis=0) > _EVEN * beside.max(axis=0))
    alone_in_shade = (letters.at_centres(ground) > _SHADE_SHARE_OF_PAPER * paper) & (letters.sizes >= _LONE_LETTER)
    return letters.where(letters.in_company(half.shape, _WORD) | alone_in_shade).surroundings(half.shape, 2.0)


def _around_light_writing(half: np.ndarray, bed: np.ndarray, paper: int) -> np.ndarray:
    letters = Letters.among(half > paper // 2)
    letters = letters.where(
        (letters.at_corners(bed & (half < paper // 2), 2).all(axis=0)) & (letters.sizes >= _LIGHT_LETTER)
    )
    return letters.where(letters.in_company(half.shape, _WORD)).surroundings(half.shape, 1.0)


def _whole_areas(written: np.ndarray, bed: np.ndarray) -> np.ndarray:
    if not written.any():
        return written
    count, areas = cv2.connectedComponents(bed.view(np.uint8))
    mostly = np.bincount(areas[written], minlength=count) > _MOSTLY * np.bincount(areas.ravel())
    return np.asarray(written | (mostly[areas] & bed))
