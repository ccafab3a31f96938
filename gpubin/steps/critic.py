"""A tiny network that sees a scan and a result, and gives each white pixel's chance of being ink.

training/critic.py is the same network in PyTorch. It calls `features`, so a change to that needs new weights.
"""

import itertools
from pathlib import Path

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import levels, masks
from gpubin.steps.samples import Samples
from gpubin.steps.weights import on_device

_WEIGHTS = Path(__file__).with_name("critic.npz")
# Its answers are bytes: this is even odds, and so many levels more are e times the odds.
_EVEN, _PER_LOG_ODDS = 192, 16
_CHANCES = (1 / (1 + np.exp((_EVEN - 0.5 - np.arange(256)) / _PER_LOG_ODDS))).astype(np.float32)
_PAPER_REACH, _PEAK_REACH, _FAINTEST = 10, 4, 12
# Over a sparse page of rough paper, smaller chances would add up to more than all its writing.
_LEAST_CHANCE = 0.3


def features(backend: Backend, grey: Array, ink: Array) -> Array:
    """For each pixel of a 2x2 block: whether it is ink; and its darkness, as such, against the page's usual ink, and
    against the darkest near it."""
    xp = backend.xp
    darkness = backend.darkness(grey, masks.closed(backend, grey, _PAPER_REACH))
    usual = max(levels.quantile(backend.histogram(darkness, 256, mask=ink), 0.5), _FAINTEST)
    peak = xp.maximum(backend.dilate(darkness, _PEAK_REACH), np.uint8(usual // 3))
    darkness = darkness.astype(np.float32)
    planes = ink, xp.sqrt(darkness) / 8, xp.minimum(darkness / usual, np.float32(3)), darkness / peak
    blocks = xp.empty((len(grey) // 2, grey.shape[1] // 2, len(planes), 2, 2), np.float32)
    for (index, plane), row, column in itertools.product(enumerate(planes), (0, 1), (0, 1)):
        blocks[..., index, row, column] = plane[row::2, column::2]
    return blocks.reshape(*blocks.shape[:2], -1)


def missed(backend: Backend, drawn: Samples) -> tuple[float, int]:
    """The share of the writing that it takes to be left out, and the flat index of a pixel amid much of that."""
    answers, kept = backend.download(_answers(backend, drawn.grey, drawn.result)), backend.download(drawn.result)
    with turns.on_host():
        chances = cv2.LUT(answers, _CHANCES)
        lacking = chances * (~kept & (chances > _LEAST_CHANCE))
        left_out = drawn.share(lacking)
        return left_out and left_out / (left_out + drawn.share(kept)), drawn.amid_most(lacking)


def _answers(backend: Backend, grey: Array, ink: Array) -> Array:
    weights = on_device(backend, str(grey.device), _WEIGHTS, _EVEN, _PER_LOG_ODDS)  # type: ignore[arg-type]

    def layer(name: str, x: Array, pool: bool = False, coarse: Array | None = None, head: Array | None = None) -> Array:
        return backend.convolve(x, weights[f"{name}.weight"], weights[f"{name}.bias"], pool, coarse, head)

    fine = layer("first", features(backend, grey, ink))
    coarse = layer("up", layer("down", fine, pool=True))
    return layer("last", fine, coarse=coarse, head=weights["head"])
