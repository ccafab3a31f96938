"""Moving a level set within its band."""

from collections.abc import Callable

import numpy as np

from gpubin.backends.interface import FAR


def redistance(phi: np.ndarray, band: np.ndarray) -> np.ndarray:
    around = _neighbours(phi.shape, band)
    here, left, right, up, down = (phi.ravel()[around(*step)] for step in ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0)))
    sides, sign = np.stack([left, right, up, down]), np.where(here > 0, np.float32(1), np.float32(-1))
    on_front = ((sides > 0) != (here > 0)).any(axis=0)
    # Dividing by the slope leaves the crossing where it is (Russo and Smereka, 2000).
    slope = np.maximum(np.hypot(right - left, down - up) / 2, np.abs(sides - here).max(axis=0))
    out = np.where(phi > 0, np.float32(FAR), np.float32(-FAR)).ravel()
    out[band[on_front]] = here[on_front] / slope[on_front]
    for _ in range(FAR - 1):
        across, along = (
            np.minimum(abs(out[around(-dy, -dx)]), abs(out[around(dy, dx)])) for dy, dx in ((0, 1), (1, 0))
        )
        gap = np.minimum(abs(across - along), 1)
        distance = np.minimum(across, along) + (gap + np.sqrt(2 - gap * gap)) / 2
        out[band[~on_front]] = (sign * np.minimum(distance, FAR))[~on_front]
    return out.reshape(phi.shape)


def evolve(phi: np.ndarray, band: np.ndarray, force: np.ndarray, nu: float, steps: int) -> np.ndarray:
    around, flat = _neighbours(phi.shape, band), phi.flatten()
    stencil = np.array([[around(dy, dx) for dx in (-1, 0, 1)] for dy in (-1, 0, 1)])
    for _ in range(steps):
        (nw, n, ne), (w, here, e), (sw, s, se) = flat[stencil]
        px, py = (e - w) / 2, (s - n) / 2
        bend = (e + w - 2 * here) * py * py + (s + n - 2 * here) * px * px - px * py * (se + nw - ne - sw) / 2
        square = px * px + py * py + np.float32(0.01)
        curvature = np.clip(bend / (square * np.sqrt(square)), -1, 1)
        flat[band] = here + (force / (1 + here * here) + nu * curvature) / np.pi
    return flat.reshape(phi.shape)


def _neighbours(shape: tuple[int, ...], band: np.ndarray) -> Callable[[int, int], np.ndarray]:
    y, x = np.divmod(band, shape[1])
    return lambda dy, dx: (y + dy).clip(0, shape[0] - 1) * shape[1] + (x + dx).clip(0, shape[1] - 1)
