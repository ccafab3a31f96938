"""Whether a page is light writing on a dark ground."""

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Backend
from gpubin.lazy import cv2
from gpubin.steps import levels
from gpubin.steps.letters import Letters
from gpubin.steps.page import Page

_LONGEST_SIDE, _WINDOW = 1800, (41, 41)
_FEWEST_LETTERS, _LEAST_CONTRAST = 8, 12
# Light letters must cover this many times the area of dark ones. In a photograph the two are about even.
_PREVAIL = 3
# Stars and highlights fill their boxes, which letters do not.
_FULLEST = 0.72


def looks_negative(backend: Backend, scan: Page) -> bool:
    counts, grey = scan.counts(backend), scan.grey
    darkest, ground, lightest = (levels.quantile(counts, share) for share in (0.002, 0.35, 0.998))
    if lightest - ground <= max(ground - darkest, 2 * _LEAST_CONTRAST):
        return False
    page = backend.download(backend.coarsen(grey, -(-max(grey.shape) // _LONGEST_SIDE)))
    with turns.on_host():
        return _has_light_writing(page)


def _has_light_writing(page: np.ndarray) -> bool:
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
