"""A pool of worker processes on this machine, in which a crash costs one page."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import NamedTuple

from gpubin import backends
from gpubin.backends import threads
from gpubin.batch import limits
from gpubin.batch.tasks import Backlog, Outcome, Resources, Task
from gpubin.errors import GpubinError

_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
# Pages in progress per GPU, beyond one per core: one on the device, and two that wait, since pages come unevenly.
_PAGES_AT_DEVICE = 3
# A page holds the GIL for some milliseconds, so more than this many get another process, and CUDA context.
_PAGES_A_PROCESS, _MOST_PROCESSES = 8, 4
# Budgets are looked at this often. A longer gap is a machine that slept, or a run that was stopped, and does not count.
_TICK, _LONGEST_TICK = 0.2, 2.0


class _Size(NamedTuple):
    task: int
    pixels: int


@dataclass
class _Turn:
    """A task that a worker has: whether it shares the machine, its size as far as known, and its time so far."""

    shared: bool
    pixels: int = 0
    seconds: float = 0


class LocalPool:
    def __init__(self, backend: str, devices: Sequence[int], at_once: int | None, max_megapixels: float) -> None:
        self.backend, self.devices, self.max_megapixels = backend, devices, max_megapixels
        self.at_once = at_once or threads.cores() + _PAGES_AT_DEVICE * len(devices)
        self._said: set[tuple[int, str]] = set()
        # Pages whose worker had to stop; and those that may have failed for their neighbours' sake.
        self._again: deque[Task] = deque()
        self._alone: deque[Task] = deque()

    def run(self, backlog: Backlog, partials: Path) -> Generator[Outcome]:
        # On a CPU each page has its own process. A GPU has a few, whose threads do the host's work around it.
        cards = self.devices[: self.at_once]
        processes = min(-(-self.at_once // (_PAGES_A_PROCESS * len(cards))), _MOST_PROCESSES) if cards else 1
        places = [*cards] * processes or [0] * self.at_once
        workers = [_Worker(device, -(-self.at_once // len(places))) for device in places]
        whole = Resources(
            partials, self.backend, self.max_megapixels, threads.cores(), limits.free_memory(), 0, processes
        )
        looked = time.monotonic()
        try:
            while True:
                self._hand_out(backlog, workers, whole)
                busy = {worker.pipe: worker for worker in workers if worker.tasks}
                if not busy:
                    return
                ready = wait(list(busy), _TICK)
                for worker in (worker for pipe, worker in busy.items() if pipe in ready):
                    yield from self._hear(worker)
                if (passed := time.monotonic() - looked) >= _TICK:
                    looked += passed
                    for worker in busy.values():
                        if excess := worker.excess(min(passed, _LONGEST_TICK)):
                            yield from self._lose(worker, excess)
        finally:
            for worker in workers:
                worker.stop()

    def _hand_out(self, backlog: Backlog, workers: list["_Worker"], whole: Resources) -> None:
        running = sum(len(worker.tasks) for worker in workers)
        if any(worker.has_the_machine for worker in workers):
            return
        while running < self.at_once and (task := self._again.popleft() if self._again else backlog.take()):
            running += 1
            sharing = min(self.at_once, running + len(backlog) + len(self._again))
            worker = min(workers, key=lambda worker: len(worker.tasks))
            share = replace(whole, threads=max(1, whole.threads // sharing), memory=(whole.memory or 0) // sharing)
            worker.give(task, share, shared=sharing > 1)
        if not running and self._alone:
            for worker in workers[1:]:
                worker.stop()
            workers[0].give(self._alone.popleft(), whole, shared=False)

    def _hear(self, worker: "_Worker") -> Iterator[Outcome]:
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            yield from self._lose(worker)
            return
        if isinstance(message, str):
            yield from self._lose(worker, message)
            return
        if isinstance(message, _Size):
            turn = next(turn for task, turn in worker.tasks.items() if task.number == message.task)
            turn.pixels = max(turn.pixels, message.pixels)
            return
        if not isinstance(message, Outcome):
            if message not in self._said:
                self._said.add(message)
                logging.getLogger("gpubin").log(*message)
            return
        shared = worker.tasks.pop(message.task).shared
        if message.device_broken:  # Some CUDA errors last as long as the process.
            self._again += worker.stop()[1]
        if (message.short_of_memory or (message.device_broken and worker.lanes > 1)) and shared:
            self._alone.append(message.task)
        else:
            yield message

    def _lose(self, worker: "_Worker", reason: str = "") -> Iterator[Outcome]:
        """Of several pages, any may be the cause, so each gets a turn alone."""
        code, lost = worker.stop()
        if len(lost) > 1:
            self._alone += lost
            return
        how = f"killed by signal {-code}" if code < 0 else f"exit status {code}"
        hint = ", as happens when memory runs out" * (code in (-signal.SIGKILL, -signal.SIGABRT))
        yield from (Outcome(task, error=reason or f"the worker died ({how}){hint}") for task in lost)


class _Worker:
    """A process, started when it is first needed and again after it has stopped."""

    def __init__(self, device: int, lanes: int) -> None:
        self.device, self.lanes, self.allowed = device, lanes, 0
        self.tasks: dict[Task, _Turn] = {}
        self.process: multiprocessing.process.BaseProcess | None = None

    @property
    def has_the_machine(self) -> bool:
        return not all(turn.shared for turn in self.tasks.values())

    def excess(self, seconds: float) -> str | None:
        """Why its pages must stop, now that so much more time has passed."""
        for task, turn in self.tasks.items():
            turn.seconds += seconds
            if turn.seconds > (most := limits.seconds_for(turn.pixels, task.source.size)):
                return f"it took over {most:.0f} seconds, far more than a page of its size can need"
        # Memory that a large page took is kept for the next.
        self.allowed = max(
            self.allowed, sum(limits.bytes_for(turn.pixels, task.source.size) for task, turn in self.tasks.items())
        )
        if self.tasks and self.process and limits.resident(self.process.pid or 0) > self.allowed:
            return f"it took over {self.allowed / 1e9:.1f} GB of memory, far more than a page of its size can need"
        return None

    def give(self, task: Task, resources: Resources, shared: bool) -> None:
        if self.process is None or not (self.tasks or self.process.is_alive()):
            self._start()
        self.tasks[task] = _Turn(shared)
        with contextlib.suppress(OSError):  # A dead worker shows when its pipe is read.
            self.pipe.send(
                (task, replace(resources, device=self.device, crowded=shared and self.lanes > 1, own_process=True))
            )

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # Fork is unsafe after threads or CUDA.
        (self.pipe, theirs), self.allowed = context.Pipe(), 0
        self.process = context.Process(target=_serve, args=(theirs, self.lanes))
        os.environ.update(dict.fromkeys(_LIBRARY_THREADS, "1"))
        self.process.start()
        theirs.close()

    def stop(self) -> tuple[int, list[Task]]:
        """Its exit code, and the tasks that it had."""
        if self.process is None:
            return 0, []
        process, lost, self.process, self.tasks = self.process, list(self.tasks), None, {}
        process.kill()
        process.join()
        self.pipe.close()
        return process.exitcode or 0, lost


def _serve(pipe: Connection, lanes: int) -> None:
    """A worker: it takes tasks, and sends back outcomes, sizes and log messages; or why it cannot start."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The main process ends us.
    limits.keep_freed_memory()
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending:
            pipe.send(message)

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send((record.levelno, record.getMessage()))

    def work(task: Task, resources: Resources) -> None:
        try:
            send(page.process(task, resources, lambda pixels: send(_Size(task.number, pixels))))
        except BaseException:
            os._exit(1)  # Silence would leave the main process waiting for ever.

    log = logging.getLogger("gpubin")
    log.setLevel(logging.INFO)
    log.handlers = [Forward()]
    # Its threads are used again, and each keeps its book open.
    pool = ThreadPoolExecutor(lanes)
    # This thread only listens, so the worker ends as soon as the main process is gone, even in mid-page.
    with contextlib.suppress(EOFError, OSError):
        while True:
            task, resources = pipe.recv()
            try:
                # Here first: large packages with import cycles do not bear being imported by two threads.
                import cv2

                from gpubin.batch import page

                with contextlib.suppress(GpubinError):
                    backends.select(resources.backend)
                cv2.setNumThreads(resources.threads)
                pool.submit(work, task, resources)
            except Exception as error:
                send(f"a worker cannot start, for want of a package or of memory ({type(error).__name__}: {error})")
    os._exit(0)
