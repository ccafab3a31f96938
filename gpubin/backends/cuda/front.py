"""The level set's moves within its band. Nothing here synchronises."""

import cupy

from gpubin.backends.cuda.launch import over_items
from gpubin.backends.interface import FAR, Array


def redistance(phi: Array, band: Array) -> Array:
    out, spare = cupy.empty_like(phi), cupy.empty_like(phi)
    over_items("front.set_far", phi.size, phi, out, spare)
    over_items("front.place_front", len(band), phi, *phi.shape[::-1], band, out, spare)
    for _ in range(FAR - 1):
        over_items("front.spread", len(band), out, *phi.shape[::-1], band, spare)
        out, spare = spare, out
    return out


def evolve(phi: Array, band: Array, force: Array, nu: float, steps: int) -> Array:
    phi, spare = phi.copy(), phi.copy()
    for _ in range(steps):
        over_items("front.evolve", len(band), phi, *phi.shape[::-1], band, force, float(nu), spare)
        phi, spare = spare, phi
    return phi
