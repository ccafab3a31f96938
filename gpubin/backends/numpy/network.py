"""The layers of `auto`'s network. Activations are float32 (rows, columns, channels)."""

import math

import numpy as np


def convolve(
    x: np.ndarray, weights: np.ndarray, bias: np.ndarray, pool: bool, coarse: np.ndarray | None, head: np.ndarray | None
) -> np.ndarray:
    if pool:
        x = x.reshape(len(x) // 2, 2, -1, 2, x.shape[2]).max(axis=(1, 3))
    if coarse is not None:
        x = x + coarse.repeat(2, axis=0).repeat(2, axis=1)
    (rows, columns, _), padded = x.shape, np.pad(x, ((1, 1), (1, 1), (0, 0)))
    total = sum(padded[dy : dy + rows, dx : dx + columns] @ weights[dy, dx] for dy, dx in np.ndindex(3, 3))
    out = np.maximum(total + bias, 0)
    if head is None:
        return np.asarray(out)
    side = math.isqrt(len(head))
    blocks = (out @ head[:, :-1].T + head[:, -1]).reshape(rows, columns, side, side)
    return np.asarray(blocks.swapaxes(1, 2).reshape(side * rows, side * columns).clip(0, 255), np.uint8)
