"""The dark fringe that a result leaves around its strokes. The scan has it as ink, or at least leaves that open."""

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps.page import EVEN_BELIEF

# So many samples of about this side are all that leaves the device.
_SAMPLES, _SIDE = 64, 32
# The fringe lies within this many pixels of the ink, and the two ends of an edge within this many of the fringe.
_BESIDE, _ENDS = 2, 4
# It is darker than the paper by this share of the edge's step.
_DARK = 0.4


def share(backend: Backend, grey: Array, belief: Array, ink: np.ndarray, cell: int) -> float:
    """Pixels of fringe for each of ink. `ink` says how much of each cell counts, from 0 to 255."""
    windows = _windows(ink, cell, grey.shape)
    if not windows:
        return 0.0
    samples = backend.download(backend.xp.stack([plane[window] for plane in (grey, belief) for window in windows]))
    with turns.on_host():
        scans, beliefs = samples.reshape(2, -1, samples.shape[2])
        kept = beliefs >= EVEN_BELIEF
        fringe, whole = (_counts(mask, len(windows)) for mask in (_fringe(scans, kept), kept))
        # A sample's chance went with its ink, so each has an equal say.
        return float(np.mean(fringe / np.maximum(whole, _SIDE)))


def _windows(ink: np.ndarray, cell: int, shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
    """Evenly spread over the ink, all of one size, and with a margin for the filters."""
    cells = max(round(_SIDE / cell), 1)
    grid = [-(-side // cells) for side in ink.shape]
    sums = cv2.resize(ink, grid[::-1], interpolation=cv2.INTER_AREA).cumsum()
    side = cells * cell + 2 * _ENDS
    if not sums[-1] or min(shape) < side:
        return []
    chosen = np.unravel_index(np.searchsorted(sums, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * sums[-1]), grid)
    tops, lefts = (
        (index * extent // count - _ENDS).clip(0, extent - side).tolist()
        for index, extent, count in zip(chosen, shape, grid, strict=True)
    )
    return [np.s_[top : top + side, left : left + side] for top, left in zip(tops, lefts, strict=True)]


def _fringe(grey: np.ndarray, kept: np.ndarray) -> np.ndarray:
    near, far = (np.ones((2 * reach + 1,) * 2, np.uint8) for reach in (_BESIDE, _ENDS))
    smooth = cv2.GaussianBlur(grey, (0, 0), 0.7)
    light, dark = (each(smooth, far).astype(np.int16) for each in (cv2.dilate, cv2.erode))
    beside = cv2.dilate(kept.view(np.uint8), near) > kept
    return np.asarray(beside & (light - grey > _DARK * (light - dark)))


def _counts(mask: np.ndarray, samples: int) -> np.ndarray:
    inner = mask.reshape(samples, -1, mask.shape[1])[:, _ENDS:-_ENDS, _ENDS:-_ENDS]
    return np.asarray(np.count_nonzero(inner, axis=(1, 2)))
