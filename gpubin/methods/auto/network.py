"""A small U-Net over 2x2 blocks, run in tiles. training/model.py is the same network in PyTorch."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from gpubin.backends.interface import MAP_CELL, Array, Backend
from gpubin.methods.auto.evidence import Evidence
from gpubin.steps.page import EVEN_BELIEF
from gpubin.steps.weights import on_device

WEIGHTS = Path(__file__).with_name("weights.npz")
# The side of a picture cell, in pixels.
CELL = 2 * MAP_CELL
# Beliefs are bytes: 128 is even odds, and this many levels more are e times the odds.
EVEN, PER_LOG_ODDS = EVEN_BELIEF, 16
_LEVELS, _PICTURE_LEVEL = 5, 2
_GRID = 2**_LEVELS
# An output depends on no input further away than this, so tiles that overlap by it have no seams.
_HALO = 224
_TILE = 4096


def beliefs(backend: Backend, evidence: Evidence) -> tuple[Array, np.ndarray]:
    """The belief in ink at each pixel; and on the host, that in a picture at each cell."""
    weights = on_device(backend, str(evidence.grey.device), WEIGHTS, EVEN, PER_LOG_ODDS)  # type: ignore[arg-type]
    height, width = evidence.grey.shape
    rows, columns = (side + -side % _GRID for side in (height, width))
    if max(rows, columns) <= _TILE + 2 * _HALO:
        ink, pictures = _forward(backend, weights, evidence, slice(0, rows), slice(0, columns))
    else:
        ink = backend.xp.empty((rows, columns), np.uint8)
        pictures = backend.xp.empty((rows // CELL, columns // CELL), np.uint8)
        for down, across in itertools.product(_tiles(rows), _tiles(columns)):
            parts = _forward(backend, weights, evidence, down[0], across[0])
            for whole, part, cell in zip((ink, pictures), parts, (1, CELL), strict=True):
                read, own = ((_in_cells(down[i], cell), _in_cells(across[i], cell)) for i in (0, 1))
                whole[read][own] = part[own]
    cells = np.s_[: -(-height // CELL), : -(-width // CELL)]
    return backend.xp.ascontiguousarray(ink[:height, :width]), backend.download(pictures)[cells]


def _tiles(length: int) -> Iterator[tuple[slice, slice]]:
    """Along one axis: what each tile reads, and the part of that which it answers for."""
    count = -(-length // _TILE)
    step = -(-length // (count * _GRID)) * _GRID
    for start in range(0, length, step):
        first = max(start - _HALO, 0)
        yield slice(first, min(start + step + _HALO, length)), slice(start - first, min(start + step, length) - first)


def _in_cells(span: slice, cell: int) -> slice:
    return slice(span.start // cell, span.stop // cell)


def _forward(
    backend: Backend, weights: Mapping[str, Array], evidence: Evidence, down: slice, across: slice
) -> tuple[Array, Array]:
    def layers(name: str, x: Array, pool: bool = False, coarse: Array | None = None, head: str = "") -> Array:
        count = sum(key.startswith(f"{name}.") for key in weights) // 2
        for index in range(count):
            layer, last = f"{name}.{index}", weights[head] if head and index == count - 1 else None
            x = backend.convolve(x, weights[f"{layer}.weight"], weights[f"{layer}.bias"], pool, coarse, last)
            pool, coarse = False, None
        return x

    down, across = _in_cells(down, 2), _in_cells(across, 2)
    x = evidence.features(backend, down.start, across.start, down.stop - down.start, across.stop - across.start)
    skips = []
    for level in range(_LEVELS):
        x = layers(f"down{level}", x, pool=level > 0)
        skips.append(x)
    x = skips.pop()
    for level in reversed(range(_LEVELS - 1)):
        x = layers(f"up{level}", skips.pop(), coarse=x, head="" if level else "head.ink")
        if level == _PICTURE_LEVEL:
            pictures = layers("picture", x, head="head.picture")
    return x, pictures
