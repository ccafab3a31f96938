"""The hidden folder in which a run's files are written before they are moved into place."""

import contextlib
import shutil
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from gpubin.batch import record

_PREFIX = ".gpubin-partial-"


@contextlib.contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """Runs may share an output folder. One that finds itself alone clears up after those that were killed."""
    own = folder.absolute() / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    with (folder / record.NAME).open("a+b") as lock:
        _sweep_if_alone(folder, lock)
        _lock(lock, exclusive=False)
        own.mkdir()
        try:
            yield own
        finally:
            shutil.rmtree(own, ignore_errors=True)
            _sweep_if_alone(folder, lock)


def _sweep_if_alone(folder: Path, lock: IO[bytes]) -> None:
    if _lock(lock, exclusive=True):
        for stale in folder.glob(f"{_PREFIX}*"):
            shutil.rmtree(stale, ignore_errors=True)


def _lock(file: IO[bytes], exclusive: bool) -> bool:
    """Whether nothing stands in the way. Where there are no locks, a run takes itself to be alone."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
