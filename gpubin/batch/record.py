"""The run record: one JSON line per attempt at an output file, appended to and never rewritten.

A line is written before its file is moved into place. So every output of ours is in the record, and a
line counts only while the file that it describes is there. docs/formats.md gives the format.
"""

import json
from collections import Counter, defaultdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec
from msgspec import convert, to_builtins

import gpubin
from gpubin.batch import older
from gpubin.batch.entries import Entry, Facts, ScanPage, Stamp, Transcript
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import Source, local_name
from gpubin.corrections import store
from gpubin.corrections.store import Corrected, Corrections
from gpubin.errors import InputError

NAME = "gpubin-run.jsonl"
VERSION = 4


class _Page(msgspec.Struct):
    """The keys of a page that are not its facts."""

    input: int
    page: int
    error: str | None
    correction: str = ""
    transcripts: tuple[Transcript, ...] = ()
    text_files: tuple[Stamp, ...] = ()


class _Line(msgspec.Struct):
    name: str
    output: str
    inputs: list[Source]
    pages: list[_Page]
    files: tuple[Stamp, ...]
    stage_files: tuple[Stamp, ...]
    error: str | None
    about: dict[str, str] = {}


class Record:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / NAME
        # By output: the attempts that wrote it, and the last attempt if that wrote nothing.
        self.written: dict[str, list[Entry]] = {}
        self.failed: dict[str, Entry] = {}
        # By job, its outputs; and by file, its output. Stages and text files are side files.
        self.names: dict[str, dict[str, None]] = defaultdict(dict)
        self.owners: dict[str, str] = {}
        self.side_files: dict[str, set[Stamp]] = defaultdict(set)
        self._older_corrections: dict[str, list[Corrected]] = {}
        self._corrections: tuple[Source | None, Corrections] = None, Corrections()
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
            lines = [(line, [])] if line["version"] >= VERSION else older.upgraded(line)
            entries = [] if newer else [(_from_json(each, self.length), corrected) for each, corrected in lines]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, msgspec.ValidationError):
            return  # Torn by a kill or a full disk, or damaged since; its file is simply done again.
        if newer:
            raise InputError(f"{self.path} was written by a newer gpubin; upgrade, or use another output folder")
        for entry, corrected in entries:
            self.names[entry.job][entry.name] = None
            for stamp in (*entry.stages, *(each for page in entry.pages for each in page.text_files)):
                self.side_files[stamp.path].add(stamp)
            if not entry.files:
                self.failed[entry.name] = entry
                continue
            self.written.setdefault(entry.name, []).append(entry)
            self.owners |= {stamp.path: entry.name for stamp in entry.files}
            self.failed.pop(entry.name, None)
            self.failed.pop(entry.job, None)
            if corrected or entry.name in self._older_corrections:
                self._older_corrections[entry.name] = corrected

    def corrections(self) -> Corrections:
        """Give the corrections in the folder's file as it now is; and for other scans, those that an earlier release
        kept in the record."""
        if (state := Source.at(self.folder / store.NAME)) != self._corrections[0]:
            stored = Corrections.of_folder(self.folder).scans.values()
            self._corrections = state, Corrections([*older.merged(self._older_corrections.values()), *stored])
        return self._corrections[1]

    def current(self, name: str) -> Entry | None:
        """How the output that is now there was made; None if there is none, or it is not ours."""
        attempts = reversed(self.written.get(name, ()))
        return next((entry for entry in attempts if any(stamp.matches(self.folder) for stamp in entry.files)), None)

    def wrote(self, file: str) -> bool:
        """Tell whether the file that is now there is ours."""
        attempts = self.written.get(self.owners.get(file, ""), ())
        stamps = [*(stamp for entry in attempts for stamp in entry.files), *self.side_files.get(file, ())]
        return any(stamp.path == file and stamp.matches(self.folder) for stamp in stamps)

    def append(self, entry: Entry) -> None:
        self.refresh()
        # One write to a file in append mode, so that runs which share a folder do not mix their lines.
        data = (b"\n" if self._torn else b"") + json.dumps(_to_json(entry)).encode() + b"\n"
        with self.path.open("ab", buffering=0) as file:
            while data:
                data = data[file.write(data) :]
        self.refresh()


def _with_local_names(fields: dict[str, Any]) -> dict[str, Any]:
    names = ("input", "output", "name", "path", "model")
    return fields | {key: local_name(fields[key]) for key in names if type(fields.get(key)) is str}


def _to_json(entry: Entry) -> dict[str, Any]:
    sources = {source: index for index, source in enumerate(entry.sources)}
    usual = Counter(page.settings for page in entry.pages).most_common(1)[0][0]

    def row(page: ScanPage, facts: Facts | None) -> dict[str, Any]:
        own = {
            "settings": page.settings != usual and page.settings.to_json(),
            "instead_of": page.instead_of and page.instead_of.to_json(),
            **to_builtins(
                {"correction": page.correction, "transcripts": page.transcripts, "text_files": page.text_files}
            ),
        }
        known = (to_builtins(facts) or {}) | {key: value for key, value in own.items() if value}
        return {"input": sources[page.source], "page": page.number, **known, "error": page.error}

    results = [facts for page in entry.pages for facts in page.results]
    return {
        "version": VERSION,
        "inputs": to_builtins(list(sources)),
        "output": entry.job,
        "name": entry.name,
        "gpubin": gpubin.__version__,
        **usual.to_json(),
        **({"about": entry.about} if entry.about else {}),
        "backend": "+".join(sorted({facts.backend for facts in results})) or None,
        "pages": [row(place.scan, place.facts) for place in entry.places()],
        "files": to_builtins(entry.files),
        "stage_files": to_builtins(entry.stages),
        "seconds": round(sum(facts.seconds for facts in results), 3),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "error": entry.error,
    }


def _from_json(plain: dict[str, Any], offset: int) -> Entry:
    line, usual, pages = convert(plain, _Line), RunSettings.from_json(plain), list[ScanPage]()
    for row, page in zip(plain["pages"], line.pages, strict=True):
        own, instead_of = (
            RunSettings.from_json(row[key]) if key in row else None for key in ("settings", "instead_of")
        )
        results: tuple[Facts, ...] = (convert(row, Facts),) if "width" in row or "height" in row else ()
        if results and results[0].half == 2:
            results = pages.pop().results + results
        made_with = own or usual, page.correction, instead_of, page.transcripts
        pages.append(ScanPage(line.inputs[page.input], page.page, *made_with, results, page.text_files, page.error))
    if not pages or min(page.number for page in pages) < 1 or len(line.files) not in (0, 1, len(line.pages)):
        raise ValueError("its pages and its files do not agree")
    return Entry(line.name, line.output, pages, line.files, line.stage_files, line.error, line.about, offset)
