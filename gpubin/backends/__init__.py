"""The switch between backends. A backend is a package that provides `interface.Backend`."""

import functools
import os

from gpubin.backends.interface import Backend
from gpubin.errors import BackendError, InputError

NAMES = ("auto", "cuda", "cpu", "numpy")


def requested(name: str) -> str:
    """The name that the user chose: GPUBIN_BACKEND stands in for `auto`."""
    origin = ""
    if name == "auto":
        name, origin = os.environ.get("GPUBIN_BACKEND") or "auto", " in GPUBIN_BACKEND"
    if name not in NAMES:
        raise InputError(f"unknown backend '{name}'{origin}: choose from {', '.join(NAMES)}")
    return name


def resolve(name: str) -> str:
    """The name of the backend to use: `auto` is `cuda` where a device works, else `cpu`."""
    name = requested(name)
    if name == "auto":
        return "cpu" if cuda_problem() else "cuda"
    if name == "cuda" and (problem := cuda_problem()):
        raise BackendError(f"the cuda backend cannot run: {problem}")
    return name


def select(name: str = "auto") -> Backend:
    name = resolve(name)
    # Three imports, not one by name, so that mypy checks each package against the interface.
    if name == "cuda":
        from gpubin.backends import cuda

        return cuda
    if name == "cpu":
        from gpubin.backends import cpu

        return cpu
    from gpubin.backends import numpy

    return numpy


@functools.cache
def cuda_problem() -> str | None:
    """What is missing for `cuda` (package, driver or device), or None."""
    install = "install gpubin with the extra cuda12 or cuda13"
    try:
        import cupy
    except ImportError as error:
        return f"the CuPy package is missing or broken ({_first_line(error)}); {install}"
    try:
        devices = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        if "NoDevice" not in str(error):
            return f"the NVIDIA driver is missing or too old ({_first_line(error)})"
        devices = 0
    if devices == 0:
        return "no CUDA device is visible"
    try:
        import gpubin.backends.cuda  # noqa: F401
    except ImportError as error:
        return f"a package is missing or broken ({_first_line(error)}); {install}"
    return None


def _first_line(error: Exception) -> str:
    return next((line for line in str(error).splitlines() if line.strip("= ")), type(error).__name__)
