"""The run record: one JSON line per attempt at a file, appended to and never rewritten.

A line is written before its outputs are moved into place. So every output of ours is in the record, and a
line counts as done only while the files that it describes are there. docs/batch.md gives the format.
"""

import hashlib
import json
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpubin.errors import InputError
from gpubin.io.discover import SUFFIXES

NAME = "gpubin-run.jsonl"
VERSION = 1


@dataclass(frozen=True, slots=True)
class Stamp:
    path: str
    size: int
    mtime_ns: int
    sha256: str

    def matches(self, folder: Path) -> bool:
        try:
            status = (folder / self.path).stat()
            if status.st_size != self.size or status.st_mtime_ns == self.mtime_ns:
                return status.st_size == self.size
            # A copied folder has new times.
            with (folder / self.path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256
        except OSError:
            return False


@dataclass(frozen=True, slots=True)
class Success:
    """As much of a line as resuming needs."""

    source: str
    source_state: tuple[int, int]
    recipe: str
    outputs: tuple[Stamp, ...]


def recipe(line: dict[str, Any]) -> str:
    """Equal for lines that would make the same result from the same input."""
    parts = [line[key] for key in ("command", "method", "parameters", "options")]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def holds_only_results(folder: Path) -> bool:
    """Whether `folder` is an earlier run's output folder, with no scans of its own beside the results."""
    if not os.path.isfile(folder / NAME):  # noqa: PTH113 (Path.is_file raises in a folder that we may not enter.)
        return False
    written = Record(folder).stamps
    scans = (path for path in folder.rglob("[!.]*") if path.suffix.lower() in SUFFIXES)
    return all(path.relative_to(folder).as_posix() in written for path in scans)


class Record:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / NAME
        self.latest: dict[str, Success] = {}
        self.stamps: dict[str, list[tuple[Stamp, str]]] = defaultdict(list)
        self._torn = False
        if self.path.exists():
            with self.path.open("rb") as file:
                for text in file:
                    self._torn = not text.endswith(b"\n")
                    self._load(text)

    def _load(self, text: bytes) -> None:
        try:
            line = json.loads(text)
            if line["version"] > VERSION:
                raise InputError(f"{self.path} was written by a newer gpubin; upgrade, or use another output folder")
            if line["error"] is None:
                self._note(line)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            return  # Torn by a kill or a full disk; its file is simply done again.

    def _note(self, line: dict[str, Any]) -> None:
        outputs, stages = (tuple(Stamp(**stamp) for stamp in line[key]) for key in ("files", "stage_files"))
        state = line["input_size"], line["input_mtime_ns"]
        self.latest[line["output"]] = Success(line["input"], state, recipe(line), outputs)
        for stamp in outputs + stages:
            self.stamps[stamp.path].append((stamp, line["input"]))

    def made_from(self, name: str) -> str | None:
        """The input from which gpubin made the file that is now at `name`; None if the file is not ours."""
        return next(
            (source for stamp, source in reversed(self.stamps.get(name, ())) if stamp.matches(self.folder)),
            None,
        )

    def append(self, line: dict[str, Any]) -> None:
        # One write to a file in append mode, so that runs which share a folder do not mix their lines.
        data = b"\n" * self._torn + json.dumps({"version": VERSION, **line}).encode() + b"\n"
        self._torn = True
        with self.path.open("ab", buffering=0) as file:
            while data:
                data = data[file.write(data) :]
        self._torn = False
