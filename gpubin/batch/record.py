"""The run record: one JSON line per attempt at an output file, appended to and never rewritten.

A line is written before its file is moved into place. So every output of ours is in the record, and a
line counts only while the file that it describes is there. docs/formats.md gives the format.
"""

import dataclasses
import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import gpubin
from gpubin.batch.recipe import Recipe
from gpubin.batch.source import Source, digest, local_name
from gpubin.errors import InputError
from gpubin.io.formats import SUFFIXES

NAME = "gpubin-run.jsonl"
VERSION = 3
_FACTS = {"width": int, "height": int, "backend": str, "chosen": dict}
_RATED = {"doubt": int | float, "flags": list}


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
        except (OSError, ValueError):
            return False


@dataclass(frozen=True, slots=True)
class Leaf:
    """One page of a scan, in an output. It has the facts of one result, or of two if it was split; or none until it is
    done, and `error` says why it could not be.

    A page with settings of its own has the run's in `instead_of`; `picked` is whether they came from a review.
    """

    source: Source
    page: int
    recipe: Recipe
    instead_of: Recipe | None = None
    picked: bool = False
    results: tuple[dict[str, Any], ...] = ()
    error: str | None = None

    @property
    def length(self) -> int:
        """How many pages of its output it takes. A notice keeps the place of one that failed."""
        return len(self.results) or 1


@dataclass(frozen=True, slots=True)
class Entry:
    """An attempt at the output `name`, for the job that is known as `job`. It has no `files` if nothing was written,
    and two for the PNGs of a spread. `about` is a book's title and author."""

    name: str
    job: str
    leaves: list[Leaf]
    files: tuple[Stamp, ...] = ()
    stages: tuple[Stamp, ...] = ()
    error: str | None = None
    about: Mapping[str, str] = field(default_factory=dict)
    # Where its line starts in the record.
    offset: int = field(default=0, compare=False)

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(leaf.source for leaf in self.leaves))

    def pages(self) -> Iterator[tuple[str, int, int, dict[str, Any]]]:
        """For each: the name of its file, its number in that, the index of its leaf, and its facts if it has any."""
        facts = [(index, each) for index, leaf in enumerate(self.leaves) for each in leaf.results or ({},)]
        for number, (index, each) in enumerate(facts):
            yield (
                (self.files[number].path, 1, index, each)
                if len(self.files) > 1
                else (self.name, number + 1, index, each)
            )


def holds_only_results(folder: Path) -> bool:
    """Whether `folder` is an earlier run's output folder, with no scans of its own beside the results."""
    if not os.path.isfile(folder / NAME):  # noqa: PTH113 (Path.is_file raises in a folder that we may not enter.)
        return False
    ours = Record(folder).owners
    scans = (path for path in folder.rglob("[!.]*") if path.suffix.lower() in SUFFIXES)
    return all(path.relative_to(folder).as_posix() in ours for path in scans)


class Record:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / NAME
        # By output: the attempts that wrote it, and the last attempt if that wrote nothing.
        self.written: dict[str, list[Entry]] = {}
        self.failed: dict[str, Entry] = {}
        # By job, its outputs; and by file, its output.
        self.names: dict[str, dict[str, None]] = defaultdict(dict)
        self.owners: dict[str, str] = {}
        self.stages: dict[str, list[Stamp]] = defaultdict(list)
        self.length, self._torn = 0, False
        self.refresh()

    def refresh(self) -> None:
        """Take in the lines that are new, our own and those of other runs."""
        try:
            with self.path.open("rb") as file:
                file.seek(self.length)
                for text in file:
                    self._load(text)
                    self._torn = not text.endswith(b"\n")
                    # Another run may be in the middle of an unfinished line, so that is read again.
                    self.length += 0 if self._torn else len(text)
        except (FileNotFoundError, NotADirectoryError):
            return
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error

    def _load(self, text: bytes) -> None:
        try:
            line = json.loads(text, object_hook=_with_local_names if b"\\u" in text else None)
            newer = line["version"] > VERSION
            entries = (
                [] if newer else list((_from_version_1 if line["version"] == 1 else _from_json)(line, self.length))
            )
            sound = all(map(_is_sound, entries))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return  # Torn by a kill or a full disk, or damaged since; its file is simply done again.
        if newer:
            raise InputError(f"{self.path} was written by a newer gpubin; upgrade, or use another output folder")
        for entry in entries if sound else ():
            self.names[entry.job][entry.name] = None
            for stamp in entry.stages:
                self.stages[stamp.path].append(stamp)
            if not entry.files:
                self.failed[entry.name] = entry
                continue
            self.written.setdefault(entry.name, []).append(entry)
            self.owners |= {stamp.path: entry.name for stamp in entry.files}
            self.failed.pop(entry.name, None)
            self.failed.pop(entry.job, None)

    def current(self, name: str) -> Entry | None:
        """How the output that is now there was made; None if there is none, or it is not ours."""
        attempts = reversed(self.written.get(name, ()))
        return next((entry for entry in attempts if any(stamp.matches(self.folder) for stamp in entry.files)), None)

    def wrote(self, file: str) -> bool:
        """Whether the file that is now there is ours."""
        attempts = self.written.get(self.owners.get(file, ""), ())
        return any(stamp.path == file and stamp.matches(self.folder) for entry in attempts for stamp in entry.files)

    def append(self, entry: Entry) -> None:
        self.refresh()
        # One write to a file in append mode, so that runs which share a folder do not mix their lines.
        data = b"\n" * self._torn + json.dumps(_to_json(entry)).encode() + b"\n"
        with self.path.open("ab", buffering=0) as file:
            while data:
                data = data[file.write(data) :]
        self.refresh()


