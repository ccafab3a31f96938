"""The output folder: what may be written there, and the moving of finished files into place."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from gpubin.batch.jobs import DISK_FULL, Written
from gpubin.batch.outputs import Output
from gpubin.batch.record import NAME, Entry, Record, Stamp
from gpubin.batch.source import Source, digest
from gpubin.errors import InputError

_OUR_FIRST_BYTES = (b"\x89PNG", b"II*\0", b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n3 0 obj")


class Shelf:
    def __init__(self, record: Record, inputs: Iterable[Path], overwrite: bool) -> None:
        self.folder, self.overwrite, self.record = record.folder, overwrite, record
        self._inputs = {identity for path in inputs if (identity := _identity(path))}

    def objection(self, output: Output, file: Written | None = None) -> str | None:
        """Why it must not be written. Without the finished `file`, only what is certain beforehand."""
        path = self.folder / output.name
        if objection := self._never(path):
            return objection
        if self.overwrite or not _identity(path):
            return None
        if output.earlier is None:
            # A record can lose its last lines in a power cut. A file that is just what we would write is ours.
            with path.open("rb") as found:
                may_be_ours = found.read(32).startswith(_OUR_FIRST_BYTES)
            return None if may_be_ours and (file is None or file.sha256 == digest(path)) else _foreign(path)
        if output.stored or self._successors(output):
            return None
        return f"{path} was made from another scan, {output.earlier.leaves[0].source.path}; --overwrite replaces it"

    def _never(self, path: Path) -> str | None:
        if _identity(path) in self._inputs:
            return f"{path} is an input, and inputs are never overwritten"
        return f"{path} is a folder" if path.is_dir() else None

    def _successors(self, output: Output) -> list[Source]:
        """The earlier file's inputs that are still among its inputs, perhaps in a new version."""
        by_path = {leaf.source.path: leaf.source for leaf in output.leaves}
        old = output.earlier.sources if output.earlier else []
        return [source for source in old if source.gives_way_to(by_path.get(source.path, output.leaves[0].source))]

    def losses(self, output: Output) -> int:
        """How many pages of the earlier file will be gone, because their scans have changed or are no longer given."""
        if output.earlier is None or self.overwrite:
            return 0
        return sum(leaf.facts is not None for leaf in output.earlier.leaves) - len(set(output.stored.values()))

    def is_redone_in_its_own_folder(self, output: Output) -> bool:
        """A page in a subfolder that was redone by hand has its line in that folder's record."""
        path = self.folder / output.name
        if self.overwrite or output.earlier or path.parent == self.folder or not (path.parent / NAME).exists():
            return False
        entry = Record(path.parent).current(path.name)
        return entry is not None and entry.leaves[0].source.has_content_of(output.leaves[0].source)

    def put(self, output: Output, file: Written, error: str | None) -> None:
        stamp = _stamp(output.name, file)
        self.record.append(Entry(output.name, output.job, output.leaves, stamp, tuple(output.stages), error))
        self._move(file, self.folder / output.name)

    def put_stage(self, name: str, file: Written) -> Stamp:
        path, stamp = self.folder / name, _stamp(name, file)
        objection = self._never(path)
        if not (objection or self.overwrite) and path.exists() and digest(path) != file.sha256:
            objection = None if any(old.matches(self.folder) for old in self.record.stages[name]) else _foreign(path)
        if objection:
            raise InputError(objection)
        self._move(file, path)
        return stamp

    def _move(self, file: Written, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A rename, unless the place is on another file system.
            shutil.move(file.partial, path)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise
            raise InputError(f"cannot write {error.filename2 or error.filename}: {error.strerror}") from error

    def remove_surplus(self, job: str, source: Source, names: Iterable[str]) -> None:
        """Our own numbered pages from a time when the input had more of them."""
        for name in self.record.names.get(job, {}).keys() - names:
            entry = self.record.current(name)
            old = entry and entry.leaves[0].source
            if old and old.path == source.path and old.gives_way_to(source) and not self._never(self.folder / name):
                (self.folder / name).unlink()


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _foreign(path: Path) -> str:
    return f"{path} exists and gpubin did not write it; move it away, or --overwrite replaces it"


def _stamp(name: str, file: Written) -> Stamp:
    status = file.partial.stat()
    return Stamp(name, status.st_size, status.st_mtime_ns, file.sha256)
