"""A pool of worker processes on this machine, in which a crash costs one page."""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from gpubin.backends import threads
from gpubin.batch import limits
from gpubin.batch.devices import Devices
from gpubin.batch.tasks import Outcome, Resources, Task
from gpubin.batch.worker import Size

# The module whose `serve` a worker runs.
WORKER = "gpubin.batch.worker"
# Pages in progress per GPU, beyond one per core: one on the device, and two that wait, since pages come unevenly.
_PAGES_AT_DEVICE = 3
# A page holds the GIL for some milliseconds, so more than this many get another process, and CUDA context.
_PAGES_A_PROCESS = 8
_MOST_PROCESSES = 4
# Budgets are looked at this often. A longer gap is a machine that slept, or a run that was stopped, and does not count.
_TICK = 0.2
_LONGEST_TICK = 2.0
# SIGABRT and SIGKILL.
_OUT_OF_MEMORY = (-6, -9)


@dataclass
class _Running:
    """A task that a worker has: whether it shares the machine, its size as far as known, and its time so far."""

    task: Task
    shared: bool
    pixels: int = 0
    seconds: float = 0


class LocalPool:
    def __init__(self, devices: Devices, at_once: int | None, max_megapixels: float) -> None:
        self.devices, self.max_megapixels = devices, max_megapixels
        self.at_once = at_once or threads.cores() + _PAGES_AT_DEVICE * len(devices.exclusive)
        # On a CPU each page has its own process. A GPU has a few, whose threads do the host's work around it.
        cards = list(devices.exclusive)[: self.at_once]
        most = min(-(-self.at_once // (_PAGES_A_PROCESS * max(len(cards), 1))), _MOST_PROCESSES)
        places = [card for turn in range(most) for card in cards if not (turn and devices.exclusive[card])]
        for card in (card for card in cards if devices.exclusive[card] and most > 1):
            logging.getLogger("gpubin").info(f"GPU {card} is in exclusive mode, so one process feeds it")
        self._messages: queue.SimpleQueue[tuple[_Worker, object, object]] = queue.SimpleQueue()
        lanes = -(-self.at_once // (len(places) or self.at_once))
        self._workers = [
            _Worker(card, max(places.count(card), 1), lanes, self._messages) for card in places or [0] * self.at_once
        ]
        self._said: set[object] = set()
        # Pages that wait; and those that may have failed for their neighbours' sake.
        self._waiting: deque[Task] = deque()
        self._alone: deque[Task] = deque()

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    def map(self, tasks: Sequence[Task], partials: Path, wanted: Callable[[Task], bool]) -> Generator[Outcome]:
        backend, _, insists = self.devices
        whole = Resources(
            partials, backend, self.max_megapixels, insists, threads.cores(), limits.free_memory(), own_process=True
        )
        self._waiting, looked = deque(tasks), time.monotonic()
        self._hand_out(whole, wanted)
        while any(worker.running for worker in self._workers):
            outcomes = list[Outcome]()
            with contextlib.suppress(queue.Empty):
                worker, process, message = self._messages.get(timeout=_TICK)
                outcomes += self._heard(worker, message) if process is worker.process else ()
            if (passed := time.monotonic() - looked) >= _TICK:
                looked += passed
                for worker in self._workers:
                    outcomes += (
                        self._lose(worker, excess) if (excess := worker.excess(min(passed, _LONGEST_TICK))) else ()
                    )
            # First, so that no worker waits while an outcome is put in its place.
            self._hand_out(whole, wanted)
            yield from outcomes

    def _hand_out(self, whole: Resources, wanted: Callable[[Task], bool]) -> None:
        running = [each for worker in self._workers for each in worker.running.values()]
        count = len(running)
        if not all(each.shared for each in running):
            return
        while count < self.at_once and self._waiting:
            if wanted(task := self._waiting.popleft()):
                count += 1
                sharing = min(self.at_once, count + len(self._waiting))
                share = replace(whole, threads=max(1, whole.threads // sharing), memory=(whole.memory or 0) // sharing)
                min(self._workers, key=lambda worker: len(worker.running)).give(task, share, shared=sharing > 1)
        if not count and self._alone:
            for worker in self._workers[1:]:
                worker.stop()
            self._workers[0].give(self._alone.popleft(), whole, shared=False)

    def _heard(self, worker: "_Worker", message: Any) -> Iterator[Outcome]:
        if isinstance(message, str):
            yield from self._lose(worker, message)
        elif isinstance(message, Size):
            worker.running[message.number].pixels = max(worker.running[message.number].pixels, message.pixels)
        elif isinstance(message, Outcome):
            ran = worker.running.pop(message.number)
            if message.device_broken:  # Some CUDA errors last as long as the process.
                self._waiting.extendleft(worker.stop()[1])
            if (message.short_of_memory or (message.device_broken and worker.lanes > 1)) and ran.shared:
                self._alone.append(ran.task)
            else:
                yield message
        elif message not in self._said:
            self._said.add(message)
            logging.getLogger("gpubin").log(*message)

    def _lose(self, worker: "_Worker", reason: str) -> Iterator[Outcome]:
        """Stop a worker. If it had several pages, any may be the cause, so each gets a turn alone."""
        code, lost = worker.stop()
        if len(lost) > 1:
            self._alone += lost
            return
        how = f"killed by signal {-code}" if code < 0 else f"exit status {code}"
        hint = ", as happens when memory runs out" if code in _OUT_OF_MEMORY else ""
        yield from (Outcome(task.number, error=reason or f"the worker died ({how}){hint}") for task in lost)


class _Worker:
    """A process, started when it is first needed and again after it has stopped. It is no fork, which is unsafe after
    threads or CUDA; and unlike `multiprocessing`, it does not import the caller's script."""

    def __init__(self, device: int, sharers: int, lanes: int, messages: queue.SimpleQueue[Any]) -> None:
        self.device, self.sharers, self.lanes, self._messages = device, sharers, lanes, messages
        self.running: dict[int, _Running] = {}
        self.process: subprocess.Popen[bytes] | None = None
        self._allowed, self._children = 0, list[Any]()

    def excess(self, seconds: float) -> str | None:
        """Why its pages must stop, now that so much more time has passed."""
        if not (self.running and self.process):
            return None
        for each in self.running.values():
            each.seconds += seconds
            if each.seconds > (most := limits.seconds_for(each.pixels, each.task.source.size)):
                return f"it took over {most:.0f} seconds, far more than a page of its size can need"
        # Memory that a large page took is kept for the next.
        self._allowed = max(
            self._allowed, sum(limits.bytes_for(each.pixels, each.task.source.size) for each in self.running.values())
        )
        if any(each.seconds > 1 for each in self.running.values()):
            self._children = limits.descendants(self.process.pid) or self._children
        if limits.resident(self.process.pid, self._children) > self._allowed:
            return f"it took over {self._allowed / 1e9:.1f} GB of memory, far more than a page of its size can need"
        return None

    def give(self, task: Task, resources: Resources, shared: bool) -> None:
        if self.process is None or not (self.running or self.process.poll() is None):
            self.stop()
            self._start()
        assert self.process and self.process.stdin
        self.running[task.number] = _Running(task, shared)
        own = replace(resources, device=self.device, processes=self.sharers, crowded=shared and self.lanes > 1)
        with contextlib.suppress(OSError):  # A dead worker shows when its answers end.
            pickle.dump((task, own), self.process.stdin)
            self.process.stdin.flush()

    def _start(self) -> None:
        def listen(process: object, answers: IO[bytes]) -> None:
            with contextlib.suppress(Exception), answers:
                while True:
                    self._messages.put((self, process, pickle.load(answers)))
            self._messages.put((self, process, ""))

        paths = [os.path.abspath(path) for path in sys.path]  # noqa: PTH100
        code = f"import sys; sys.path[:] = {paths!a}; from {WORKER} import serve; serve({self.lanes})"
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        self.process = subprocess.Popen(
            [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=one_thread
        )
        self._allowed = 0
        threading.Thread(target=listen, args=(self.process, self.process.stdout), daemon=True).start()

    def stop(self) -> tuple[int, list[Task]]:
        """End it and whatever it has started. Gives its exit code, and the tasks that it had."""
        if self.process is None:
            return 0, []
        process, lost, self.process, self.running = (
            self.process,
            [each.task for each in self.running.values()],
            None,
            {},
        )
        children = self._children + limits.descendants(process.pid)
        process.kill()
        limits.kill(children)
        with contextlib.suppress(OSError):
            assert process.stdin
            process.stdin.close()
        return process.wait(), lost
