"""A worker process of the local pool. It takes tasks on its standard input, and answers on its standard output."""

import contextlib
import logging
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from gpubin.batch import limits
from gpubin.batch.tasks import Resources, Task
from gpubin.errors import GpubinError
from gpubin.io import quiet


class Size(NamedTuple):
    """A task's page turns out to have so many pixels."""

    number: int
    pixels: int


def serve(lanes: int) -> None:
    """Send back outcomes, sizes and log messages; or, as text, why it cannot start."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The main process ends us.
    answers, sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # Whatever a library prints must not come between the answers.
    limits.keep_freed_memory()
    quiet.libraries()

    def send(message: object) -> None:
        with sending:
            pickle.dump(message, answers)
            answers.flush()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send((record.levelno, record.getMessage()))

    def work(task: Task, resources: Resources) -> None:
        try:
            send(page.process(task, resources, lambda pixels: send(Size(task.number, pixels))))
        except BaseException:
            _end(1)  # Silence would leave the main process waiting for ever.

    log = logging.getLogger("gpubin")
    log.setLevel(logging.INFO)
    log.handlers = [Forward()]
    # Its threads are used again, and each keeps its book open.
    pool, tasks = ThreadPoolExecutor(lanes), os.fdopen(os.dup(0), "rb")
    # On Windows, loading a library waits for a thread that is reading the standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # This thread only listens, so the worker ends as soon as the main process is gone, even in mid-page.
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            task, resources = pickle.load(tasks)
            try:
                # Here first: large packages with import cycles do not bear being imported by two threads.
                import cv2

                from gpubin import backends
                from gpubin.batch import page

                with contextlib.suppress(GpubinError):
                    backends.select("cpu")
                    backends.select(resources.backend)
                cv2.setNumThreads(resources.threads)
                pool.submit(work, task, resources)
            except Exception as error:
                send(f"a worker cannot start, for want of a package or of memory ({type(error).__name__}: {error})")
    _end(0)


def _end(status: int) -> None:
    limits.kill(limits.descendants(os.getpid()))
    os._exit(status)
