"""A local worker process: it takes jobs from its pipe, and sends back outcomes and log messages."""

import logging
import os
import signal
import threading
from multiprocessing.connection import Connection

from gpubin.batch import task
from gpubin.batch.jobs import Job, Resources, Settings


def serve(pipe: Connection, settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The main process ends us.
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending:
            pipe.send(message)

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send((record.levelno, record.getMessage()))

    def work(job: Job, resources: Resources) -> None:
        try:
            send(task.process(job, settings, resources))
        except BaseException:
            os._exit(1)  # Silence would leave the main process waiting for ever.

    log = logging.getLogger("gpubin")
    log.setLevel(logging.INFO)
    log.handlers = [Forward()]
    # This thread only listens, so the worker ends as soon as the main process is gone, even in mid-page.
    try:
        while True:
            threading.Thread(target=work, args=pipe.recv(), daemon=True).start()
    except (EOFError, OSError):
        os._exit(0)
