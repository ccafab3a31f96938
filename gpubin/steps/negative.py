"""Whether a page is light writing on a dark ground."""

import functools

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Backend
from gpubin.lazy import cv2
from gpubin.steps import cutting, levels, masks
from gpubin.steps.border import outermost
from gpubin.steps.letters import Letters
from gpubin.steps.page import Page

_LONGEST_SIDE, _WINDOW = 1800, (41, 41)
_FEWEST_LETTERS, _LEAST_CONTRAST = 8, 12
# Light letters must cover this many times the area of dark ones. In a photograph the two are about even.
_PREVAIL = 3
# Stars and highlights fill their boxes, which letters do not.
_FULLEST = 0.72
# A square is written in light if its lightest pixels lie this many times as far from its median as its darkest do.
_SQUARE, _LOPSIDED = 48, 2.5
# So many of them make a negative, if they outnumber those written in dark, and those on light paper, by so many times.
_FEWEST_SQUARES, _OVER_DARK, _OVER_CAPTION = 12, 8, 20
# Unlike a photograph's highlights, writing is more lopsided still, and its ground varies by this share of its contrast.
_USUALLY_LOPSIDED, _EVEN_GROUND = 4, 0.1
# A leaf in a light frame takes up this share of the scan, and is this many grey levels darker. Its ground varies by
# no more than this share of its writing's contrast.
_SMALLEST_LEAF, _UNDER_FRAME, _EVEN_LEAF = 0.2, 40, 0.5
# It is looked for in every so many pixels.
_STEP, _THICKER_THAN_STROKES = 4, np.ones((5, 5), np.uint8)


