"""A pool of worker processes on this machine, in which a crash costs one file."""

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
from gpubin.batch import devices, memory
from gpubin.batch.jobs import Job, Outcome, Resources, Settings

_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")


class LocalPool:
    def __init__(self, settings: Settings, at_once: int | None, wanted_devices: Sequence[int]) -> None:
        self.settings, self.at_once = settings, at_once
        self.backend, self.devices = devices.choose(settings.backend, wanted_devices)
        self._said: set[tuple[int, str]] = set()

    def run(self, jobs: Sequence[Job], partials: Path) -> Generator[Outcome]:
        """Files that may have failed for their neighbours' sake get another turn at the end, one by one."""
        alone: list[Job] = []
        yield from self._run(jobs, partials, self.at_once or threads.cores(), alone)
        yield from self._run(tuple(alone), partials, 1, alone)

    def _run(self, jobs: Sequence[Job], partials: Path, at_once: int, alone: list[Job]) -> Iterator[Outcome]:
        if not jobs:
            return
        at_once = min(at_once, len(jobs))
        # On a CPU each file has its own process. A GPU has one, whose threads decode and encode around it.
        places = self.devices[:at_once] or [0] * at_once
        share = Resources(partials, self.backend, max(1, threads.cores() // at_once), memory.available() // at_once)
        lanes = at_once // len(places)
        workers = [_Worker(self.settings, replace(share, device=device)) for device in places]
        waiting = deque(jobs)
        try:
            while waiting or any(worker.jobs for worker in workers):
                for worker in workers:
                    while waiting and len(worker.jobs) < lanes:
                        worker.give(waiting.popleft())
                busy = {worker.pipe: worker for worker in workers if worker.jobs}
                ready = wait(list(busy))
                for worker in (worker for pipe, worker in busy.items() if pipe in ready):
                    yield from self._hear(worker, at_once > 1, waiting, alone)
        finally:
            for worker in workers:
                worker.stop()

    def _hear(self, worker: "_Worker", shared: bool, waiting: deque[Job], alone: list[Job]) -> Iterator[Outcome]:
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            code, lost = worker.stop()
            if len(lost) > 1:
                alone += lost
            else:
                how = f"killed by signal {-code}" if code < 0 else f"exit status {code}"
                yield Outcome(lost[0], error=f"the worker died ({how})")
            return
        if not isinstance(message, Outcome):
            if message not in self._said:
                self._said.add(message)
                logging.getLogger("gpubin").log(*message)
            return
        worker.jobs.remove(message.job)
        if message.device_broken:  # Some CUDA errors last as long as the process.
            waiting.extendleft(worker.stop()[1])
        if message.short_of_memory and shared:
            alone.append(message.job)
        else:
            yield message


class _Worker:
    """A process, started when it is first needed and again after it has stopped."""

    def __init__(self, settings: Settings, resources: Resources) -> None:
        self.settings, self.resources = settings, resources
        self.jobs: list[Job] = []
        self.process: multiprocessing.process.BaseProcess | None = None

    def give(self, job: Job) -> None:
        if self.process is None or not (self.jobs or self.process.is_alive()):
            self._start()
        self.jobs.append(job)
        with contextlib.suppress(OSError):  # A dead worker shows when its pipe is read.
            self.pipe.send((job, self.resources))

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # Fork is unsafe after threads or CUDA.
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, self.settings), daemon=True)
        os.environ.update(dict.fromkeys(_LIBRARY_THREADS, str(self.resources.threads)))
        self.process.start()
        theirs.close()

    def stop(self) -> tuple[int, list[Job]]:
        """Its exit code, and the jobs that it had."""
        if self.process is None:
            return 0, []
        process, lost, self.process, self.jobs = self.process, self.jobs, None, []
        process.kill()
        process.join()
        self.pipe.close()
        return process.exitcode or 0, lost


def _serve(pipe: "multiprocessing.connection.Connection", settings: Settings) -> None:
    from gpubin.batch.worker import serve  # The main process need not load the codecs.

    serve(pipe, settings)
