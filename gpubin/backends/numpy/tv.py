"""Total variation, through its dual."""

import numpy as np


def tv_steps(grey: np.ndarray, dual: np.ndarray, beta: float, momenta: tuple[float, ...]) -> np.ndarray:
    field, ahead = dual[:2], dual[2:]
    for momentum in momenta:
        projected = np.clip(ahead + _differences(_primal(grey, ahead)) / 8, -beta, beta)
        field, ahead = projected, projected + np.float32(momentum) * (projected - field)
    return np.concatenate([field, ahead])


def tv_result(grey: np.ndarray, dual: np.ndarray, beta: float) -> tuple[np.ndarray, np.ndarray]:
    u = _primal(grey, dual[:2])
    slopes = _differences(u)
    variation = beta * np.abs(slopes).sum(dtype=np.float64)
    energy = np.square(u - grey).sum(dtype=np.float64) / 2 + variation
    return u, np.array([energy, variation - (dual[:2] * slopes).sum(dtype=np.float64)])


def _primal(grey: np.ndarray, field: np.ndarray) -> np.ndarray:
    """u = v + div p."""
    zero = np.float32(0)
    return np.asarray(grey + np.diff(field[0], axis=1, prepend=zero) + np.diff(field[1], axis=0, prepend=zero))


def _differences(u: np.ndarray) -> np.ndarray:
    return np.stack([np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])])
