"""The grey result: ink with its own soft edges, and pictures, on white paper."""

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER, Array, Backend
from gpubin.lazy import cv2
from gpubin.methods.auto.pictures import Pictures
from gpubin.steps import levels, masks
from gpubin.steps.page import Notes

# Grey levels are kept this many pixels from ink.
_REACH = 2
_CELL = 8
# As shares of the paper: what is lighter becomes white. The darkest share of the ink becomes black.
_WHITE, _BLACKEST = 0.97, 0.05
# A page of faint ink is not stretched from a lighter black than this.
_LIGHTEST_BLACK = 0.85


def clean(backend: Backend, grey: Array, ink: Array, pictures: Pictures, paper: float, notes: Notes) -> Array:
    kept = masks.dilate(backend, ink, _REACH)
    ground = backend.enlarge(backend.upload(_paper_under(backend, grey, kept)), _CELL, grey.shape)
    ground = (ground + 0.499).astype(np.uint8)
    notes.stage("paper", lambda: ground)
    darkness = backend.darkness(grey, ground)
    counts = backend.histogram(darkness, 256, mask=ink)
    black = max(levels.quantile(counts, 1 - _BLACKEST), 255 * (1 - _LIGHTEST_BLACK))
    white = 255 * (1 - _WHITE) * min(black / 128, 1)
    out = _mapped(backend, darkness * kept, (black - np.arange(256)) / (black - white))
    for box, mask in pictures.windows():
        out[box] = backend.xp.where(backend.upload(mask), _mapped(backend, grey[box], np.arange(256) / paper), out[box])
    return out


def _mapped(backend: Backend, image: Array, lightness: np.ndarray) -> Array:
    return backend.upload((255 * lightness + 0.5).clip(0, 255).astype(np.uint8))[image]


def _paper_under(backend: Backend, grey: Array, kept: Array) -> np.ndarray:
    """Per cell, the mean of the bare paper in it; where there is little, that of ever wider surroundings."""
    bare = (~kept).view(np.uint8)
    total, weight = (backend.download(backend.shrink(plane.astype(np.float32), _CELL)) for plane in (grey * bare, bare))
    return np.maximum(_filled(total, weight), DARKEST_PAPER)


def _filled(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    if total.size == 1:
        return np.asarray((total + 255e-6) / (weight + 1e-6))
    wider = _filled(cv2.pyrDown(total), cv2.pyrDown(weight))
    wider = cv2.resize(wider, total.shape[::-1], interpolation=cv2.INTER_LINEAR)
    return np.asarray((total + 0.1 * wider) / (weight + 0.1))
