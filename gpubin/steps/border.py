"""The scanner's dark bed around a page."""

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.steps import levels, masks

_DARK_SHARE_OF_PAPER = 0.35
# Strokes thinner than twice this are not followed into the page from the border.
_REACH = 4
# The blurred rim between bed and page.
_MARGIN = 3
# A side is framed if it is nearly all dark, or half dark over more pixels than a letter is long.
_LONGEST_LETTER = 200
_SMALLEST_PAGE = 48
_SIDES = (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1])


def find_inside(backend: Backend, grey: Array) -> Array | None:
    """What is not border, or None if there is no border."""
    if min(grey.shape) < _SMALLEST_PAGE:
        return None
    xp = backend.xp
    dark = grey < int(_DARK_SHARE_OF_PAPER * levels.quantile(backend.histogram(grey, 256), 0.9))
    counts = backend.download(xp.stack([dark[side].sum() for side in _SIDES]))
    lengths = np.repeat(grey.shape[::-1], 2)
    framed = counts > np.clip(_LONGEST_LETTER, 0.5 * lengths, 0.9 * lengths)
    if not framed.any():
        return None
    seeds = xp.zeros(grey.shape, np.bool_)
    for index in np.flatnonzero(framed):
        seeds[_SIDES[index]] = dark[_SIDES[index]]
    thick = masks.erode(backend, dark, _REACH)
    return ~masks.dilate(backend, backend.grow(thick | seeds, seeds), _REACH + _MARGIN)
