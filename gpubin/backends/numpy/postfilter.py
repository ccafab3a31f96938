"""FAIR's post-filter, and the way back from the fine grid."""

import numpy as np
from scipy import ndimage

from gpubin.backends.interface import (
    CELL,
    CELL_REACH,
    CELL_STEPS,
    GREY_UNIT,
    INK,
    SAMPLE_REACH,
    SUSPECT_REACH,
    UNKNOWN,
)
from gpubin.backends.numpy.windows import window_sums


def drop_suspects(image: np.ndarray, labels: np.ndarray, close: int, lean: int, black: int, rounds: int) -> None:
    for _ in range(rounds):
        _round(image, labels, close, lean, black)


def _round(image: np.ndarray, labels: np.ndarray, close: int, lean: int, black: int) -> None:
    ink, unknown = labels == INK, labels == UNKNOWN
    suspects = ink & ndimage.binary_dilation(unknown, iterations=SUSPECT_REACH)
    samples = suspects | (unknown & ndimage.binary_dilation(ink, iterations=SAMPLE_REACH))

    y, x = np.nonzero(samples)
    counts = np.zeros((-(-image.shape[0] // CELL), -(-image.shape[1] // CELL), 256), np.int32)
    np.add.at(counts, (y // CELL, x // CELL, (image[y, x] + GREY_UNIT // 2) // GREY_UNIT), 1)
    dark, light = _two_means(window_sums(counts, CELL_REACH))

    y, x = np.nonzero(suspects)
    dark, gap = dark[y // CELL, x // CELL], (light - dark)[y // CELL, x // CELL]
    dropped = ((gap < close) | (image[y, x] > dark + gap * lean // 256)) & (dark + gap >= black)
    labels[y[dropped], x[dropped]] = UNKNOWN


def _two_means(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """K-means on histograms, started from a split at their mean."""
    levels = np.arange(256) * GREY_UNIT

    def mean(part: np.ndarray) -> np.ndarray:
        return np.asarray(part @ levels // np.maximum(part.sum(axis=-1), 1))

    dark = light = mean(counts)
    for _ in range(CELL_STEPS):
        below = counts * (levels <= ((dark + light) // 2)[..., None])
        dark = mean(below)
        light = np.maximum(mean(counts - below), dark)
    return dark, light


def halve(labels: np.ndarray) -> np.ndarray:
    height, width = labels.shape
    return np.asarray((labels == INK).reshape(height // 2, 2, width // 2, 2).sum(axis=(1, 3)) >= 2)
