"""From the paths that the user gave to jobs whose outputs cannot collide."""

import logging
import os
import re
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gpubin.batch import record
from gpubin.errors import InputError
from gpubin.io.discover import find_images, natural_order
from gpubin.io.formats import FORMAT_OF, SUFFIX_OF, SUFFIXES

_NUMBERED = re.compile(r"(.*)-\d{4,}")


@dataclass(frozen=True, slots=True)
class Job:
    """One input file, or for a book all of them. Names are relative to the output folder.

    The pages of a file that becomes several PNGs are `<numbered>-0001.png` and so on.
    """

    inputs: tuple[Path, ...]
    output: str
    numbered: str


@dataclass(frozen=True)
class Plan:
    """`unreadable` has the folders that could not be listed, and why."""

    folder: Path
    format: str
    jobs: list[Job]
    unreadable: dict[Path, str]


@dataclass(frozen=True)
class Ranges:
    """The pages that `--pages` names."""

    spans: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, text: str) -> "Ranges":
        spans = []
        for part in text.split(","):
            match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:([-\u2013])\s*([0-9]{0,9})\s*)?", part)
            first, last = (
                (int(match[1]), int(match[3] or sys.maxsize) if match[2] else int(match[1])) if match else (0, 0)
            )
            if not 1 <= first <= last:
                raise InputError(f"--pages takes pages from 1 and ranges, such as 1-20,35,40-, not '{part.strip()}'")
            spans.append((first, last))
        return cls(tuple(spans))

    def __contains__(self, number: int) -> bool:
        return any(first <= number <= last for first, last in self.spans)

    def goes_past(self, count: int) -> bool:
        return any(first > count or count < last < sys.maxsize for first, last in self.spans)


def make_plan(inputs: Sequence[Path], out: Path, wanted_format: str | None, stages: Path | None) -> Plan:
    ours = {os.path.realpath(path) for path in (out, stages) if path is not None}
    sources, unreadable = gather(
        inputs, lambda folder: os.path.realpath(folder) in ours or record.holds_only_results(folder)
    )
    if out.suffix.lower() in SUFFIXES and not out.is_dir():
        return Plan(out.parent, _format_of(out, wanted_format), [_one_file(inputs, list(sources), out)], unreadable)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, where an output folder is needed")
    if any(os.path.realpath(path) in ours for path in inputs):
        raise InputError("the output folder is also an input; choose another with -o")
    chosen = wanted_format or "png"
    return Plan(out, chosen, _name_outputs(sources, SUFFIX_OF[chosen]), unreadable)


def gather(inputs: Sequence[Path], skip: Callable[[Path], bool]) -> tuple[dict[Path, Path], dict[Path, str]]:
    """Each scan once, with its path relative to the input that holds it; and the folders that cannot be listed."""
    found: dict[str, tuple[Path, Path]] = {}
    unreadable: dict[Path, str] = {}
    for root in inputs:
        for path, relative in find_images(root, skip, unreadable.__setitem__).items():
            found.setdefault(os.path.normpath(path.absolute()), (path, relative))
    if not found:
        reasons = "".join(f"; {folder}: {reason}" for folder, reason in unreadable.items())
        raise InputError(f"no scans in {', '.join(map(str, inputs))}{reasons}")
    return dict(found.values()), unreadable


def _format_of(out: Path, wanted_format: str | None) -> str:
    implied = FORMAT_OF.get(out.suffix.lower())
    if implied is None:
        raise InputError(f"{out}: gpubin writes .png, .tif and .pdf")
    if wanted_format not in (None, implied):
        raise InputError(f"--format {wanted_format} contradicts the name {out.name}")
    return implied


def _one_file(inputs: Sequence[Path], sources: list[Path], out: Path) -> Job:
    if out.suffix.lower() == ".png" and (len(sources) > 1 or inputs[0].is_dir()):
        raise InputError(f"{out} names one PNG, so it takes one input file; give a folder, a .pdf or a .tif instead")
    target = os.path.realpath(out)
    others = [source for source in sources if os.path.realpath(source) != target]
    # A book may lie among its scans.
    if len(others) < len(sources) and not (others and record.Record(out.parent).current(out.name)):
        raise InputError(f"{out} is an input itself; inputs are never overwritten")
    return Job(tuple(sorted(others, key=natural_order)), out.name, out.stem)


def _key(name: str) -> str:
    """Names that some file system takes for the same."""
    return unicodedata.normalize("NFC", name).casefold()


def _name_outputs(sources: dict[Path, Path], suffix: str) -> list[Job]:
    stems = {source: relative.with_suffix("").as_posix() for source, relative in sources.items()}
    plain = dict(stems)
    fallbacks: tuple[Callable[[Path, list[Path]], str], ...] = (
        lambda source, group: sources[source].as_posix(),
        lambda source, group: _below_common_parent(source, group),
        lambda source, group: f"{stems[source]}~{group.index(source) + 1}",
    )
    for fallback in fallbacks:
        for group in _clashes(stems):
            stems |= {source: fallback(source, group) for source in group}
    for group in _clashes(stems):
        raise InputError(f"{group[0]} and {group[1]} would have the same output; rename one")
    for source, stem in stems.items():
        if stem != plain[source]:
            logging.getLogger("gpubin").warning(
                f"{source} shares its name with another input, so it gives {stem}{suffix}"
            )
    taken = {match[1] for stem in stems.values() if (match := _NUMBERED.fullmatch(_key(stem)))}
    return [Job((source,), stem + suffix, _free_prefix(stem, taken)) for source, stem in stems.items()]


def _clashes(stems: dict[Path, str]) -> list[list[Path]]:
    groups = defaultdict(list)
    for source, stem in stems.items():
        groups[_key(stem)].append(source)
    return [group for group in groups.values() if len(group) > 1]


def _below_common_parent(source: Path, group: list[Path]) -> str:
    parent = os.path.commonpath([path.parent.resolve() for path in group])
    return (source.parent.resolve() / source.name).relative_to(parent).as_posix()


def _free_prefix(stem: str, taken: set[str]) -> str:
    """The pages of book.tif must not land on the output of book-0001.jpg."""
    while _key(stem) in taken:
        stem += "-page"
    return stem
