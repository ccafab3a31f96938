"""The pages of several threads on one GPU, which other programs may be using too."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from gpubin import backends
from gpubin.backends import device_queue
from gpubin.backends.interface import Backend
from gpubin.errors import BackendError

T = TypeVar("T")
# By device: its queue, or why it cannot be used.
_queues: dict[int, device_queue.DeviceQueue | str] = {}
_said: set[str] = set()
_lock = threading.Lock()


def on_gpu(work: Callable[[Backend], T], device: int = 0, processes: int = 1, insist: bool = False) -> T | None:
    """Do the work in turn with this process's other pages, on a device that so many processes share.

    None if it is for the CPU, because the card is full or locked or the page does not fit; the reason is logged once.
    """
    from gpubin.backends.cuda import devices

    with _lock:
        queue = _queues[device] = _queues.get(device) or devices.opened(device, processes)
    if isinstance(queue, str):
        if insist:
            raise BackendError(f"the cuda backend cannot run: {queue}")
        _say(f"the CPU is used, and not the GPU: {queue}")
        return None
    devices.use(device)
    try:
        with device_queue.sharing(queue):
            return work(backends.select("cuda"))
    except Exception as error:
        if not devices.is_out_of_memory(error):
            raise
    devices.release_memory()
    _say("a page does not fit in GPU memory; such pages are done on the CPU")
    return None


def _say(message: str) -> None:
    with _lock:
        if message not in _said:
            _said.add(message)
            logging.getLogger("gpubin").warning(message)


def on_backend(work: Callable[[Backend], T], name: str) -> T:
    """Do the work on that backend, or on the CPU where a GPU cannot take it."""
    backend = backends.select(name)
    if backend.NAME != "cuda":
        return work(backend)
    done = on_gpu(work, insist=backends.requested(name) == "cuda")
    return work(backends.select("cpu")) if done is None else done
