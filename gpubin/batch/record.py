"""The run record: one JSON line per attempt at an output file, appended to and never rewritten.

A line is written before its file is moved into place. So every output of ours is in the record, and a
line counts only while the file that it describes is there. docs/batch.md gives the format.
"""

import dataclasses
import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import gpubin
from gpubin.batch.names import local
from gpubin.batch.recipe import Recipe
from gpubin.batch.source import Source, digest
from gpubin.errors import InputError
from gpubin.io.formats import SUFFIXES

NAME = "gpubin-run.jsonl"
VERSION = 2


@dataclass(frozen=True, slots=True)
class Stamp:
    path: str
    size: int
    mtime_ns: int
    sha256: str

    def matches(self, folder: Path) -> bool:
        path = os.path.join(folder, self.path)  # noqa: PTH118 (Several times as fast, for a hundred thousand files.)
        try:
            status = os.stat(path)  # noqa: PTH116
            # A copied folder has new times.
            return status.st_size == self.size and (status.st_mtime_ns == self.mtime_ns or digest(path) == self.sha256)
        except OSError:
            return False


@dataclass(slots=True)
class Leaf:
    """One page of an output. `facts` is None until it is done, and `error` says why it could not be.

    A page with settings of its own has the run's in `instead_of`; `picked` is whether they came from a review.
    """

    source: Source
    page: int
    recipe: Recipe
    instead_of: Recipe | None = None
    picked: bool = False
    facts: dict[str, Any] | None = None
    error: str | None = None


@dataclass(frozen=True, slots=True)
class Entry:
    """An attempt at the file `name`, for the job that is known as `job`. It has no `stamp` if nothing was written."""

    name: str
    job: str
    leaves: list[Leaf]
    stamp: Stamp | None = None
    stages: tuple[Stamp, ...] = ()
    error: str | None = None

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(leaf.source for leaf in self.leaves))


def holds_only_results(folder: Path) -> bool:
    """Whether `folder` is an earlier run's output folder, with no scans of its own beside the results."""
    if not os.path.isfile(folder / NAME):  # noqa: PTH113 (Path.is_file raises in a folder that we may not enter.)
        return False
    written = Record(folder).written
    scans = (path for path in folder.rglob("[!.]*") if path.suffix.lower() in SUFFIXES)
    return all(path.relative_to(folder).as_posix() in written for path in scans)


class Record:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / NAME
        # By file name: the attempts that wrote it, and the last attempt if that wrote nothing. By job: its files.
        self.written: dict[str, list[Entry]] = {}
        self.failed: dict[str, Entry] = {}
        self.names: dict[str, dict[str, None]] = defaultdict(dict)
        self.stages: dict[str, list[Stamp]] = defaultdict(list)
        self._read_up_to, self._torn = 0, False
        self.refresh()

    def refresh(self) -> None:
        """Take in the lines that are new, our own and those of other runs."""
        try:
            with self.path.open("rb") as file:
                file.seek(self._read_up_to)
                for text in file:
                    self._torn = not text.endswith(b"\n")
                    # Another run may be in the middle of an unfinished line, so that is read again.
                    self._read_up_to += 0 if self._torn else len(text)
                    self._load(text)
        except (FileNotFoundError, NotADirectoryError):
            return
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error

    def _load(self, text: bytes) -> None:
        try:
            line = json.loads(text, object_hook=_with_local_names if b"\\u" in text else None)
            newer = line["version"] > VERSION
            entries = [] if newer else list(_from_version_1(line)) if line["version"] == 1 else [_from_json(line)]
        except (ValueError, LookupError, TypeError, AttributeError):
            return  # Torn by a kill or a full disk; its file is simply done again.
        if newer:
            raise InputError(f"{self.path} was written by a newer gpubin; upgrade, or use another output folder")
        for entry in entries:
            self.names[entry.job][entry.name] = None
            for stamp in entry.stages:
                self.stages[stamp.path].append(stamp)
            if entry.stamp is None:
                self.failed[entry.name] = entry
            else:
                self.written.setdefault(entry.name, []).append(entry)
                self.failed.pop(entry.name, None)
                self.failed.pop(entry.job, None)

    def current(self, name: str) -> Entry | None:
        """How the file that is now at `name` was made; None if there is none, or it is not ours."""
        attempts = reversed(self.written.get(name, ()))
        return next((entry for entry in attempts if entry.stamp and entry.stamp.matches(self.folder)), None)

    def append(self, entry: Entry) -> None:
        self.refresh()
        # One write to a file in append mode, so that runs which share a folder do not mix their lines.
        data = b"\n" * self._torn + json.dumps(_to_json(entry)).encode() + b"\n"
        with self.path.open("ab", buffering=0) as file:
            while data:
                data = data[file.write(data) :]
        self.refresh()


