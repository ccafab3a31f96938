"""The scanner's dark bed around a page. What holds writing is not border, however dark."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpubin.lazy import cpu, cv2
from gpubin.prepare.state import Prepared
from gpubin.steps import levels, masks
from gpubin.steps.letters import Letters
from gpubin.steps.page import MethodResult

_DARK_SHARE_OF_PAPER = 0.35
# On the page at half size: strokes thinner than twice this are not followed into the page from the border.
_REACH = 2
# The blurred rim between bed and page.
_MARGIN = 2
# A side is framed if it is nearly all dark, or half dark over more pixels than a letter is long.
_LONGEST_LETTER = 200
_SMALLEST_PAGE = 48

# On the page at half size: the widest stroke, and the fewest letters that make a word.
_STROKE = np.ones((15, 15), np.uint8)
_WORD = 3
# Writing in the dark is this much darker than its ground: in grey levels, in the ground's noise, and as a share.
_LEAST_DEPTH = 5
_OVER_NOISE = 3
_LEAST_SHARE = 0.22
# A ground that is lighter than this share of the paper may be mere shade, where even one letter counts.
_SHADE_SHARE_OF_PAPER = 0.15
_LONE_LETTER = 8
_LIGHT_LETTER = 5
# No light letter is over this many times as large as the usual one.
_LARGEST = 12
# The darkest ground around a letter, as a share of the lightest.
_EVEN = 0.55
# A dark area is paper, or a printed panel, if writing and its surroundings take up this share of it.
_MOSTLY = 0.3


def find(prepared: Prepared) -> Prepared:
    """Leave a dark border out of the method's statistics."""
    inside, panels = _found(prepared.grey, prepared.counts)
    return prepared.with_page(replace(prepared.page, inside=inside, panels=panels))


def find_unless_kept(prepared: Prepared) -> Prepared:
    return prepared if prepared.page.keep_border else find(prepared)


def clear(prepared: Prepared) -> Prepared:
    """Have the border that was found come out white, unless the user keeps it."""
    if prepared.page.inside is None or prepared.page.keep_border:
        return prepared
    inside = prepared.page.inside
    return replace(prepared, inside=inside if prepared.inside is None else inside & prepared.inside)


def _found(grey: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None]:
    """A page's `inside` and `panels`, from it and its histogram."""
    paper = levels.quantile(counts, 0.9)
    level = int(_DARK_SHARE_OF_PAPER * paper)
    if min(grey.shape) < _SMALLEST_PAGE or not (sides := _framed_sides(grey, level)):
        return None, None
    half = cpu.coarsen(grey, 2)
    dark, seeds = half < level, np.zeros(half.shape, np.bool_)
    for side in sides:
        seeds[side] = grey[side][::2] < level
    bed = masks.dilate(cpu, cpu.grow(masks.erode(cpu, dark, _REACH) | seeds, seeds), _REACH + _MARGIN)
    shade, panels = (
        _whole_areas(around(half, bed, paper), bed) for around in (_around_dark_writing, _around_light_writing)
    )
    inside = ~bed | shade | panels
    return None if inside.all() else masks.spread(inside, 2, grey.shape), panels if panels.any() else None


def cleared(result: MethodResult, inside: np.ndarray | None) -> MethodResult:
    """Make the border white."""
    if inside is None:
        return result
    image = result.image & inside if result.image.dtype == np.bool_ else np.where(inside, result.image, np.uint8(255))
    return replace(result, image=image, belief=None if result.belief is None else result.belief * inside.view(np.uint8))


def outermost(grey: np.ndarray) -> np.ndarray:
    """The scan's four sides in one row, on the host."""
    return np.concatenate([grey[side] for side in masks.SIDES])


def _framed_sides(grey: np.ndarray, level: int) -> list[Any]:
    def is_framed(side: np.ndarray) -> bool:
        return bool(np.count_nonzero(side < level) > np.clip(_LONGEST_LETTER, 0.5 * len(side), 0.9 * len(side)))

    return [side for side in masks.SIDES if is_framed(grey[side])]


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
    light = half > paper // 2
    # Only what the bed nearly encloses can be a letter on it, which spares labelling the page itself.
    enclosed = cv2.morphologyEx(cpu.coarsen((~light & bed).view(np.uint8) * np.uint8(255), 4), cv2.MORPH_CLOSE, _STROKE)
    if not (light[::4, ::4] & (enclosed > 127)).any():
        return np.zeros_like(bed)
    letters = Letters.among(light)
    letters = letters.where(
        (letters.at_corners(bed & (half < paper // 2), 2).all(axis=0)) & (letters.sizes >= _LIGHT_LETTER)
    )
    # The edges of a book's leaves, with flecks beside them, are no word.
    letters = letters.where(letters.sizes <= _LARGEST * np.median(letters.sizes)) if letters else letters
    return letters.where(letters.in_company(half.shape, _WORD)).surroundings(half.shape, 1.0)


def _whole_areas(written: np.ndarray, bed: np.ndarray) -> np.ndarray:
    if not written.any():
        return written
    count, areas = masks.numbered(bed)
    mostly = np.bincount(areas[written], minlength=count) > _MOSTLY * np.bincount(areas.ravel())
    return np.asarray(written | (mostly[areas] & bed))
