"""Total variation denoising: the u that minimises  sum (u - v)^2 / 2  +  beta sum |u(s) - u(t)|.

The second sum takes each pair of 4-neighbours once. The solver is the dual projection of Chambolle, "An
algorithm for total variation minimization and applications" (2004), with the momentum of Beck and Teboulle,
"Fast gradient-based algorithms for constrained total variation image denoising and deblurring problems" (2009).
"""

import numpy as np

from gpubin.backends.interface import TV_BATCH, Array, Backend

_TOLERANCE = 1e-3
# The host looks at the duality gap only this often.
_STEPS_PER_LOOK = 6 * TV_BATCH
_MAX_STEPS = 4800


def momenta(first: int, count: int) -> tuple[float, ...]:
    return tuple(step / (step + 3) for step in range(first, first + count))


def denoise(backend: Backend, grey: Array, beta: float) -> Array:
    """Float32. It stops when the duality gap proves the energy to be within `_TOLERANCE` of its minimum."""
    dual = backend.xp.zeros((4, *grey.shape), np.float32)
    for done in range(0, _MAX_STEPS, _STEPS_PER_LOOK):
        dual = backend.tv_steps(grey, dual, beta, momenta(done, _STEPS_PER_LOOK))
        u, (energy, gap) = backend.tv_result(grey, dual, beta)
        if gap <= _TOLERANCE * (energy - gap):
            break
    return u


def denoise_to_grey(backend: Backend, grey: Array, beta: float) -> Array:
    # Flat areas often settle exactly halfway between two levels; rounding there would depend on the backend.
    return (denoise(backend, grey, beta) + 0.4871).clip(0, 255).astype(np.uint8)
