"""The grey page: ink with its own soft edges, on white paper."""

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER
from gpubin.lazy import cpu, cv2
from gpubin.steps import cutting, levels, masks

# Grey levels are kept this many pixels from ink.
_REACH = 2
_CELL = 8
# As a share of the paper, what is lighter becomes white.
_WHITE = 0.97
# This darkest share of the ink becomes black.
_BLACKEST = 0.002
# The least darkness that becomes black. Paler ink is strengthened, lest an OCR engine's own threshold drop it.
_FAINTEST_BLACK = 0.15
_MOST_GAIN = 2.3
# Tesseract reads ragged, sharp edges better when they are softened a little. Soft ones are left as they are.
_SHARP = 0.55
_SOFTENING = 0.8


def clean(grey: np.ndarray, ink: np.ndarray) -> np.ndarray:
    kept = masks.dilate(cpu, ink, _REACH)
    darkness = cpu.darkness(grey, _enlarged(_paper_under(grey, kept), grey.shape)) * kept
    darkest = max(levels.quantile(cpu.histogram(darkness, 256, mask=ink), 1 - _BLACKEST), 255 * _FAINTEST_BLACK)
    peaks = cpu.coarsen(cpu.dilate(darkness, _CELL), _CELL)
    black = _enlarged(peaks.clip(darkest / _MOST_GAIN, darkest), grey.shape)
    white = round(255 * (1 - _WHITE) * min(darkest / 128, 1))
    if _sharpness(darkness, ink) > _SHARP:
        darkness = cv2.GaussianBlur(darkness, (5, 5), _SOFTENING)
    for rows in cutting.strips(grey.shape):
        darkness[rows] = cv2.divide(
            black[rows] - np.minimum(darkness[rows], black[rows]), black[rows] - np.uint8(white), scale=255
        )
    return darkness


def _sharpness(darkness: np.ndarray, ink: np.ndarray) -> float:
    """The steepest steps from pixel to pixel, over the darkness of the ink."""
    rows, inked = darkness[::5], ink[::5]
    if darkness.shape[1] < 2 or not inked[:, 1:].any():
        return 0
    steps = cv2.absdiff(rows[:, 1:], rows[:, :-1])[inked[:, 1:]]
    return float(np.quantile(steps, 0.98) / max(np.quantile(rows[inked], 0.98), 1))


def _enlarged(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    whole = cv2.resize(cv2.convertScaleAbs(cells.astype(np.float32)), None, fx=_CELL, fy=_CELL)
    return np.ascontiguousarray(whole[: shape[0], : shape[1]])


def _paper_under(grey: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Per cell, the mean of the bare paper in it; where there is little, that of ever wider surroundings."""
    bare = (~kept).view(np.uint8)
    total, weight = (cpu.coarsen(plane, _CELL).astype(np.float32) for plane in (grey * bare, bare * np.uint8(255)))
    return np.maximum(_filled(total, weight / 255), DARKEST_PAPER)


def _filled(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    if total.size == 1:
        return (total + 255e-6) / (weight + 1e-6)
    wider = _filled(cv2.pyrDown(total), cv2.pyrDown(weight))
    wider = cv2.resize(wider, total.shape[::-1], interpolation=cv2.INTER_LINEAR)
    return (total + 0.1 * wider) / (weight + 0.1)
