"""Equations 4 to 8: means and priors for each window, and two covariances for the whole page."""

import numpy as np

from gpubin.backends.interface import GREY_UNIT, Array, Backend

_LUMA = (0.299, 0.587, 0.114)
_MAX_STEPS = 3
_SETTLED = 0.02
# The variance of rounding to whole grey levels; it keeps a covariance invertible.
_QUANTISATION = 1 / 12
# Scanners and JPEG blur hue across a stroke's edge, so differences in it are trusted less.
_HUE_VARIANCE = 100.0


def fit(backend: Backend, planes: Array, sites: Array, splits: Array) -> tuple[Array, np.ndarray]:
    """Mixtures and Gaussians in the layout of `Backend.refine_mixtures`, from k-means' splits."""
    channels = len(planes)
    mixtures, gaussians = _start(backend, channels, splits)
    for _ in range(_MAX_STEPS):
        previous, gaussians = (
            gaussians,
            _gaussians(backend.refine_mixtures(planes, sites, mixtures, gaussians), channels),
        )
        if np.abs(gaussians[:, 9] - previous[:, 9]).max() < _SETTLED:
            break
    return mixtures, gaussians


def _start(backend: Backend, channels: int, splits: Array) -> tuple[Array, np.ndarray]:
    """A model so sharp along luminance that its first E-step repeats the k-means assignment."""
    level = (splits.astype(np.float32) + 0.5) / GREY_UNIT
    mixtures = backend.xp.zeros((len(splits), 7), np.float32)
    mixtures[:, 0] = 0.5
    for channel in range(channels):
        mixtures[:, 1 + channel] = level - 1
        mixtures[:, 4 + channel] = level + 1
    axis = np.array(_LUMA if channels == 3 else (1.0, 0.0, 0.0))
    gaussian = [*(8 * np.outer(axis, axis)).ravel(), 100.0]
    return mixtures, np.array([gaussian, gaussian], np.float32)


def _gaussians(sums: np.ndarray, channels: int) -> np.ndarray:
    gaussians = np.zeros((2, 10), np.float32)
    luma = np.array(_LUMA if channels == 3 else (1.0,))
    hue = np.eye(channels) - np.outer(luma, luma) / (luma @ luma)
    prior = _QUANTISATION * np.eye(channels) + _HUE_VARIANCE * hue
    for gaussian, row in zip(gaussians, sums, strict=True):
        covariance = row[:9].reshape(3, 3)[:channels, :channels] / max(row[9], 1) + prior
        gaussian[:9].reshape(3, 3)[:channels, :channels] = np.linalg.inv(covariance)
        gaussian[9] = -0.5 * np.linalg.slogdet(covariance)[1]
    return gaussians
