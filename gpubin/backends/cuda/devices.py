"""The GPUs of this machine."""

from contextlib import AbstractContextManager
from typing import Any

import cupy


def describe() -> list[str]:
    runtime, lines = cupy.cuda.runtime, []
    for index in range(runtime.getDeviceCount()):
        device = runtime.getDeviceProperties(index)
        lines.append(
            f"device {index}: {device['name'].decode()}, sm_{device['major']}{device['minor']}, "
            f"{device['totalGlobalMem'] / 2**30:.1f} GiB, driver {runtime.driverGetVersion()}"
        )
    return lines


def using(index: int) -> AbstractContextManager[Any]:
    """The current device is per thread."""
    device: AbstractContextManager[Any] = cupy.cuda.Device(index)
    return device


def is_out_of_memory(error: Exception) -> bool:
    """The pool raises a MemoryError; the driver and Thrust, which allocate for themselves, do not."""
    return isinstance(error, MemoryError) or "out of memory" in str(error).lower()


def release_memory() -> None:
    cupy.get_default_memory_pool().free_all_blocks()