def _with_local_names(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {
        key: local(fields[key]) for key in ("input", "output", "name", "path") if type(fields.get(key)) is str
    }


def _to_json(entry: Entry) -> dict[str, Any]:
    sources = {source: index for index, source in enumerate(entry.sources)}
    first, usual = entry.leaves[0].source, Counter(leaf.recipe for leaf in entry.leaves).most_common(1)[0][0]

    def page(leaf: Leaf) -> dict[str, Any]:
        own: dict[str, Any] = {} if leaf.recipe == usual else {"settings": leaf.recipe.to_json()}
        if leaf.instead_of:
            own |= {"instead_of": leaf.instead_of.to_json(), "picked": leaf.picked}
        return {"input": sources[leaf.source], "page": leaf.page, **(leaf.facts or {}), **own, "error": leaf.error}

    facts = [leaf.facts for leaf in entry.leaves if leaf.facts]
    return {
        "version": VERSION,
        "input": first.path,
        "input_size": first.size,
        "input_mtime_ns": first.mtime_ns,
        "inputs": list(map(dataclasses.asdict, sources)),
        "output": entry.job,
        "name": entry.name,
        "gpubin": gpubin.__version__,
        **usual.to_json(),
        "backend": "+".join(sorted({each["backend"] for each in facts})) or None,
        "pages": list(map(page, entry.leaves)),
        "files": [dataclasses.asdict(entry.stamp)] if entry.stamp else [],
        "stage_files": list(map(dataclasses.asdict, entry.stages)),
        "seconds": round(sum(each.get("seconds", 0) for each in facts), 3),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "error": entry.error,
    }


def _from_json(line: dict[str, Any]) -> Entry:
    sources, usual = [Source(**source) for source in line["inputs"]], Recipe.from_json(line)

    def leaf(page: dict[str, Any]) -> Leaf:
        source, number, error = sources[page.pop("input")], page.pop("page"), page.pop("error")
        own, instead_of = (
            Recipe.from_json(page.pop(key)) if key in page else None for key in ("settings", "instead_of")
        )
        return Leaf(source, number, own or usual, instead_of, page.pop("picked", False), page or None, error)

    stamp = Stamp(**line["files"][0]) if line["files"] else None
    stages = tuple(Stamp(**each) for each in line["stage_files"])
    return Entry(line["name"], line["output"], list(map(leaf, line["pages"])), stamp, stages, line["error"])


def _from_version_1(line: dict[str, Any]) -> Iterator[Entry]:
    """Such a line is about a whole input, which may have given a file for each page."""
    job, recipe = line["output"], Recipe.from_json(line)
    source = Source(line["input"], line["input_size"], line["input_mtime_ns"], pages=max(len(line["pages"]), 1))
    if line["error"] is not None:
        yield Entry(job, job, [Leaf(source, 1, recipe, error=line["error"])], error=line["error"])
        return
    leaves = [Leaf(source, number, recipe, facts=facts) for number, facts in enumerate(line["pages"], 1)]
    stages = tuple(Stamp(**each) for each in line["stage_files"])
    for index, file in enumerate(line["files"]):
        own = leaves if len(line["files"]) == 1 else leaves[index : index + 1]
        yield Entry(file["path"], job, own, Stamp(**file), () if index else stages)
