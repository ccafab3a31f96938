"""The switch between backends. A backend is a package that provides `interface.Backend`."""

import functools
import logging
import os
import shutil

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.errors import BackendError, InputError

NAMES = ("auto", "cuda", "cpu", "numpy")
_DRIVER_FILES = ("/dev/nvidiactl", "/proc/driver/nvidia")


def requested(name: str) -> str:
    """The name that the user chose: GPUBIN_BACKEND stands in for `auto`."""
    origin = ""
    if name == "auto":
        name, origin = os.environ.get("GPUBIN_BACKEND") or "auto", " in GPUBIN_BACKEND"
    if name not in NAMES:
        raise InputError(f"unknown backend '{name}'{origin}: choose from {', '.join(NAMES)}")
    return name


def resolve(name: str, try_a_kernel: bool = True) -> str:
    """The name of the backend to use: `auto` is `cuda` where a device works, else `cpu`."""
    name = requested(name)
    if name not in ("auto", "cuda"):
        return name
    problem = cuda_problem() or (_kernel_problem() if try_a_kernel else None)
    if problem and name == "cuda":
        raise BackendError(f"the cuda backend cannot run: {problem}")
    if problem:
        _explain(problem)
    return "cpu" if problem else "cuda"


@functools.cache
def _explain(problem: str) -> None:
    """Once, and only on a machine that has a GPU."""
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    if not hidden and (cuda_problem() is None or shutil.which("nvidia-smi") or any(map(os.path.exists, _DRIVER_FILES))):
        logging.getLogger("gpubin").warning(f"the CPU is used, and not the GPU: {problem}")


def _kernel_problem() -> str | None:
    import cupy

    return _problem_of_device(cupy.cuda.Device().id)


@functools.cache
def _problem_of_device(_index: int) -> str | None:
    from gpubin.backends.cuda import devices

    return devices.problem()


def select(name: str = "auto") -> Backend:
    # Whoever asks for `cuda` by name may not have chosen a device yet.
    name = resolve(name, try_a_kernel=requested(name) == "auto")
    # Three imports, not one by name, so that mypy checks each package against the interface.
    if name == "cuda":
        from gpubin.backends import cuda

        return cuda
    if name == "cpu":
        from gpubin.backends import cpu

        return cpu
    from gpubin.backends import numpy

    return numpy


def beside(backend: Backend, array: Array) -> Backend:
    """The backend for work on `array` that is not worth a trip to the device."""
    return select("cpu") if backend.NAME == "cuda" and isinstance(array, np.ndarray) else backend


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
