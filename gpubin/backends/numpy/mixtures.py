"""FAIR's Gaussian mixtures in the window around each edge pixel."""

import numpy as np
from scipy.special import expit, logit

from gpubin.backends.interface import GREY_UNIT, WINDOW
from gpubin.backends.numpy.clustering import vote, window


def refine_mixtures(planes: np.ndarray, sites: np.ndarray, mixtures: np.ndarray, gaussians: np.ndarray) -> np.ndarray:
    means = mixtures[:, 1:].reshape(-1, 2, 3).copy()
    weight, moment, scatter = np.zeros((len(sites), 2, 1)), np.zeros(means.shape), np.zeros((2, 3, 3))
    for y, x, _ in window(planes.shape[1:], sites):
        offset = _colours(planes, y, x)[:, None] - means
        ink = _posterior(offset, mixtures[:, 0], gaussians)
        share = np.stack([ink, 1 - ink], axis=1)[:, :, None]
        weight += share
        moment += share * offset
        scatter += np.einsum("sci,scj->cij", share * offset, offset)
    shift = moment / (weight + 1e-3)
    mixtures[:, 0] = (weight[:, 0, 0] + 0.5) / (WINDOW**2 + 1)
    mixtures[:, 1:] = (means + shift).reshape(-1, 6)
    scatter -= np.einsum("sci,scj->cij", moment, shift)
    return np.hstack([scatter.reshape(2, 9), weight.sum(axis=0)])


def vote_by_mixture(
    planes: np.ndarray,
    sites: np.ndarray,
    strong: np.ndarray,
    mixtures: np.ndarray,
    gaussians: np.ndarray,
    lean: int,
) -> np.ndarray:
    means = mixtures[:, 1:].reshape(-1, 2, 3)
    means = means + (means[:, 1:] - means[:, :1]) * np.float32(lean / 256 - 0.5)
    return vote(
        sites,
        strong,
        lambda y, x: _posterior(_colours(planes, y, x)[:, None] - means, mixtures[:, 0], gaussians),
    )


def _colours(planes: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    colours = np.zeros((len(y), 3), np.float32)
    colours[:, : len(planes)] = planes[:, y, x].T / GREY_UNIT
    return colours


def _posterior(offset: np.ndarray, prior: np.ndarray, gaussians: np.ndarray) -> np.ndarray:
    """Equation 4 for ink, from each pixel's offsets to the two means."""
    distance = np.einsum("sci,cij,scj->sc", offset, gaussians[:, :9].reshape(2, 3, 3), offset)
    likelihood = gaussians[:, 9] - distance / 2
    return np.asarray(expit(logit(prior) + likelihood[:, 0] - likelihood[:, 1]))
