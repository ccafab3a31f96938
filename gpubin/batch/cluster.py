"""The same tasks on a Dask cluster whose workers see the same files."""

import functools
import itertools
import logging
import os
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpubin.batch import devices, limits
from gpubin.batch.tasks import Outcome, Resources, Task
from gpubin.errors import BackendError, GpubinError

# One running and one queued keeps a worker's thread fed; more would only burden the scheduler.
_TASKS_PER_THREAD = 2
_POLL_SECONDS = 5
_choosing = threading.Lock()
# Set once a CUDA fault has spoiled this process.
_spoiled = threading.Event()


class ClusterPool:
    def __init__(self, address: str, backend: str, at_once: int | None, max_megapixels: float) -> None:
        try:
            import distributed
        except ImportError:
            raise BackendError("--scheduler needs Dask: install gpubin with the extra dask") from None
        self.backend, self.at_once, self.max_megapixels = backend, at_once, max_megapixels
        self._had_workers = True
        try:
            self.client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BackendError(f"cannot reach a scheduler at {address}: {error}") from error

    def close(self) -> None:
        self.client.close()

    def map(self, tasks: Sequence[Task], partials: Path, wanted: Callable[[Task], bool]) -> Generator[Outcome]:
        """A page whose worker died may be innocent, so it gets one more turn at the end, with the cluster to itself."""
        resources, news = Resources(partials, self.backend, self.max_megapixels), threading.Event()
        waiting, running, suspects, on_trial = filter(wanted, tasks), dict[Any, Task](), deque[Task](), None

        def submit(task: Task) -> None:
            future = self.client.submit(_process, task, resources, uuid.uuid4().hex, pure=False)
            future.add_done_callback(lambda _: news.set())
            running[future] = task

        while True:
            for task in itertools.islice(waiting, max(self._window() - len(running), 0)):
                submit(task)
            if not running:
                if not suspects:
                    return
                submit(on_trial := suspects.popleft())
            news.wait(_POLL_SECONDS)
            news.clear()
            for future in [future for future in running if future.done()]:
                task = running.pop(future)
                outcome = _outcome(future, task)
                if outcome is None and task is not on_trial:
                    suspects.append(task)
                else:
                    yield outcome or Outcome(task.number, error="the worker died on it, twice")

    def _window(self) -> int:
        try:
            threads = sum(self.client.nthreads().values())
        except Exception as error:
            raise BackendError(f"lost the scheduler ({error}); run the same command again to resume") from error
        if self._had_workers and not threads:
            logging.getLogger("gpubin").warning("the cluster has no workers; waiting for one")
        self._had_workers = bool(threads)
        return self.at_once or max(_TASKS_PER_THREAD * int(threads), 1)


def _outcome(future: Any, task: Task) -> Outcome | None:
    """Give a task's outcome, or None if its worker died."""
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            return None
        return Outcome(task.number, error=f"the cluster could not do it: {type(error).__name__}: {error}")


@functools.cache
def _backend_here(asked: str, method: str) -> devices.Devices:
    return devices.choose(asked, [method])


def _process(task: Task, resources: Resources, attempt: str) -> Outcome | None:
    """Dask gives a dead worker's tasks to the next worker, which a bad page would kill too. A mark prevents that."""
    import cv2
    import distributed

    if not resources.partials.is_dir():
        return Outcome(
            task.number, error=f"a worker cannot see {resources.partials.parent}; the file system must be shared"
        )
    try:
        with _choosing:
            backend, usable, insists = (
                _backend_here(resources.backend, task.page.settings.method) if task.page else ("cpu", {}, False)
            )
    except GpubinError as error:
        return Outcome(task.number, error=f"on a worker, {error}")
    mark = resources.partials / f"started-{attempt}"
    if mark.exists():
        return None
    mark.touch()
    cv2.setNumThreads(1)
    try:
        # dask-cuda shows each worker its own GPU first.
        own = replace(
            resources, backend="cpu" if _spoiled.is_set() else backend, device=min(usable, default=0), insists=insists
        )
        outcome = _within_its_time(task, own)
        if outcome.device_broken and _is_spoiled():
            if distributed.get_worker().nanny:
                os._exit(1)  # The nanny starts a new process, and the page gets a turn alone.
            _spoiled.set()
            outcome = _within_its_time(task, replace(own, backend="cpu"))
            outcome.warnings.append(
                "a CUDA fault has spoiled a worker, which goes on with its CPU until it is restarted"
            )
        return outcome
    finally:
        mark.unlink(missing_ok=True)


def _within_its_time(task: Task, resources: Resources) -> Outcome:
    """Only ending the worker can stop a page. Its memory is for Dask's own limit to watch."""
    from gpubin.batch.page import process

    size, ended = [0], threading.Event()

    def watch() -> None:
        seconds = 0
        while not ended.wait(1):
            if (seconds := seconds + 1) > limits.seconds_for(max(size), task.source.size):
                limits.kill(limits.descendants(os.getpid()))
                os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        return process(task, resources, size.append)
    finally:
        ended.set()


def _is_spoiled() -> bool:
    """Some CUDA errors last as long as the process."""
    from gpubin.backends.cuda import devices as gpus

    return gpus.problem() is not None
