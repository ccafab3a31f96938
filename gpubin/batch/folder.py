"""The output folder, which runs may share: its lock, its hidden folders, and the moving of files into place."""

import contextlib
import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

import filelock
import msgspec

import gpubin
from gpubin.batch.entries import Facts, ScanPage, Stamp
from gpubin.batch.record import Record
from gpubin.batch.source import digest
from gpubin.batch.tasks import DISK_FULL, Written
from gpubin.corrections.store import Corrections
from gpubin.errors import InputError

# Files are written in a run's own partials folder. Finished pages of a book wait as pieces, which outlast a killed run.
_PARTIALS = ".gpubin-partial-"
PIECES = ".gpubin-pages"
_LOCK = ".gpubin-lock"
_OUR_FIRST_BYTES = (b"\x89PNG", b"II*\0", b"II+\0", b"%PDF-1.")


class Piece(msgspec.Struct):
    """A finished page of a book: its facts, its one or two files, and its text files by the endings of their names."""

    results: tuple[Facts, ...]
    files: list[bytes]
    texts: dict[str, bytes]


def save(partials: Path, chunks: Iterable[bytes]) -> Written:
    with (partial := partials / uuid.uuid4().hex).open("wb") as file:
        file.writelines(chunks)
    return sealed(partial)


def sealed(partial: Path) -> Written:
    """A power cut must not leave a file that the record vouches for and the disk lacks."""
    with partial.open("r+b") as file:
        os.fsync(file.fileno())
    return Written(partial, digest(partial))


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs from changing the record, the corrections or the files meanwhile."""
    with filelock.FileLock(folder / _LOCK, poll_interval=0.005):
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # On Windows, releasing it removes it.
                (folder / _LOCK).unlink()


@contextlib.contextmanager
def correcting(record: Record) -> Iterator[Corrections]:
    """Give the folder's corrections to be changed, and save them unless that raises."""
    with locked(record.folder):
        record.refresh()
        stored = Corrections.of_folder(record.folder).scans
        corrections = Corrections((record.corrections().scans | stored).values())
        yield corrections
        if corrections.scans != stored:
            corrections.save(record.folder)


def _clear_up(folder: Path, complete: Iterable[str] = ()) -> None:
    """Remove what killed runs have left; and if no run is alive, the pieces of the books that are `complete`."""
    with locked(folder):
        for partials in folder.glob(f"{_PARTIALS}*"):
            with contextlib.suppress(OSError):  # filelock's Timeout is one.
                filelock.FileLock(partials / _LOCK).acquire(timeout=0).lock.release()
                shutil.rmtree(partials)
        if any(folder.glob(f"{_PARTIALS}*")):
            return
        for name in complete:
            shutil.rmtree(folder / PIECES / _key(name), ignore_errors=True)
        with contextlib.suppress(OSError):
            (folder / PIECES).rmdir()


class Folder:
    def __init__(self, record: Record, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
        self.path, self.record, self.overwrite = record.folder, record, overwrite
        self.partials = self.path.absolute() / f"{_PARTIALS}{uuid.uuid4().hex[:12]}"
        self._inputs = {identity for path in inputs if (identity := _identity(path))}
        self._complete: set[str] = set()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        self.record.path.touch()
        _clear_up(self.path)
        with locked(self.path):
            (alive := filelock.FileLock(self.partials / _LOCK)).acquire()
        try:
            yield
        finally:
            alive.release()
            shutil.rmtree(self.partials, ignore_errors=True)
            _clear_up(self.path, self._complete)

    @contextlib.contextmanager
    def overwriting(self, command: object) -> Iterator[int]:
        """The record's length when this command first began. If it is interrupted, what it did is not done again."""
        note = self.path / PIECES / f"overwrite-{_key(command)}"
        if not note.exists():
            note.parent.mkdir(exist_ok=True)
            save(self.partials, [b"%d" % self.record.length]).partial.replace(note)
        yield int(note.read_text())
        note.unlink(missing_ok=True)

    def is_input(self, name: str) -> bool:
        return _identity(self.path / name) in self._inputs

    def check(self, name: str, owner: str | None = None, file: Written | None = None) -> None:
        """Raise if a file of this output must not go there. Without the finished `file`, only for what is certain."""
        path = self.path / name
        if self.is_input(name):
            raise InputError(f"{path} is an input, and inputs are never overwritten")
        if not _identity(path):
            return
        if not path.is_file():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}")
        ours, other = self.record.wrote(name), self.record.owners.get(name, owner)
        if ours and other != owner and not self.overwrite:
            raise InputError(f"{path} is a page of another scan's result, {other}; rename one of the two scans")
        # A record can lose its last lines in a power cut. A file that is just what we would write is ours.
        with path.open("rb") as found:
            may_be_ours = file.sha256 == digest(path) if file else found.read(8).startswith(_OUR_FIRST_BYTES)
        if not (ours or self.overwrite or may_be_ours):
            raise InputError(f"{path} exists and gpubin did not write it; move it away, or --overwrite replaces it")

    def put(self, name: str, file: Written) -> None:
        path = self.path / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if file.partial.stat().st_dev == path.parent.stat().st_dev:
                file.partial.replace(path)
            else:
                shutil.move(file.partial, path)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise
            raise InputError(f"cannot write {path}: {error.strerror}") from error

    def remove(self, stamps: Iterable[Stamp]) -> None:
        """Remove those that are still as we wrote them."""
        for stamp in stamps:
            if stamp.matches(self.path) and not self.is_input(stamp.path):
                (self.path / stamp.path).unlink()

    def piece_path(self, name: str, page: ScanPage) -> Path:
        source = page.source
        content = source.sha256 or (source.size, source.mtime_ns)
        # Text files name their scan.
        named = source.path if page.settings.options.text or not source.sha256 else None
        return self.path / PIECES / _key(name) / _key(gpubin.__version__, content, named, page.number, page.recipe)

    def keep_piece(self, name: str, page: ScanPage, piece: Piece) -> None:
        path, data = self.piece_path(name, page), msgspec.msgpack.encode(piece)
        path.parent.mkdir(parents=True, exist_ok=True)
        (partial := self.partials / "piece").write_bytes(hashlib.sha256(data).digest() + data)
        partial.replace(path)

    def piece(self, name: str, page: ScanPage) -> Piece | None:
        """Read a finished page; None if there is none, or a power cut has damaged it."""
        try:
            data = self.piece_path(name, page).read_bytes()
        except OSError:
            return None
        return (
            msgspec.msgpack.decode(data[32:], type=Piece) if hashlib.sha256(data[32:]).digest() == data[:32] else None
        )

    def drop_pieces(self, name: str, pages: Iterable[ScanPage], complete: bool) -> None:
        """Drop those now in their book. Others may be another run's, so they go only when the book is `complete`."""
        for page in pages:
            self.piece_path(name, page).unlink(missing_ok=True)
        if complete or not any((self.path / PIECES / _key(name)).glob("*")):
            self._complete.add(name)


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
