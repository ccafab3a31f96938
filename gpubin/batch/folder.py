"""The output folder, which runs may share: its locks, its hidden folders, and the moving of files into place."""

import contextlib
import hashlib
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import gpubin
from gpubin.batch.record import NAME, Leaf, Record, Stamp
from gpubin.batch.source import digest
from gpubin.batch.tasks import DISK_FULL, Written
from gpubin.errors import InputError

# Files are written in a run's own partials folder. Finished pages of a book wait as pieces, which outlast a killed run.
_PARTIALS, PIECES = ".gpubin-partial-", ".gpubin-pages"
_OUR_FIRST_BYTES = (b"\x89PNG", b"II*\0", b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n3 0 obj", b"%PDF-1.5\n%\xbf\xf7\xa2\xfe\n")


def save(partials: Path, chunks: Iterable[bytes]) -> Written:
    partial, checksum = partials / uuid.uuid4().hex, hashlib.sha256()
    try:
        with partial.open("wb") as file:
            for chunk in chunks:
                file.write(chunk)
                checksum.update(chunk)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    return Written(partial, checksum.hexdigest())


class Folder:
    def __init__(self, record: Record, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
        self.path, self.record, self.overwrite = record.folder, record, overwrite
        self.partials = self.path.absolute() / f"{_PARTIALS}{uuid.uuid4().hex[:12]}"
        self._inputs = {identity for path in inputs if (identity := _identity(path))}
        self._complete: set[str] = set()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """A run that finds itself alone clears up after those that were killed."""
        self.path.mkdir(parents=True, exist_ok=True)
        with (self.path / NAME).open("a+b") as lock:
            self._sweep_if_alone(lock)
            _lock(lock, exclusive=False)
            self.partials.mkdir()
            try:
                yield
            finally:
                shutil.rmtree(self.partials, ignore_errors=True)
                self._sweep_if_alone(lock)

    def _sweep_if_alone(self, lock: IO[bytes]) -> None:
        if _lock(lock, exclusive=True):
            pieces = (self.path / PIECES / _key(name) for name in self._complete if (self.path / PIECES).exists())
            for stale in (*self.path.glob(f"{_PARTIALS}*"), *pieces):
                shutil.rmtree(stale, ignore_errors=True)
            with contextlib.suppress(OSError):
                (self.path / PIECES).rmdir()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        """Keep other runs from changing the record or the files meanwhile, where the file system has such locks."""
        if sys.platform == "win32":
            yield
            return
        import fcntl

        handle = os.open(self.path, os.O_RDONLY)
        try:
            with contextlib.suppress(OSError):
                fcntl.flock(handle, fcntl.LOCK_EX)
            yield
        finally:
            os.close(handle)

    @contextlib.contextmanager
    def overwriting(self, command: object) -> Iterator[int]:
        """The record's length when this command first began. If it is interrupted, what it did is not done again."""
        note = self.path / PIECES / f"overwrite-{_key(command)}"
        note.parent.mkdir(exist_ok=True)
        if not note.exists():
            save(self.partials, [b"%d" % self.record.length]).partial.replace(note)
        yield int(note.read_text())
        note.unlink(missing_ok=True)

    def check(self, name: str, file: Written | None = None) -> None:
        """Raise if a file must not go there. Without the finished `file`, only for what is certain beforehand."""
        path = self.path / name
        self._check_never(path)
        if self.overwrite or not _identity(path) or self.record.wrote(name):
            return
        # A record can lose its last lines in a power cut. A file that is just what we would write is ours.
        with path.open("rb") as found:
            if not found.read(32).startswith(_OUR_FIRST_BYTES) or (file and file.sha256 != digest(path)):
                raise InputError(_foreign(path))

    def _check_never(self, path: Path) -> None:
        if (identity := _identity(path)) in self._inputs:
            raise InputError(f"{path} is an input, and inputs are never overwritten")
        if identity and not path.is_file():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}")

    def put(self, name: str, file: Written) -> None:
        path = self.path / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A rename, unless the place is on another file system.
            shutil.move(file.partial, path)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise
            raise InputError(f"cannot write {error.filename2 or error.filename}: {error.strerror}") from error

    def put_stage(self, name: str, file: Written) -> Stamp:
        path, stamp = self.path / name, stamp_of(name, file)
        self._check_never(path)
        differs = not self.overwrite and path.exists() and digest(path) != file.sha256
        if differs and not any(old.matches(self.path) for old in self.record.stages[name]):
            raise InputError(_foreign(path))
        self.put(name, file)
        return stamp

    def remove(self, stamps: Iterable[Stamp]) -> None:
        """Those that are still as we wrote them."""
        for stamp in stamps:
            if stamp.matches(self.path) and _identity(self.path / stamp.path) not in self._inputs:
                (self.path / stamp.path).unlink()

    def _piece(self, name: str, leaf: Leaf) -> Path:
        source = leaf.source
        content = source.sha256 or (source.path, source.size, source.mtime_ns)
        return self.path / PIECES / _key(name) / _key(gpubin.__version__, content, leaf.page, leaf.recipe.digest)

    def keep_piece(self, name: str, leaf: Leaf, files: Sequence[Written]) -> None:
        """A line of JSON, and then the files."""
        piece, contents = self._piece(name, leaf), [file.partial.read_bytes() for file in files]
        header = {
            "results": leaf.results,
            "files": [(len(data), file.sha256) for data, file in zip(contents, files, strict=True)],
        }
        piece.parent.mkdir(parents=True, exist_ok=True)
        files[0].partial.write_bytes(b"".join([json.dumps(header).encode(), b"\n", *contents]))
        files[0].partial.replace(piece)
        for file in files[1:]:
            file.partial.unlink()

    def piece(self, name: str, leaf: Leaf) -> tuple[tuple[dict[str, Any], ...], list[bytes]] | None:
        """Its results and its files, unless there is none or a power cut has damaged it."""
        try:
            with self._piece(name, leaf).open("rb") as file:
                header = json.loads(file.readline())
                contents = [file.read(size) for size, _ in header["files"]]
            sound = [hashlib.sha256(data).hexdigest() for data in contents] == [each for _, each in header["files"]]
            return (tuple(header["results"]), contents) if sound else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def drop_pieces(self, name: str, leaves: Iterable[Leaf], complete: bool) -> None:
        """Those now in their book. Others may be another run's, so they go only when the book is `complete`."""
        for leaf in leaves:
            self._piece(name, leaf).unlink(missing_ok=True)
        if complete:
            self._complete.add(name)
        else:
            with contextlib.suppress(OSError):
                self._complete |= set() if any((self.path / PIECES / _key(name)).iterdir()) else {name}


def stamp_of(name: str, file: Written) -> Stamp:
    status = file.partial.stat()
    return Stamp(name, status.st_size, status.st_mtime_ns, file.sha256)


def _key(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _foreign(path: Path) -> str:
    return f"{path} exists and gpubin did not write it; move it away, or --overwrite replaces it"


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
