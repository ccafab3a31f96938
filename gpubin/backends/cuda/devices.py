"""The GPUs of this machine."""

import cupy
import numpy as np

from gpubin.backends import device_queue
from gpubin.backends.cuda.histogram import histogram

# While one page waits for the host, another's kernels run. Each stream keeps the memory that it has once used.
_STREAMS = 3
# The rest is for CUDA's contexts, and for pages that have been uploaded and wait for their turn.
_USABLE = 0.75
# cudaDevAttrComputeMode, which is 0 on a card that processes may share.
_COMPUTE_MODE = 20


def describe() -> list[str]:
    runtime, lines = cupy.cuda.runtime, []
    for index in range(runtime.getDeviceCount()):
        device = runtime.getDeviceProperties(index)
        lines.append(
            f"device {index}: {device['name'].decode()}, sm_{device['major']}{device['minor']}, "
            f"{device['totalGlobalMem'] / 2**30:.1f} GiB, driver {runtime.driverGetVersion()}"
        )
    return lines


def use(index: int) -> None:
    """For this thread, and for good: leaving a `with Device(n)` would set device 0, and make a context there."""
    cupy.cuda.Device(index).use()


def opened(index: int, processes: int) -> device_queue.DeviceQueue | str:
    """Make this process's context on a device, and give its share of that; or why another program prevents it."""
    try:
        use(index)
        free, memory = cupy.cuda.runtime.memGetInfo()
        streams = [cupy.cuda.Stream(non_blocking=True) for _ in range(_STREAMS)]
    except (RuntimeError, MemoryError) as error:  # The runtime and the driver each have errors of their own.
        return f"GPU {index} is {'full' if is_out_of_memory(error) else 'locked or unavailable'} ({error})"
    return device_queue.DeviceQueue(streams, _USABLE * min(memory / processes, free))


def is_exclusive(index: int) -> bool:
    """Whether it allows only one context, as on many clusters. Asking makes none."""
    return bool(cupy.cuda.runtime.deviceGetAttribute(_COMPUTE_MODE, index))


def problem() -> str | None:
    """Why our kernels do not run on this thread's device, or None."""
    try:
        histogram(cupy.zeros(1, np.uint8), 1)
    except Exception as error:  # The compiler and the driver each have errors of their own.
        reason = next((line for line in str(error).splitlines() if line.strip()), type(error).__name__)
        return f"{_own_name()}, cannot run our kernels ({reason.strip()})"
    return None


def _own_name() -> str:
    try:
        return describe()[cupy.cuda.Device().id]
    except cupy.cuda.runtime.CUDARuntimeError:  # After a fault, every call may fail.
        return "the device"


def is_out_of_memory(error: Exception) -> bool:
    """The pool raises a MemoryError; the driver and Thrust, which allocate for themselves, do not."""
    return isinstance(error, MemoryError) or "out of memory" in str(error).lower()


def release_memory() -> None:
    cupy.get_default_memory_pool().free_all_blocks()
