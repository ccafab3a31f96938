"""The hidden folder in which a run's files are written before they are moved into place."""

import contextlib
import hashlib
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from gpubin.batch import record
from gpubin.batch.jobs import Written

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


@contextlib.contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Keep other runs from changing the record or the files meanwhile, where the file system has such locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def save(partials: Path, chunks: Iterable[bytes]) -> Written:
    partial, digest = partials / uuid.uuid4().hex, hashlib.sha256()
    try:
        with partial.open("wb") as file:
            for chunk in chunks:
                file.write(chunk)
                digest.update(chunk)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    return Written(partial, digest.hexdigest())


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
