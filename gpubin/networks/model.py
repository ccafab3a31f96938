"""A small convolutional network: its file, and how a backend runs it. docs/formats.md describes the file."""

import functools
import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpubin.backends.interface import CHANNEL_GROUP, FEATURES, Array, Backend
from gpubin.errors import InputError

FORMAT = 1
INPUT = "input"
# A head gives bytes: this is even odds, and so many levels more are e times the odds.
EVEN = 128
PER_LOG_ODDS = 16
CHANCES = (1 / (1 + np.exp((EVEN - 0.5 - np.arange(256)) / PER_LOG_ODDS))).astype(np.float32)
# Fifty times the size of ours, so that a file cannot ask for unbounded memory.
_MOST_BYTES = 50 << 20


class Layer(NamedTuple):
    """A 3x3 convolution and ReLU of the layer that it `reads`: of its 2x2 maxima with `pool`, or of its sum with the
    coarser layer that it `adds`. With a `head`, it gives the network's output of that name."""

    name: str
    reads: str
    pool: bool = False
    adds: str | None = None
    head: str | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """`inputs` names what the first layer is shown. `history` says what it started from, learned on and scored.

    A layer's arrays are `NAME.weight`, (3, 3, inputs, outputs), and `NAME.bias`. A head's is `head.NAME`, with a row of
    weights and then a bias for each of the one or four pixels that it makes of a cell.
    """

    inputs: str
    layers: tuple[Layer, ...]
    arrays: dict[str, np.ndarray]
    history: dict[str, Any]

    @functools.cached_property
    def digest(self) -> str:
        """A digest of all that decides the model's answers."""
        parts = [json.dumps([self.inputs, self.layers]).encode()]
        parts += [self.arrays[name].astype("<f2").tobytes() for name in sorted(self.arrays)]
        return hashlib.sha256(b"".join(parts)).hexdigest()[:16]

    @functools.cached_property
    def levels(self) -> dict[str, int]:
        """How many times each layer's grid has been halved."""
        levels = {INPUT: 0}
        for layer in self.layers:
            levels[layer.name] = levels[layer.reads] + layer.pool
        return levels

    def to_bytes(self) -> bytes:
        about = {"format": FORMAT, "inputs": self.inputs, "layers": [layer._asdict() for layer in self.layers]}
        text = json.dumps(about | {"history": self.history}).encode()
        arrays: dict[str, Any] = {name: array.astype(np.float16) for name, array in self.arrays.items()}
        np.savez_compressed(file := io.BytesIO(), about=np.frombuffer(text, np.uint8), **arrays)
        return file.getvalue()


def log_odds(head: np.ndarray) -> np.ndarray:
    return (head.astype(np.float32) - (EVEN - 0.5)) / PER_LOG_ODDS


def load(path: Path) -> Model:
    """A file that is written again is read again."""
    try:
        state = path.stat()
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}") from None
    if not path.is_file():
        raise InputError(f"the model {path} is not a file")
    return _load(path, (state.st_ino, state.st_size, state.st_mtime_ns))


@functools.lru_cache(8)
def _load(path: Path, _state: tuple[int, ...]) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it holds over {_MOST_BYTES >> 20} MB")
        with np.load(path, allow_pickle=False) as file:
            if "about" not in file:
                raise ValueError("it does not describe itself")
            # What else a user has put into the archive is no array.
            arrays = {name: array for name in file.files if isinstance(array := file[name], np.ndarray)}
        about = json.loads(arrays.pop("about").tobytes())
        if (version := about["format"]) == FORMAT:
            layers = tuple(Layer(**layer) for layer in about["layers"])
            return _checked(Model(about["inputs"], layers, arrays, dict(about["history"])))
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror or error}") from None
    except (
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        RuntimeError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ) as e:
        raise InputError(f"{path} is damaged, or is not a model that `gpubin teach` made ({e})") from None
    raise InputError(f"the model {path} has format {version}, and this gpubin reads {FORMAT}: upgrade gpubin")


def _checked(model: Model) -> Model:
    """The kernels trust these shapes, and would read outside their arrays."""
    if not all(array.dtype == np.float16 and np.isfinite(array).all() for array in model.arrays.values()):
        raise ValueError("its weights are not all finite half floats")
    widths, levels = {INPUT: FEATURES}, model.levels
    for name, reads, pool, adds, head in model.layers:
        (width,) = model.arrays[f"{name}.bias"].shape
        fits = name not in widths and isinstance(pool, bool) and width > 0 and width % CHANNEL_GROUP == 0
        fits &= model.arrays[f"{name}.weight"].shape == (3, 3, widths[reads], width)
        if adds:
            fits &= not pool and (widths[adds], levels[adds]) == (widths[reads], levels[reads] + 1)
        if head:
            fits &= width == CHANNEL_GROUP and model.arrays[f"head.{head}"].shape in ((1, width + 1), (4, width + 1))
        else:
            widths[name] = width
        if not fits:
            raise ValueError(f"its layer {name} does not fit the others")
    return model


def run(backend: Backend, model: Model, features: Array) -> dict[str, Array]:
    """Run a network, and give each head's plane of beliefs.

    The sides of `features` must halve as often as the network's grid does.
    """
    weights = _on_device(backend, str(features.device), model)  # type: ignore[arg-type]
    last_use = {source: layer.name for layer in model.layers for source in (layer.reads, layer.adds) if source}
    outputs, heads = {INPUT: features}, dict[str, Array]()
    del features
    for name, reads, pool, adds, head in model.layers:
        coarse, projection = outputs[adds] if adds else None, weights[f"head.{head}"] if head else None
        (heads if head else outputs)[head or name] = backend.convolve(
            outputs[reads], weights[f"{name}.weight"], weights[f"{name}.bias"], pool, coarse, projection
        )
        outputs = {source: output for source, output in outputs.items() if last_use.get(source) != name}
    return heads


@functools.lru_cache(32)
def _on_device(backend: Backend, _device: str, model: Model) -> dict[str, Array]:
    weights = {name: array.astype(np.float32) for name, array in model.arrays.items()}
    for head in (array for name, array in weights.items() if name.startswith("head.")):
        head *= PER_LOG_ODDS
        head[:, -1] += EVEN
    weights = {name: backend.upload(array) for name, array in weights.items()}
    backend.wait()
    return weights
