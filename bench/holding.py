"""The host's work during a page's turn at the device, without a device.

The `cpu` backend plays it, and a clock stands still in its operations and in arithmetic on its arrays. So the cost of
launching kernels is not counted.
"""

import contextlib
import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import gpubin
from gpubin import methods
from gpubin.backends import cpu, device_queue
from gpubin.backends.interface import Array, Backend
from gpubin.batch import limits
from gpubin.prepare import prepare


class Clock(device_queue.DeviceQueue):
    """It runs while a page has its turn."""

    def __init__(self) -> None:
        super().__init__([contextlib.nullcontext()], 1e12)
        self.seconds, self.within = 0.0, False

    def enter(self, need: int, lane: int | None = None) -> int:
        self.seconds -= time.thread_time()
        return super().enter(need, lane)

    def leave(self, lane: int) -> int:
        self.seconds += time.thread_time()
        return super().leave(lane)


CLOCK = Clock()


def _on_device(work: Callable[..., Any], gives_resident: bool = True) -> Callable[..., Any]:
    def plain(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(plain, value))
        return np.asarray(value) if isinstance(value, Resident) else value

    def call(*arguments: Any, **named: Any) -> Any:
        started, counted, CLOCK.within = time.thread_time(), CLOCK.busy and not CLOCK.within, True
        result = work(*plain(arguments), **{name: plain(value) for name, value in named.items()})
        CLOCK.seconds, CLOCK.within = CLOCK.seconds - counted * (time.thread_time() - started), False
        return result.view(Resident) if gives_resident and isinstance(result, np.ndarray) else result

    return call


class Resident(np.ndarray):
    __array_ufunc__ = _on_device(lambda _, ufunc, way, *inputs, **named: getattr(ufunc, way)(*inputs, **named))
    __setitem__, astype, copy = map(_on_device, (np.ndarray.__setitem__, np.ndarray.astype, np.ndarray.copy))


class Device:
    def __init__(self, module: Any) -> None:
        self.module = module

    @functools.cache  # noqa: B019
    def __getattr__(self, name: str) -> Any:
        if name == "xp":
            return Device(np)
        found = getattr(self.module, name)
        resident = self.module is np or getattr(getattr(Backend, name), "__annotations__", {}).get("return") is Array
        return _on_device(found, resident) if callable(found) else found


def holding_the_device(name: str, paths: list[Path]) -> float:
    """Seconds, for the median page."""
    method, device, held = methods.find(name), Device(cpu), []
    params = method.params()
    limits.keep_freed_memory()  # As a device's pool does.
    for path in (paths[0], *paths):
        page = prepare(next(iter(gpubin.read(path))).pixels, method.steps(params)).page.to(device)
        CLOCK.seconds = 0.0
        with device_queue.sharing(CLOCK), device_queue.on_device(page.grey.size):
            method.run(device, page, params)
        held.append(CLOCK.seconds)
    return float(np.median(held[1:]))
