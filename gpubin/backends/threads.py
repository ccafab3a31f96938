"""One pool of threads for all host work.

Numba's own `parallel=True` can abort when it is entered from several threads. Kernels that release the
GIL and take a range of rows have no such trap, and a batch can give each page a share of the cores.
"""

import contextlib
import contextvars
import functools
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from gpubin.backends import cgroups

T = TypeVar("T")

_MIN_BAND_ROWS = 32
_BANDS_PER_THREAD = 4
_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, _quota() or allowed)


@functools.cache
def _quota() -> int | None:
    """A container sees all the cores of its host, but may have the time of only so many."""
    shares = []
    for folder in cgroups.folders("cpu"):
        numbers = "".join(cgroups.text(folder / name) for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
        if limit := re.fullmatch(r"(\d+)\s+(\d+)\s*", numbers):
            shares.append(-(-int(limit[1]) // int(limit[2])))
    return min(shares, default=None)


def available() -> int:
    """How many threads the calling thread's work may use."""
    return _limit.get() or cores()


@contextlib.contextmanager
def limited_to(count: int) -> Iterator[None]:
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


@functools.cache
def _pool(_process: int) -> ThreadPoolExecutor:
    # Keyed by process: a forked child has none of its parent's threads.
    return ThreadPoolExecutor(cores(), "gpubin", initializer=lambda: _limit.set(1))


def each(work: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """`work(item)` for each item, side by side; results keep their order."""
    queue = list(enumerate(items))[::-1]
    workers = min(available(), len(queue))
    if workers <= 1:
        return [work(item) for _, item in reversed(queue)]
    results: dict[int, T] = {}

    def drain() -> None:
        try:
            while job := _pop(queue):
                results[job[0]] = work(job[1])
        finally:
            queue.clear()

    helpers = [_pool(os.getpid()).submit(drain) for _ in range(workers - 1)]
    with limited_to(1):
        drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(len(results))]


def _pop(queue: list[T]) -> T | None:
    try:
        return queue.pop()
    except IndexError:
        return None


def in_bands(kernel: Callable[..., T], rows: int, *args: Any, least: int = _MIN_BAND_ROWS) -> list[T]:
    """Call `kernel(*args, start, stop)` on bands that cover `range(rows)`, each of `least` rows or more."""
    threads = available()
    count = 1 if threads == 1 else max(1, min(threads * _BANDS_PER_THREAD, rows // least))
    if count > threads:
        count -= count % threads
    edges = [rows * index // count for index in range(count + 1)]
    return each(lambda band: kernel(*args, *band), itertools.pairwise(edges))
