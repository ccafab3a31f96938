"""The grey result: ink with its own soft edges on white paper."""

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER, GREY_UNIT, Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import levels, masks
from gpubin.steps.canny import smoothed

# Grey levels are kept this many pixels from ink.
_REACH = 2
_CELL = 8
# As shares of the paper: what is lighter becomes white. The darkest share of the ink becomes black.
_WHITE, _BLACKEST = 0.97, 0.002
# The least darkness that becomes black. Paler ink is strengthened, lest an OCR engine's own threshold drop it.
_FAINTEST_BLACK, _MOST_GAIN = 0.15, 2.3
# Tesseract reads ragged, sharp edges better when they are softened a little. Soft ones are left as they are.
_SHARP, _SOFTENING = 0.2, 0.8


def clean(backend: Backend, grey: Array, ink: Array, sharpness: float) -> tuple[Array, Array]:
    """And the paper that it was divided by."""
    kept = masks.dilate(backend, ink, _REACH)
    ground = backend.enlarge(backend.upload(_paper_under(backend, grey, kept)), _CELL, grey.shape)
    ground = (ground + 0.499).astype(np.uint8)
    darkness = backend.darkness(grey, ground) * kept
    darkest = max(levels.quantile(backend.histogram(darkness, 256, mask=ink), 1 - _BLACKEST), 255 * _FAINTEST_BLACK)
    peaks = backend.download(backend.coarsen(backend.dilate(darkness, _CELL), _CELL)).astype(np.float32)
    black = backend.enlarge(backend.upload(peaks.clip(darkest / _MOST_GAIN, darkest)), _CELL, grey.shape)
    white = 255 * (1 - _WHITE) * min(darkest / 128, 1)
    if sharpness > _SHARP:
        darkness = smoothed(backend, darkness, _SOFTENING).astype(np.float32) / GREY_UNIT
    out = ((black - darkness) / (black - white) * 255 + 0.5).clip(0, 255).astype(np.uint8)
    return out, ground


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
