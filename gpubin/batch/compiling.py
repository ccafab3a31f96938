"""The first run's compiling, shared between cores.

Numba compiles one kernel at a time in a process. So several processes go through a thumbnail of the page. Each compiles
the kernels that it reaches first, into the cache that all read, and gets past the others with the `numpy` backend.
"""

import contextlib
import hashlib
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gpubin import backends, jit, pipeline
from gpubin.backends import threads
from gpubin.batch.settings import RunSettings
from gpubin.corrections.correction import Correction
from gpubin.errors import GpubinError

T = TypeVar("T")
_THUMBNAIL = 400
_MOST_HELPERS = 7
# A process that was killed never finishes its kernel.
_LONGEST_WAIT = 20
_rehearsed: set[RunSettings] = set()


class _NotCompiledError(Exception):
    pass


def together(work: Callable[[], T], pixels: np.ndarray, settings: RunSettings, folder: Path, cores: int) -> T:
    """`work` processes these pixels. The runs that share `folder` share the compiling."""
    if settings not in _rehearsed:
        with contextlib.suppress(_NotCompiledError), jit.asking(_refuse):
            return work()
        _rehearsed.add(settings)
        step = -(-max(pixels.shape) // _THUMBNAIL)
        job = np.ascontiguousarray(pixels[::step, ::step]), settings, folder
        context = multiprocessing.get_context("spawn")
        helpers = [context.Process(target=_help, args=job, daemon=True) for _ in range(min(cores - 1, _MOST_HELPERS))]
        for helper in helpers:
            helper.start()
        _rehearse(*job)
        deadline = time.monotonic() + _LONGEST_WAIT
        while any(folder.glob("compiling-*")) and time.monotonic() < deadline:
            time.sleep(0.02)
        for helper in helpers:
            helper.kill()
            helper.join()
    return work()


def _refuse(kernel: str) -> None:
    raise _NotCompiledError


def _help(pixels: np.ndarray, settings: RunSettings, folder: Path) -> None:
    def end_with_the_worker() -> None:
        if worker := multiprocessing.parent_process():
            worker.join()
        os._exit(0)

    threading.Thread(target=end_with_the_worker, daemon=True).start()
    _rehearse(pixels, settings, folder)


def _rehearse(pixels: np.ndarray, settings: RunSettings, folder: Path) -> None:
    # What is wrong with the page is for its real turn to say.
    with threads.limited_to(1), contextlib.suppress(GpubinError, OSError):
        backend: Any = _Sharing(folder)
        pipeline.process(pixels, settings.for_a_page(Correction(), None), backend)


class _Sharing:
    """The `cpu` backend, but for the operations whose kernels another process is compiling."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._own = folder, list[Path]()

    def __getattr__(self, name: str) -> Any:
        fast = getattr(backends.select("cpu"), name)

        def operation(*arguments: Any, **named: Any) -> Any:
            try:
                with jit.asking(self._claim):
                    return fast(*arguments, **named)
            except _NotCompiledError:
                return getattr(backends.select("numpy"), name)(*arguments, **named)
            finally:
                while self._own:
                    self._own.pop().unlink(missing_ok=True)

        return operation if callable(fast) else fast

    def _claim(self, kernel: str) -> None:
        claim = self._folder / f"compiling-{hashlib.sha256(kernel.encode()).hexdigest()[:16]}"
        try:
            claim.touch(exist_ok=False)
        except FileExistsError:
            raise _NotCompiledError from None
        self._own.append(claim)
