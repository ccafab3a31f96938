"""How gpubin uses Numba: no GIL, cached on disk, and a word to the user when it has to compile."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core import event

# Sums may be reordered and fused; NaN and infinity keep their meaning.
_RELAXED = {"contract", "reassoc", "nsz", "arcp"}
_uncached: set[Callable[..., Any]] = set()


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    # Nothing calls a kernel through a C pointer, and each wrapper takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # Numba found no writable folder for its cache.
        _uncached.add(function)
        return numba.njit(function, **options)


def relaxed_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose float arithmetic need not round exactly as NumPy's does."""
    return kernel(function, fastmath=_RELAXED)


def helper(function: Callable[..., Any]) -> Any:
    """A part of a kernel that makes no array. With no way in from Python and no reference counts, it compiles fast."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(function, error_model="numpy", **options)


def inline(function: Callable[..., Any]) -> Any:
    """A helper that becomes part of its caller, so that no arrays are reference-counted for a call."""
    return numba.njit(function, inline="always", error_model="numpy")


@functools.cache
def _announce() -> None:
    log = logging.getLogger("gpubin")
    if _uncached:
        log.warning("compiling CPU kernels, as every run will: set NUMBA_CACHE_DIR to a writable folder to keep them")
    else:
        log.info("compiling CPU kernels; later runs load them from the cache")


@contextlib.contextmanager
def asking(before: Callable[[str], None]) -> Iterator[None]:
    """Meanwhile, in all threads, `before` gets the name of each kernel that is not in the cache. It may raise."""
    _Listener.before = None if _uncached else before
    try:
        yield
    finally:
        _Listener.before = None


class _Listener(event.Listener):
    """Numba compiles under one lock, so only one thread is ever here."""

    before: Callable[[str], None] | None = None
    depth = 0

    def on_start(self, compilation: Any) -> None:
        function = compilation.data["dispatcher"].py_func
        self.depth += 1
        if function.__module__.startswith("gpubin.") and self.depth == 1:
            _announce()
            if _Listener.before:
                _Listener.before(f"{function.__module__}.{function.__name__}")

    def on_end(self, compilation: Any) -> None:
        self.depth -= 1


event.register("numba:compile", _Listener())
