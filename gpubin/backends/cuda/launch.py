"""Loading and launching kernels. All grid arithmetic and argument packing is here."""

import functools
from typing import Any

import cupy
import numpy as np

from gpubin.backends import kernel_source
from gpubin.backends.interface import Array

THREADS = 256
BLOCK = (32, 8)
TILE = (kernel_source.TILE, kernel_source.TILE)


@functools.cache
def _module(file: str, _device: int) -> Any:
    return cupy.RawModule(code=kernel_source.read(file), options=kernel_source.OPTIONS)


@functools.cache
def _function(kernel: str, device: int) -> Any:
    file, name = kernel.split(".")
    return _module(file, device).get_function(name)


def launch(kernel: str, blocks: int, block: tuple[int, ...], *args: Any, layers: int = 1) -> None:
    """Run "file.name". CuPy would pass Python's int and float as 64 bits; our kernels take 32."""
    narrow = {int: np.int32, float: np.float32}
    packed = tuple(narrow[type(arg)](arg) if type(arg) in narrow else arg for arg in args)
    if blocks:
        _function(kernel, cupy.cuda.Device().id)((blocks, layers), block, packed)


def over_page(kernel: str, shape: tuple[int, ...], *args: Any, tile: tuple[int, int] = BLOCK, layers: int = 1) -> None:
    """A block per `tile` (width, height) of a page. The kernel's last arguments are the width and height."""
    height, width = shape
    launch(kernel, -(-width // tile[0]) * -(-height // tile[1]), BLOCK, *args, width, height, layers=layers)


def over_items(kernel: str, count: int, *args: Any) -> None:
    """A thread per item. The kernel's last argument is their count."""
    launch(kernel, -(-count // THREADS), (THREADS,), *args, np.int64(count))


def constant(values: tuple[float, ...], dtype: type) -> Array:
    """A small table, uploaded once per device."""
    return _constant(values, dtype, cupy.cuda.Device().id)


@functools.lru_cache(maxsize=256)
def _constant(values: tuple[float, ...], dtype: type, _device: int) -> Array:
    return cupy.asarray(np.array(values, dtype), blocking=True)
