"""A pool of worker processes on this machine, in which a crash costs one page."""

import contextlib
import logging
import multiprocessing
import os
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from multiprocessing.connection import wait
from pathlib import Path

from gpubin.backends import threads
from gpubin.batch import memory
from gpubin.batch.jobs import Backlog, Outcome, Resources, Task

_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
# Pages in progress per GPU, beyond one per core: one on the device, and two that wait, since pages come unevenly.
_PAGES_AT_DEVICE = 3


class LocalPool:
    def __init__(self, backend: str, devices: Sequence[int], at_once: int | None, max_megapixels: float) -> None:
        self.backend, self.devices, self.max_megapixels = backend, devices, max_megapixels
        self.at_once = at_once or threads.cores() + _PAGES_AT_DEVICE * len(devices)
        self._said: set[tuple[int, str]] = set()
        # Pages whose worker had to stop; and those that may have failed for their neighbours' sake.
        self._again: deque[Task] = deque()
        self._alone: deque[Task] = deque()

    def run(self, backlog: Backlog, partials: Path) -> Generator[Outcome]:
        # On a CPU each page has its own process. A GPU has one, whose threads do the host's work around it.
        places = self.devices[: self.at_once] or [0] * self.at_once
        workers = [_Worker(device, -(-self.at_once // len(places))) for device in places]
        whole = Resources(partials, self.backend, self.max_megapixels, threads.cores(), memory.available())
        try:
            while True:
                self._hand_out(backlog, workers, whole)
                busy = {worker.pipe: worker for worker in workers if worker.tasks}
                if not busy:
                    return
                ready = wait(list(busy))
                for worker in (worker for pipe, worker in busy.items() if pipe in ready):
                    yield from self._hear(worker)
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
            code, lost = worker.stop()
            if len(lost) > 1:
                self._alone += lost
            else:
                how = f"killed by signal {-code}" if code < 0 else f"exit status {code}"
                yield Outcome(lost[0], error=f"the worker died ({how})")
            return
        if not isinstance(message, Outcome):
            if message not in self._said:
                self._said.add(message)
                logging.getLogger("gpubin").log(*message)
            return
        shared = worker.tasks.pop(message.task)
        if message.device_broken:  # Some CUDA errors last as long as the process.
            self._again += worker.stop()[1]
        if (message.short_of_memory or (message.device_broken and worker.lanes > 1)) and shared:
            self._alone.append(message.task)
        else:
            yield message


class _Worker:
    """A process, started when it is first needed and again after it has stopped."""

    def __init__(self, device: int, lanes: int) -> None:
        self.device, self.lanes = device, lanes
        # For each task, whether it shares the machine.
        self.tasks: dict[Task, bool] = {}
        self.process: multiprocessing.process.BaseProcess | None = None

    @property
    def has_the_machine(self) -> bool:
        return False in self.tasks.values()

    def give(self, task: Task, resources: Resources, shared: bool) -> None:
        if self.process is None or not (self.tasks or self.process.is_alive()):
            self._start()
        self.tasks[task] = shared
        with contextlib.suppress(OSError):  # A dead worker shows when its pipe is read.
            self.pipe.send((task, replace(resources, device=self.device, crowded=shared and self.lanes > 1)))

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # Fork is unsafe after threads or CUDA.
        self.pipe, theirs = context.Pipe()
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


def _serve(pipe: "multiprocessing.connection.Connection", lanes: int) -> None:
    from gpubin.batch.worker import serve  # The main process need not load the codecs.

    serve(pipe, lanes)
