"""The network for ink, which reads 2x2 blocks, run over a page in tiles."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpubin.backends.interface import MAP_CELL, Array, Backend
from gpubin.errors import InputError
from gpubin.methods.auto.evidence import INPUTS, Evidence
from gpubin.networks import model as network
from gpubin.networks.model import Model

WEIGHTS = Path(__file__).with_name("weights.npz")
# The side of a picture cell, in pixels.
CELL = 2 * MAP_CELL
# The side of a cell of the coarsest level. An output depends on no input further away than the halo, so tiles that
# overlap by that have no seams.
_GRID = 32
_HALO = 224
_TILE = 4096


def model_at(path: str) -> Model:
    """Ours, if there is no path."""
    model = network.load(Path(path) if path else WEIGHTS)
    heads = {
        each.head: (model.levels[each.name], len(model.arrays[f"head.{each.head}"]))
        for each in model.layers
        if each.head
    }
    if model.inputs != INPUTS or heads != {"ink": (0, 4), "picture": (2, 1)} or 2 << max(model.levels.values()) > _GRID:
        raise InputError(f"{path} is not a model for auto, or is one for a newer gpubin: it reads {model.inputs!r}")
    return model


def beliefs(backend: Backend, model: Model, evidence: Evidence) -> tuple[Array, np.ndarray]:
    """The belief in ink at each pixel; and on the host, that in a picture at each cell."""
    height, width = evidence.grey.shape
    rows, columns = (side + -side % _GRID for side in (height, width))
    if max(rows, columns) <= _TILE + 2 * _HALO:
        ink, pictures = _forward(backend, model, evidence, slice(0, rows), slice(0, columns))
    else:
        ink = backend.xp.empty((rows, columns), np.uint8)
        pictures = backend.xp.empty((rows // CELL, columns // CELL), np.uint8)
        for down, across in itertools.product(_tiles(rows), _tiles(columns)):
            parts = _forward(backend, model, evidence, down[0], across[0])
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


def _forward(backend: Backend, model: Model, evidence: Evidence, down: slice, across: slice) -> tuple[Array, Array]:
    down, across = _in_cells(down, 2), _in_cells(across, 2)
    window = down.start, across.start, down.stop - down.start, across.stop - across.start
    heads = network.run(backend, model, evidence.features(backend, *window))
    return heads["ink"], heads["picture"]
