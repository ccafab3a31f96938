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
from typing import TypeVar

from msgspec.structs import replace

from gpubin.batch import record
from gpubin.batch.entries import Stamp
from gpubin.errors import InputError
from gpubin.io.discover import find_images, natural_order
from gpubin.io.formats import SUFFIX_OF, SUFFIXES, format_of

T = TypeVar("T")
# The names that the pages of a file, and the halves of a spread, are given.
_DERIVED = re.compile(r"(.*?)(-\d{4,})?(-[12]of2)?")
_HOW_TO_ADD = "To add scans to it, name only the new ones and give --add; or write another file with -o"


@dataclass(frozen=True, slots=True)
class Job:
    """One input file, or for a book all of them. Names are relative to the output folder.

    The pages of a file that becomes several PNGs are `<prefix>-0001.png` and so on, and those of a spread
    `<prefix>-1of2.png` and `<prefix>-2of2.png`.
    """

    inputs: tuple[Path, ...]
    output: str
    prefix: str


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
    try:
        is_a_file, exists = out.suffix.lower() in SUFFIXES and not out.is_dir(), out.exists()
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from error
    target = os.path.realpath(out)
    if any(os.path.realpath(path) in (target, stages and os.path.realpath(stages)) for path in inputs):
        if not is_a_file:
            raise InputError("the output folder is also an input; choose another with -o")
        raise InputError(f"{out} is an input itself, and inputs are never overwritten. {_HOW_TO_ADD}")
    sources, unreadable = gather(
        inputs, [out] if is_a_file else [], [each for each in (None if is_a_file else out, stages) if each]
    )
    if is_a_file:
        if wanted_format not in (None, format_of(out)):
            raise InputError(f"--format {wanted_format} contradicts the name {out.name}")
        if out.suffix.lower() == ".png" and (len(sources) > 1 or inputs[0].is_dir()):
            raise InputError(
                f"{out} names one PNG, so it takes one input file; give a folder, a .pdf or a .tif instead"
            )
        if any(os.path.realpath(source) == target for source in sources):
            raise InputError(f"{out} is among the scans, and inputs are never overwritten; choose another with -o")
        return Plan(
            out.parent, format_of(out), [Job(tuple(sorted(sources, key=natural_order)), out.name, out.stem)], unreadable
        )
    if exists and not out.is_dir():
        raise InputError(f"{out} is a file, where an output folder is needed")
    return Plan(out, wanted_format or "png", _name_outputs(sources, SUFFIX_OF[wanted_format or "png"]), unreadable)


def gather(
    inputs: Sequence[Path], outputs: Sequence[Path] = (), folders: Sequence[Path] = ()
) -> tuple[dict[Path, Path], dict[Path, str]]:
    """Find each scan once, with its path relative to the input that holds it; and the folders that cannot be listed.

    Our own results are no scans where they lie in a subfolder of results or beside their scans, or are `outputs` of
    this run or in its `folders`.
    """
    found: dict[str, tuple[Path, Path]] = {}
    unreadable: dict[Path, str] = {}
    for root in inputs:
        images = find_images(root, unreadable=unreadable.__setitem__)
        results = _results_among(images, root, outputs, folders) if root.is_dir() else set()
        for path in (path for path in images if path not in results):
            found.setdefault(os.path.normpath(path.absolute()), (path, images[path]))
    if not found:
        reasons = "".join(f"; {folder}: {reason}" for folder, reason in unreadable.items())
        raise InputError(f"no scans in {', '.join(map(str, inputs))}{reasons}")
    return dict(found.values()), unreadable


def evenly(items: Sequence[T], most: int) -> list[T]:
    """Take at most so many, from the first to the last."""
    count = min(most, len(items))
    return [items[index * (len(items) - 1) // max(count - 1, 1)] for index in range(count)]


def _results_among(images: dict[Path, Path], root: Path, outputs: Sequence[Path], folders: Sequence[Path]) -> set[Path]:
    real = {os.path.realpath(path): path for path in images}
    own, results = [os.path.realpath(path) for path in (*outputs, *folders)], set[str]()
    places = {root / folder for relative in images.values() for folder in relative.parents}
    for folder in {os.path.realpath(each) for each in (*places, *folders, *(path.parent for path in outputs))}:
        if not os.path.isfile(os.path.join(folder, record.NAME)):  # noqa: PTH118
            continue
        history, is_below = record.Record(Path(folder)), folder != os.path.realpath(root)
        results |= {os.path.realpath(Path(folder, name)) for name in history.side_files}
        for name, owner in history.owners.items():
            path, entry = os.path.realpath(Path(folder, name)), history.written[owner][-1]
            beside_its_scans = any(source.path in real for source in entry.sources)
            if path in own or folder in own or ((is_below or beside_its_scans) and history.wrote(name)):
                results.add(path)
            elif beside_its_scans and not Path(path).exists():  # It may have been renamed.
                results |= {each for each in real if each.endswith(name[-4:]) and _is_copy(each, entry.files[0])}
    return {path for name, path in real.items() if name in results}


def _is_copy(path: str, stamp: Stamp) -> bool:
    return replace(stamp, path=path).matches(Path())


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
    derived = (_DERIVED.fullmatch(_key(stem)) for stem in stems.values())
    taken = {match[1] for match in derived if match and (match[2] or match[3])}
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
    """The pages of book.tif must not land on the output of book-0001.jpg, nor those of a.jpg on that of a-1of2.jpg."""
    while _key(stem) in taken:
        stem += "-page"
    return stem
