"""Pages share a device: a few at a time, each on a stream of its own, as far as its memory goes."""

import contextlib
import contextvars
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

# FAIR's peak on the device, which is the most of any method.
BYTES_PER_PIXEL = 82


class DeviceQueue:
    """`streams` are context managers. A page that needs more than all `memory` gets the device to itself."""

    def __init__(self, streams: Sequence[Any], memory: float) -> None:
        self.streams, self._memory = streams, memory
        self._needs: dict[int, int] = {}
        self._change, self._waiting = threading.Condition(), threading.Lock()

    def enter(self, need: int, lane: int | None = None) -> int:
        """Wait for this lane or for any, and give its number. The lowest is taken, since each keeps its own memory."""

        def free() -> list[int]:
            fits = not self._needs or sum(self._needs.values()) + need <= self._memory
            return [n for n in range(len(self.streams)) if fits and n not in self._needs and lane in (None, n)]

        # One page waits at a time, so that small ones cannot keep a large one out for ever.
        with self._waiting, self._change:
            taken = self._change.wait_for(free)[0]
            self._needs[taken] = need
            return taken

    def leave(self, lane: int) -> int:
        with self._change:
            self._change.notify_all()
            return self._needs.pop(lane)

    @property
    def busy(self) -> bool:
        return bool(self._needs)


_queue: contextvars.ContextVar[DeviceQueue | None] = contextvars.ContextVar("card", default=None)
_lane: contextvars.ContextVar[int | None] = contextvars.ContextVar("lane", default=None)


@contextlib.contextmanager
def sharing(queue: DeviceQueue) -> Iterator[None]:
    """Within this, device work takes turns. Outside it, the calls below do nothing, and the caller's stream is used."""
    token = _queue.set(queue)
    try:
        yield
    finally:
        _queue.reset(token)


def on_device(pixels: int) -> AbstractContextManager[None]:
    queue = _queue.get()
    return _turn(queue, pixels * BYTES_PER_PIXEL) if queue else contextlib.nullcontext()


@contextlib.contextmanager
def _turn(queue: DeviceQueue, need: int) -> Iterator[None]:
    lane = queue.enter(need)
    token = _lane.set(lane)
    try:
        with queue.streams[lane]:
            yield
    finally:
        _lane.reset(token)
        queue.leave(lane)


@contextlib.contextmanager
def on_host() -> Iterator[None]:
    """Within `on_device`: let another page have the lane meanwhile. The page goes on in the same lane, since memory
    that is freed is reused at once by the stream that it came from."""
    queue, lane = _queue.get(), _lane.get()
    if queue is None or lane is None:
        yield
        return
    need = queue.leave(lane)
    try:
        yield
    finally:
        queue.enter(need, lane)
