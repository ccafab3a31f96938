"""Stand-ins for the parts of cupy, cupyx and cucim that gpubin uses. test_cuda_contract holds them to the real ones."""

import os
import sys
import types
from pathlib import Path

import cv2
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


def label(input, structure=None):
    device.syncs += 1
    device.launches["(label)"] += 1
    regions, count = ndimage.label(resident(input), structure, output=np.int32)
    return on_device(regions), count


def maximum_filter(input, size, mode):
    return computed(ndimage.maximum_filter)(input, size=size, mode=mode)


def median(image, footprint, mode, algorithm_kwargs):
    """Like cuCIM's, it gives a view that is not contiguous, and its scratch table has a 32-bit index."""
    assert (mode, footprint[0]) == ("nearest", footprint[1])
    if footprint[0] ** 2 > 150 and footprint[0] // 2 <= min(image.shape):
        bands = algorithm_kwargs.get("partitions", min(len(image) // 2, 512))
        assert 0 < bands * 256 * (image.shape[1] + footprint[0] - 1) < 2**31, "index overflow in cuCIM"
    else:
        assert not algorithm_kwargs, "cuCIM would warn"
    device.launches["(median)"] += 1
    return on_device(np.pad(cv2.medianBlur(resident(image), footprint[0]), ((0, 0), (1, 1))))[:, 1:-1]


def device_count():
    if os.environ.get("EMULATED_FAULT") == "driver":
        raise CUDARuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")
    if not device.count:
        raise CUDARuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return device.count


class BrokenModule(RawModule):
    def get_function(self, name):
        return lambda grid, block, args: None


MODULES = {
    "cupy": {
        "__version__": "emulated",
        "ndarray": DeviceArray,
        "RawModule": RawModule,
        "empty_like": lambda prototype: empty(resident(prototype).shape, prototype.dtype),
        "get_default_memory_pool": lambda: types.SimpleNamespace(free_all_blocks=lambda: None),
        **{f.__name__: f for f in (asarray, ascontiguousarray, empty, full, zeros, flatnonzero, stack)},
        **{f.__name__: computed(f) for f in (np.where, np.minimum, np.sqrt, np.sin, np.count_nonzero)},
    },
    "cupy.cuda": {"Device": Device},
    "cupy.cuda.memory": {"OutOfMemoryError": OutOfMemoryError},
    "cupy.cuda.runtime": {
        "CUDARuntimeError": CUDARuntimeError,
        "getDeviceCount": device_count,
        "driverGetVersion": lambda: 0,
        "getDeviceProperties": lambda index: {"name": b"emulator", "major": 0, "minor": 0, "totalGlobalMem": 0},
    },
    "cucim": {},
    "cucim.skimage": {},
    "cucim.skimage.filters": {"median": median},
    "cupyx": {},
    "cupyx.scipy": {},
    "cupyx.scipy.ndimage": {"label": label, "maximum_filter": maximum_filter},
}


def install():
    """EMULATED_GPUS, EMULATED_GPU_BYTES and EMULATED_FAULT (driver or kernels) describe the machine.

    With EMULATED_LOG, each launch adds its process and device to that file.
    """
    for name, members in MODULES.items():
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(members, __path__=[])
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, module)
    device.count = int(os.environ.get("EMULATED_GPUS", 1))
    device.capacity = float(os.environ.get("EMULATED_GPU_BYTES", "inf"))
    if os.environ.get("EMULATED_FAULT") == "kernels":
        sys.modules["cupy"].RawModule = BrokenModule
