"""Pages take turns on a device, so that its memory need hold only one at work. Host work is done out of turn."""

import contextlib
import contextvars
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

_lock: contextvars.ContextVar[Any] = contextvars.ContextVar("device lock", default=None)


@contextlib.contextmanager
def sharing(lock: Any) -> Iterator[None]:
    """Within this, device work holds `lock`. Outside a batch nobody does, and the calls below do nothing."""
    token = _lock.set(lock)
    try:
        yield
    finally:
        _lock.reset(token)


def on_device() -> AbstractContextManager[Any]:
    return _lock.get() or contextlib.nullcontext()


@contextlib.contextmanager
def on_host() -> Iterator[None]:
    """Within `on_device`: let another page have the device meanwhile."""
    lock = _lock.get()
    if lock:
        lock.release()
    try:
        yield
    finally:
        if lock:
            lock.acquire()
