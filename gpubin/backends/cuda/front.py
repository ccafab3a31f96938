"""The level set's moves within its band. Nothing here synchronises."""

import cupy

from gpubin.backends.cuda.launch import TILE, over_items, over_page
from gpubin.backends.interface import Array
from gpubin.backends.kernel_source import FRONT_STEPS


def redistance(phi: Array, band: Array) -> Array:
    out = cupy.empty_like(phi)
    over_page("front.redistance", phi.shape, phi, _laid_out(phi, band, None), out, tile=TILE)
    return out


def evolve(phi: Array, band: Array, force: Array, nu: float, steps: int) -> Array:
    forces = _laid_out(phi, band, force)
    for done in range(0, steps, FRONT_STEPS):
        before, phi = phi, cupy.empty_like(phi)
        over_page("front.evolve", phi.shape, before, forces, float(nu), min(steps - done, FRONT_STEPS), phi, tile=TILE)
    return phi


def _laid_out(phi: Array, band: Array, force: Array | None) -> Array:
    forces = cupy.empty_like(phi)
    over_items("front.clear_band", phi.size, forces)
    over_items("front.lay_band", len(band), band, force, forces)
    return forces
