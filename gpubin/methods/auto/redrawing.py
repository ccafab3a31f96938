"""The network reads 2x2 blocks, which is coarse for a stroke of two pixels. At twice the size it draws those better."""

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.methods.auto import network
from gpubin.methods.auto.evidence import Evidence
from gpubin.steps import masks
from gpubin.steps.page import Page

# A second reading takes four times as long as the first, so only a small page gets one: up to A4 at 100 dpi.
_MOST_PIXELS = 1_000_000
_THIN = 2.75
# A fine pen on a full-size scan, unlike the strokes of a reduced page, comes out starved of this much of its ink.
_MOST_THINNING = 0.06


def is_worth_it(backend: Backend, belief: Array) -> bool:
    """The mean width of strokes is twice their area over their outline."""
    if belief.size > _MOST_PIXELS or min(belief.shape) < 2:
        return False
    ink = belief >= network.EVEN
    outline = masks.count(backend, ink[1:] != ink[:-1]) + masks.count(backend, ink[:, 1:] != ink[:, :-1])
    return 2 * masks.count(backend, ink) < _THIN * outline


def redrawn(backend: Backend, page: Page, belief: Array) -> Array:
    """The second reading sees half as far, and mistakes rules and panels. So it only moves the edges of marks that
    both readings found, and adds or erases none of its own."""
    panels = None if page.panels is None else masks.doubled(backend, page.panels, page.grey.shape)
    inside = None if page.inside is None else backend.upsample(page.inside.view(np.uint8)) > 0
    planes = [backend.download(plane) for plane in (page.grey, *page.colour)]
    with turns.on_host():
        planes = [doubled(plane) for plane in planes]
    grey, *colour = map(backend.upload, planes)
    large = Page(grey, tuple(colour), inside, panels)
    finer = backend.coarsen(network.beliefs(backend, Evidence.gather(backend, large, not page.keep_border))[0], 2)
    in_both = (backend.dilate(belief, 1) >= network.EVEN) & (backend.dilate(finer, 1) >= network.EVEN)
    # The first reading keeps a quarter of the say, without which hairlines break.
    mixed = (3 * finer.astype(np.uint16) + belief + 2) // 4
    return backend.xp.where(in_both, mixed.astype(np.uint8), belief)


def starves(backend: Backend, first: Array, second: Array) -> bool:
    before, after = (masks.count(backend, belief >= network.EVEN) for belief in (first, second))
    return after < (1 - _MOST_THINNING) * before


def doubled(plane: np.ndarray) -> np.ndarray:
    """The backends interpolate linearly, which blurs."""
    return np.asarray(cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_LANCZOS4))
