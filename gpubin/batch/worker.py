"""A local worker process: it takes tasks from its pipe, and sends back outcomes and log messages."""

import contextlib
import logging
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection

import cv2

from gpubin import backends
from gpubin.batch import task
from gpubin.batch.jobs import Resources, Task
from gpubin.errors import GpubinError


def serve(pipe: Connection, at_once: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The main process ends us.
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending:
            pipe.send(message)

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send((record.levelno, record.getMessage()))

    def work(job: Task, resources: Resources) -> None:
        try:
            send(task.process(job, resources))
        except BaseException:
            os._exit(1)  # Silence would leave the main process waiting for ever.

    log = logging.getLogger("gpubin")
    log.setLevel(logging.INFO)
    log.handlers = [Forward()]
    # Its threads are used again, and each keeps its book open.
    lanes = ThreadPoolExecutor(at_once)
    # This thread only listens, so the worker ends as soon as the main process is gone, even in mid-page.
    try:
        while True:
            job, resources = pipe.recv()
            # Imported here first: large packages with import cycles do not bear being imported by two threads.
            with contextlib.suppress(GpubinError):
                backends.select(resources.backend)
            cv2.setNumThreads(resources.threads)
            lanes.submit(work, job, resources)
    except (EOFError, OSError):
        os._exit(0)