def looks_negative(backend: Backend, scan: Page) -> bool:
    as_a_whole, framed = _leans_light(scan.counts(backend)), _leaf_and_frame(backend, scan)
    bed = None if as_a_whole else _bed_under_light_writing(backend, scan)
    if not (as_a_whole or framed or bed):
        return False
    page = backend.download(backend.coarsen(scan.grey, -(-max(scan.grey.shape) // _LONGEST_SIDE)))
    with turns.on_host():
        if (as_a_whole or bed) and _is_written_in_light(_off_its_bed(page, bed) if bed else page):
            return True
        leaf = _out_of_its_frame(page, *framed) if framed else None
        return leaf is not None and _is_written_in_light(leaf)


def _bed_under_light_writing(backend: Backend, scan: Page) -> int | None:
    """The level that a black bed is darker than, if the scan leans light without it. Such a bed may lie further from a
    grey leaf than white writing does."""
    counts = scan.counts(backend)
    level = levels.quantile(counts, 0.7) * 2 // 3
    leans = _leans_light(np.where(np.arange(256) >= level, counts, 0))
    return level if leans and np.median(outermost(backend, scan.grey)) < level else None


def _off_its_bed(page: np.ndarray, bed: int) -> np.ndarray:
    """Beside black, the leaf's own edge would pass for light letters."""
    small = np.ascontiguousarray(page[::_STEP, ::_STEP])
    leaf = _clear_of_the_rim(small < bed)
    usual = np.uint8(np.median(small[leaf > 0]) if leaf.any() else bed)
    return np.where(masks.spread(leaf, _STEP, page.shape), page, usual)


def _clear_of_the_rim(surround: np.ndarray) -> np.ndarray:
    """What lies well away from those parts of `surround` that are joined to the scan's edge."""
    areas = cv2.connectedComponents(np.pad(surround.view(np.uint8), 1, constant_values=1), connectivity=4)[1]
    return np.asarray(cv2.erode((areas != areas[0, 0])[1:-1, 1:-1].view(np.uint8), _THICKER_THAN_STROKES))


def _leaf_and_frame(backend: Backend, scan: Page) -> tuple[int, int] | None:
    """Their grey levels, if the scan may be a dark leaf in a light frame. Few are, so few have to leave the device."""
    darkest, dark, light = (levels.quantile(scan.counts(backend), share) for share in (0.002, _SMALLEST_LEAF, 0.9))
    if light - dark < max(_UNDER_FRAME, dark - darkest):
        return None
    clear = int(np.median(outermost(backend, scan.grey)))
    return (dark, clear) if clear - dark >= _UNDER_FRAME else None


def _leans_light(counts: np.ndarray) -> bool:
    darkest, ground, lightest = (levels.quantile(counts, share) for share in (0.002, 0.35, 0.998))
    return lightest - ground > max(ground - darkest, 2 * _LEAST_CONTRAST)


def _is_written_in_light(page: np.ndarray) -> bool:
    return _has_light_letters(page) or _is_mostly_written_in_light(page)


def _out_of_its_frame(page: np.ndarray, dark: int, clear: int) -> np.ndarray | None:
    """On negative film the camera's black bed is clear, and outshines the writing. Here it gets the leaf's own grey.

    None if there is no such frame, or if it is a picture's margin: it has a caption, or the leaf has many tones.
    """
    small = np.ascontiguousarray(page[::_STEP, ::_STEP])
    leaf = _clear_of_the_rim(small > (3 * clear + dark) // 4)
    if leaf.mean() < _SMALLEST_LEAF or not _leans_light(np.bincount(small[leaf > 0], minlength=256)):
        return None

    on_page = functools.partial(masks.spread, side=_STEP, shape=page.shape)
    in_frame = (page < (clear + dark) // 2) & ~on_page(cv2.dilate(leaf, _THICKER_THAN_STROKES, iterations=2))
    if Letters.among(in_frame).in_company(page.shape, 3).sum() >= _FEWEST_LETTERS:
        return None
    usual = np.uint8(np.median(small[leaf > 0]))
    ground = cv2.medianBlur(np.where(leaf, small, usual), _WINDOW[0] // _STEP | 1)[leaf > 0].astype(np.int16)
    spread, contrast = np.ptp(np.quantile(ground, (0.1, 0.9))), np.quantile(small[leaf > 0] - ground, 0.998)
    return np.where(on_page(leaf), page, usual) if spread <= _EVEN_LEAF * contrast else None


def _has_light_letters(page: np.ndarray) -> bool:
    around = cv2.blur(page, _WINDOW)
    above, below = cv2.subtract(page, around), cv2.subtract(around, page)
    contrast = max(levels.quantile(np.bincount(above[::2, ::2].ravel()), 0.998) // 2, _LEAST_CONTRAST)
    light, dark = Letters.among(above > contrast), Letters.among(below > contrast)
    light = light.where(light.boxes[:, 4] < _FULLEST * light.boxes[:, 2] * light.boxes[:, 3])
    if light.in_company(page.shape, 3).sum() < _FEWEST_LETTERS or light.area < _PREVAIL * dark.area:
        return False
    # A caption on light paper settles it, whatever the picture above it holds.
    on_paper = dark.where(dark.at_centres(around) > np.median(light.at_centres(around)) + contrast)
    return bool(on_paper.in_company(page.shape, 3).sum() < _FEWEST_LETTERS)


def _is_mostly_written_in_light(page: np.ndarray) -> bool:
    """By a vote of squares, each against its own ground. This sees what has no separate letters, such as a form or a
    running hand; and dense print, whose gaps pass for dark letters; and writing much fainter than the scan's frame."""
    squares = cutting.squares(page, _SQUARE)
    if len(squares) < _FEWEST_SQUARES:
        return False
    ordered = np.sort(squares[:, ::2, ::2].reshape(len(squares), -1), kind="stable")
    low, ground, high = (ordered[:, int(share * ordered.shape[1])].astype(np.int16) for share in (0.03, 0.5, 0.97))
    above, below = high - ground, ground - low
    light = _written(squares, ground, above, below)
    if len(light) < _FEWEST_SQUARES:
        return False
    dark = _written(~squares, 255 - ground, below, above)
    usual, contrast = np.median(ground[light]), np.median(above[light])
    return bool(
        len(light) >= max(_OVER_DARK * len(dark), _OVER_CAPTION * (ground[dark] > usual + contrast).sum())
        and np.median(above[light] / (below[light] + 1)) >= _USUALLY_LOPSIDED
        and np.median(abs(ground[light] - usual)) <= _EVEN_GROUND * contrast
    )


def _written(squares: np.ndarray, ground: np.ndarray, above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """The numbers of those with light strokes. One straight edge, such as a leaf's, has too short an outline."""
    chosen = np.flatnonzero((above > _LOPSIDED * below) & (above > 2 * _LEAST_CONTRAST))
    strokes = squares[chosen] > (ground + above // 2)[chosen, None, None]
    return chosen[cutting.crossings(strokes) > _SQUARE]
