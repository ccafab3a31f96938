"""A stand-in for CuPy that starts at once, for quick tests and kernel mutants. tests/hostgpu runs the real one."""

import contextlib
import os
import sys
import types
from pathlib import Path

import numpy as np
from scipy import ndimage

from tests.emulator.array import Device, DeviceArray, OutOfMemoryError, computed, device, on_device, operand
from tests.emulator.kernels import RawModule

SITE = Path(__file__).parent / "site"


class CUDARuntimeError(RuntimeError):
    pass


def resident(array):
    if not isinstance(array, DeviceArray):
        raise TypeError(f"Unsupported type {type(array)}")
    return operand(array)


def asarray(a, blocking=False):
    if isinstance(a, DeviceArray):
        return a
    device.uploads.append(a.nbytes)
    return on_device(a)


def ascontiguousarray(a):
    return a if resident(a).flags.c_contiguous else on_device(np.ascontiguousarray(a._host))


def empty(shape, dtype):
    return DeviceArray(device.allocate(shape, dtype))


def full(shape, fill_value, dtype):
    array = empty(shape, dtype)
    array[...] = fill_value
    return array


def zeros(shape, dtype):
    return full(shape, 0, dtype)


def flatnonzero(a):
    device.syncs += 1
    return computed(np.flatnonzero)(a)


def stack(tup, axis=0):
    return computed(np.stack)(tuple(tup), axis=axis)


def concatenate(tup):
    return computed(np.concatenate)(tuple(tup))


def label(input, structure=None):
    device.syncs += 1
    device.launches["(label)"] += 1
    regions, count = ndimage.label(resident(input), structure, output=np.int32)
    return on_device(regions), count


def device_count():
    if os.environ.get("EMULATED_FAULT") == "driver":
        raise CUDARuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")
    if not device.count:
        raise CUDARuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return device.count


class Stream(contextlib.nullcontext):
    """All work is done at once, so waiting for it is only counted."""

    def __init__(self, non_blocking=False):
        super().__init__()

    def synchronize(self):
        device.waits += 1


class BrokenModule(RawModule):
    """The kernel that EMULATED_FAULT names does nothing; with "kernels", none does anything."""

    def get_function(self, name):
        broken = os.environ["EMULATED_FAULT"] in (name, "kernels")
        return (lambda grid, block, args: None) if broken else super().get_function(name)


MODULES = {
    "cupy": {
        "__version__": "emulated",
        "ndarray": DeviceArray,
        "RawModule": RawModule,
        "empty_like": lambda prototype: empty(resident(prototype).shape, prototype.dtype),
        "get_default_memory_pool": lambda: types.SimpleNamespace(free_all_blocks=lambda: None),
        **{f.__name__: f for f in (asarray, ascontiguousarray, empty, full, zeros, flatnonzero, stack, concatenate)},
        **{f.__name__: computed(f) for f in (np.where, np.minimum, np.maximum, np.sqrt, np.sin, np.tile)},
    },
    "cupy.cuda": {"Device": Device, "Stream": Stream, "get_current_stream": Stream},
    "cupy.cuda.memory": {"OutOfMemoryError": OutOfMemoryError},
    "cupy.cuda.runtime": {
        "CUDARuntimeError": CUDARuntimeError,
        "getDeviceCount": device_count,
        "memGetInfo": lambda: (device.capacity - device.live_bytes, device.capacity),
        "deviceGetAttribute": lambda attribute, index: 0,
        "driverGetVersion": lambda: 0,
        "getDeviceProperties": lambda index: {"name": b"emulator", "major": 0, "minor": 0, "totalGlobalMem": 0},
    },
    "cupyx": {},
    "cupyx.scipy": {},
    "cupyx.scipy.ndimage": {"label": label},
}


def install():
    """EMULATED_GPUS, EMULATED_GPU_BYTES and EMULATED_FAULT (driver, kernels or one of them) describe the machine.

    With EMULATED_LOG, each launch adds its process and device to that file.
    """
    for name, members in MODULES.items():
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(members, __path__=[])
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, module)
    sys.modules["cucim"] = None
    device.count = int(os.environ.get("EMULATED_GPUS", 1))
    device.capacity = float(os.environ.get("EMULATED_GPU_BYTES", "inf"))
    if os.environ.get("EMULATED_FAULT"):
        sys.modules["cupy"].RawModule = BrokenModule