def _with_local_names(fields: dict[str, Any]) -> dict[str, Any]:
    names = ("input", "output", "name", "path", "model")
    return fields | {key: local_name(fields[key]) for key in names if type(fields.get(key)) is str}


def _is_sound(entry: Entry) -> bool:
    """Whether it has all that is read from it later, of the right kinds."""
    texts = [entry.name, entry.job, *(each.path for each in (*entry.files, *entry.stages))]
    texts += [source.path for source in entry.sources]
    numbers = [number for leaf in entry.leaves for number in (leaf.page, leaf.source.pages)]
    results = [facts for leaf in entry.leaves for facts in leaf.results]
    kinds = ((facts, _FACTS | (_RATED if "doubt" in facts else {})) for facts in results)
    return (
        bool(entry.leaves)
        and len(entry.files) in (0, 1, len(results))
        and all(isinstance(text, str) for text in texts)
        and all(isinstance(number, int) and number > 0 for number in numbers)
        and all(isinstance(facts[key], kind) for facts, wanted in kinds for key, kind in wanted.items())
    )


def _to_json(entry: Entry) -> dict[str, Any]:
    sources = {source: index for index, source in enumerate(entry.sources)}
    first, usual = entry.leaves[0].source, Counter(leaf.recipe for leaf in entry.leaves).most_common(1)[0][0]

    def page(leaf: Leaf, facts: dict[str, Any]) -> dict[str, Any]:
        own: dict[str, Any] = {} if leaf.recipe == usual else {"settings": leaf.recipe.to_json()}
        if leaf.instead_of:
            own |= {"instead_of": leaf.instead_of.to_json(), "picked": leaf.picked}
        return {"input": sources[leaf.source], "page": leaf.page, **facts, **own, "error": leaf.error}

    results = [facts for leaf in entry.leaves for facts in leaf.results]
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
        **({"about": entry.about} if entry.about else {}),
        "backend": "+".join(sorted({facts["backend"] for facts in results})) or None,
        "pages": [page(leaf, facts) for leaf in entry.leaves for facts in leaf.results or ({},)],
        "files": list(map(dataclasses.asdict, entry.files)),
        "stage_files": list(map(dataclasses.asdict, entry.stages)),
        "seconds": round(sum(facts.get("seconds", 0) for facts in results), 3),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "error": entry.error,
    }


def _from_json(line: dict[str, Any], offset: int) -> Iterator[Entry]:
    """Version 2 is version 3 with no page that was split."""
    sources, usual, leaves = [Source(**source) for source in line["inputs"]], Recipe.from_json(line), list[Leaf]()
    for page in line["pages"]:
        source, number, error = sources[page.pop("input")], page.pop("page"), page.pop("error")
        own, instead_of = (
            Recipe.from_json(page.pop(key)) if key in page else None for key in ("settings", "instead_of")
        )
        picked, before = page.pop("picked", False), leaves.pop().results if page.get("half") == 2 else ()
        leaves.append(Leaf(source, number, own or usual, instead_of, picked, (*before, page) if page else (), error))
    files, stages = (tuple(Stamp(**each) for each in line[key]) for key in ("files", "stage_files"))
    yield Entry(line["name"], line["output"], leaves, files, stages, line["error"], dict(line.get("about", {})), offset)


def _from_version_1(line: dict[str, Any], offset: int) -> Iterator[Entry]:
    """Such a line is about a whole input, which may have given a file for each page."""
    job, recipe = line["output"], Recipe.from_json(line)
    source = Source(line["input"], line["input_size"], line["input_mtime_ns"], pages=max(len(line["pages"]), 1))
    if line["error"] is not None:
        yield Entry(job, job, [Leaf(source, 1, recipe, error=line["error"])], error=line["error"])
        return
    leaves = [Leaf(source, number, recipe, results=(facts,)) for number, facts in enumerate(line["pages"], 1)]
    stages = tuple(Stamp(**each) for each in line["stage_files"])
    for index, file in enumerate(line["files"]):
        own = leaves if len(line["files"]) == 1 else leaves[index : index + 1]
        yield Entry(file["path"], job, own, (Stamp(**file),), () if index else stages, offset=offset)
