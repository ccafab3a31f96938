"""The same tasks on a Dask cluster whose workers see the same files."""

import functools
import logging
import threading
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpubin.batch import devices
from gpubin.batch.jobs import Job, Outcome, Resources, Settings
from gpubin.errors import BackendError, GpubinError

# One running and one queued keeps a worker's thread fed; more would only burden the scheduler.
_TASKS_PER_THREAD = 2
_POLL_SECONDS = 5
_choosing = threading.Lock()


class ClusterPool:
    def __init__(self, settings: Settings, address: str, at_once: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise BackendError("--scheduler needs Dask: install gpubin with the extra dask") from None
        self.settings, self.at_once = settings, at_once
        self._had_workers = True
        try:
            self.client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BackendError(f"cannot reach a scheduler at {address}: {error}") from error

    def run(self, jobs: Sequence[Job], partials: Path) -> Generator[Outcome]:
        waiting, news = deque(jobs), threading.Event()
        running: dict[Any, Job] = {}
        with self.client:
            while waiting or running:
                window = self._window()
                while waiting and len(running) < window:
                    job = waiting.popleft()
                    remote = replace(job, source=job.source.absolute())
                    future = self.client.submit(_process, remote, self.settings, partials, pure=False)
                    future.add_done_callback(lambda _: news.set())
                    running[future] = job
                news.wait(_POLL_SECONDS)
                news.clear()
                for future in [future for future in running if future.done()]:
                    yield _outcome(future, running.pop(future))

    def _window(self) -> int:
        try:
            threads = sum(self.client.nthreads().values())
        except Exception as error:
            raise BackendError(f"lost the scheduler ({error}); run the same command again to resume") from error
        if self._had_workers and not threads:
            logging.getLogger("gpubin").warning("the cluster has no workers; waiting for one")
        self._had_workers = bool(threads)
        return self.at_once or max(_TASKS_PER_THREAD * int(threads), 1)


def _outcome(future: Any, job: Job) -> Outcome:
    try:
        return replace(future.result(), job=job)
    except Exception as error:  # Dask gives up on a task that has killed several workers.
        return Outcome(job, error=f"the cluster could not do it: {type(error).__name__}: {error}")


@functools.cache
def _backend_here(asked: str) -> tuple[str, list[int]]:
    return devices.choose(asked)


def _process(job: Job, settings: Settings, partials: Path) -> Outcome:
    import cv2

    from gpubin.batch import task

    if not partials.is_dir():
        return Outcome(job, error=f"a worker cannot see {partials.parent}; the file system must be shared")
    try:
        with _choosing:
            backend, usable = _backend_here(settings.backend)
    except GpubinError as error:
        return Outcome(job, error=f"on a worker, {error}")
    cv2.setNumThreads(1)
    # dask-cuda shows each worker its own GPU first.
    return task.process(job, settings, Resources(partials, backend, threads=1, device=usable[0] if usable else 0))
