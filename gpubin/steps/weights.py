"""A network's weights, as training/model.py saves them."""

import functools
from pathlib import Path

import numpy as np

from gpubin.backends.interface import Array, Backend


@functools.cache
def on_device(backend: Backend, _device: str, path: Path, even: int, per_log_odds: int) -> dict[str, Array]:
    """Its heads give bytes: `even` is even odds, and `per_log_odds` levels more are e times the odds."""
    with np.load(path, allow_pickle=False) as arrays:
        weights = {name: arrays[name].astype(np.float32) for name in arrays.files}
    for head in (array for name, array in weights.items() if name.startswith("head")):
        head *= per_log_odds
        head[:, -1] += even
    return {name: backend.upload(array) for name, array in weights.items()}
