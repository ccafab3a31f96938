"""A tiny network that sees a scan and `auto`'s belief, and gives each pixel's chance of being wrong.

training/critic.py is the same network in PyTorch. It calls `features`, so a change to that needs new weights.
"""

from pathlib import Path

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.steps import levels, masks
from gpubin.steps.page import EVEN_BELIEF
from gpubin.steps.samples import Samples
from gpubin.steps.weights import on_device

WEIGHTS = Path(__file__).with_name("critic.npz")
# Its answers are bytes: this is even odds, and so many levels more are e times the odds.
_EVEN, _PER_LOG_ODDS = 192, 16
_CHANCES = (1 / (1 + np.exp((_EVEN - 0.5 - np.arange(256)) / _PER_LOG_ODDS))).astype(np.float32)
_PAPER_REACH, _PEAK_REACH, _FAINTEST = 10, 4, 12


def features(backend: Backend, grey: Array, belief: Array) -> Array:
    """For each pixel of a 2x2 block: the belief, whether that is ink, and its darkness against the page's usual ink
    and against the darkest near it."""
    xp, kept = backend.xp, belief >= EVEN_BELIEF
    darkness = backend.darkness(grey, masks.closed(backend, grey, _PAPER_REACH))
    usual = max(levels.quantile(backend.histogram(darkness, 256, mask=kept), 0.5), _FAINTEST)
    peak = xp.maximum(backend.dilate(darkness, _PEAK_REACH), np.uint8(usual // 3))
    darkness = darkness.astype(np.float32)
    planes = (belief.astype(np.float32) - 127.5) / 64, kept.astype(np.float32), (darkness / usual).clip(0, 3)
    blocks = xp.stack([*planes, darkness / peak]).reshape(4, len(grey) // 2, 2, -1, 2).transpose(1, 3, 0, 2, 4)
    return xp.ascontiguousarray(blocks).reshape(*blocks.shape[:2], -1)


def points(backend: Backend, drawn: Samples) -> float:
    """The F-measure that it expects the page to have lost."""
    answers, belief = backend.download(_answers(backend, drawn.grey, drawn.belief)), backend.download(drawn.belief)
    with turns.on_host():
        chances = cv2.LUT(answers, _CHANCES)
        wrong, added = drawn.share(chances), drawn.share(chances * (belief >= EVEN_BELIEF))
    # The true ink is the result's, less what was added and with what was missed. Samples may overshoot the first.
    return 100 * wrong / (1 + max(1 - added, 0) + wrong - added)


def _answers(backend: Backend, grey: Array, belief: Array) -> Array:
    weights = on_device(backend, str(grey.device), WEIGHTS, _EVEN, _PER_LOG_ODDS)  # type: ignore[arg-type]

    def layer(name: str, x: Array, pool: bool = False, coarse: Array | None = None, head: Array | None = None) -> Array:
        return backend.convolve(x, weights[f"{name}.weight"], weights[f"{name}.bias"], pool, coarse, head)

    fine = layer("first", features(backend, grey, belief))
    coarse = layer("up", layer("down", fine, pool=True))
    return layer("last", fine, coarse=coarse, head=weights["head"])
