"""How gpubin uses Numba: no GIL, cached on disk, and a word to the user when it has to compile."""

import functools
import logging
from collections.abc import Callable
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


class _Announcer(event.Listener):
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("gpubin."):
            _announce()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
