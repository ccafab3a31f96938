"""Equation 4 in a narrow band, until the front stagnates. Ink is where phi is positive."""

from collections.abc import Callable

import numpy as np

from gpubin.backends.interface import FAR, Array, Backend
from gpubin.steps import masks

# Between rebuilds a force of 1 carries the front less than two pixels, so it never reaches the band's edge.
STEPS_PER_ROUND = 12
_BAND_REACH = FAR
_MAX_ROUNDS = 12
# The front has stagnated when, over this many rounds, the changed pixels grow by under this share of the ink.
_PATIENCE = 2
_NEGLIGIBLE = 0.001


def from_mask(ink: Array) -> Array:
    return ink.astype(np.float32) - 0.5


def band_around(backend: Backend, ink: Array) -> Array:
    """The flat indices of the pixels that have both labels within reach."""
    near = masks.dilate(backend, ink, _BAND_REACH) != masks.erode(backend, ink, _BAND_REACH)
    return backend.xp.flatnonzero(near)


def settle(backend: Backend, phi: Array, force: Callable[[Array, Array], Array], nu: float) -> Array:
    """`force(phi, band)` is asked once a round, and the host looks at the device only then."""
    start = ink = phi > 0
    slack, changed = _NEGLIGIBLE * masks.count(backend, start), [0]
    for _ in range(_MAX_ROUNDS):
        band = band_around(backend, ink)
        phi = backend.redistance(phi, band)
        phi = backend.evolve(phi, band, force(phi, band).clip(-1, 1), nu, STEPS_PER_ROUND)
        ink = phi > 0
        changed.append(masks.count(backend, ink != start))
        if len(changed) > _PATIENCE and changed[-1] <= changed[-1 - _PATIENCE] + slack:
            break
    return phi
