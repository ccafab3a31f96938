"""A small U-Net, run in tiles. training/model.py is the same network in PyTorch."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.methods.auto.evidence import CHANNELS, Evidence

WEIGHTS = Path(__file__).with_name("weights.npz")
_LEVELS = 5
_LAST_LAYER = "up0.0"
_GRID = 2 ** (_LEVELS - 1)
# An output depends on no input further away than this, so tiles that overlap by it have no seams.
_HALO = 96
_TILE = 1280


@functools.cache
def _weights(backend: Backend, _device: object) -> dict[str, Array]:
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        return {name: backend.upload(arrays[name].astype(np.float32)) for name in arrays.files}


def logits(backend: Backend, evidence: Evidence) -> Array:
    """The log-odds of ink at each pixel."""
    weights = _weights(backend, str(evidence.grey.device))  # type: ignore[arg-type]
    out = backend.xp.empty(evidence.grey.shape, np.float32)
    for (rows, own_rows), (columns, own_columns) in itertools.product(*map(_tiles, out.shape)):
        features = evidence.features(backend, (rows, columns))
        height, width = features.shape[:2]
        padded = backend.xp.zeros((height + -height % _GRID, width + -width % _GRID, CHANNELS), np.float32)
        padded[:height, :width] = features
        out[rows, columns][own_rows, own_columns] = forward(backend, weights, padded)[own_rows, own_columns]
    return out


def _tiles(length: int) -> Iterator[tuple[slice, slice]]:
    """Along one axis: what each tile reads, and the part of that which it answers for."""
    count = -(-length // _TILE)
    step = -(-length // (count * _GRID)) * _GRID
    for start in range(0, length, step):
        first = max(start - _HALO, 0)
        yield slice(first, start + step + _HALO), slice(start - first, min(start + step, length) - first)


def forward(backend: Backend, weights: Mapping[str, Array], x: Array) -> Array:
    def layers(name: str, x: Array, pool: bool = False, coarse: Array | None = None) -> Array:
        for layer in sorted(
            key.removesuffix(".bias") for key in weights if key.startswith(name) and key.endswith(".bias")
        ):
            head = weights["head.weight"] if layer == _LAST_LAYER else None
            x = backend.convolve(x, weights[f"{layer}.weight"], weights[f"{layer}.bias"], pool, coarse, head)
            pool, coarse = False, None
        return x

    skips = []
    for level in range(_LEVELS):
        x = layers(f"down{level}", x, pool=level > 0)
        skips.append(x)
    x = skips.pop()
    while skips:
        x = layers(f"up{len(skips) - 1}", skips.pop(), coarse=x)
    return x[:, :, 0] + weights["head.bias"]
