"""Finding the scans under a path."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gpubin.errors import InputError
from gpubin.io.formats import SUFFIXES, UNSUPPORTED

_SYSTEM_FOLDERS = {"__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found"}
_NAMED = 3


def _refuse(folder: Path, reason: str) -> None:
    raise InputError(f"{folder}: {reason}")


def find_images(
    path: Path, skip: Callable[[Path], bool] = lambda folder: False, unreadable: Callable[[Path, str], None] = _refuse
) -> dict[Path, Path]:
    """The file `path`, or the scans below it outside the folders to `skip`; each with its relative path."""
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file or folder")
    if not path.is_dir():
        return {path: Path(path.name)}
    images, others, unsupported = {}, Counter[str](), defaultdict(list)
    for file in _walk(path, skip, unreadable, frozenset()):
        suffix = file.suffix.lower()
        if suffix in SUFFIXES:
            images[file] = file.relative_to(path)
        elif suffix in UNSUPPORTED:
            unsupported[UNSUPPORTED[suffix]].append(str(file.relative_to(path)))
        elif suffix != ".jsonl":
            others[suffix or "no extension"] += 1
    log = logging.getLogger("gpubin")
    for kind, names in unsupported.items():
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        log.warning(f"{path}: {kind} is unsupported, so these are left out: {', '.join(names[:_NAMED])}{more}")
    if others:
        kinds = ", ".join(f"{count} {suffix}" for suffix, count in others.most_common(8))
        log.info(f"{path}: ignoring files that are not scans: {kinds}")
    return images


def _walk(
    folder: Path, skip: Callable[[Path], bool], unreadable: Callable[[Path, str], None], above: frozenset[str]
) -> Iterator[Path]:
    real = os.path.realpath(folder)
    if real in above:  # A link back up the tree.
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        (unreadable if above else _refuse)(folder, f"cannot list the folder: {error.strerror}")
        return
    for entry in entries:
        if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
            continue
        path = folder / entry.name
        try:
            is_folder = entry.is_dir()
        except OSError as error:
            is_folder = False
            if path.suffix.lower() not in SUFFIXES:  # A scan's own turn will say what is wrong with it.
                logging.getLogger("gpubin").warning(f"{path}: cannot follow the link: {error.strerror}")
                continue
        if not is_folder:
            yield path
        elif not skip(path):
            yield from _walk(path, skip, unreadable, above | {real})


def natural_order(path: Path) -> tuple[Any, ...]:
    """A key that puts page2 before page10, and page1 before page1a."""
    names = (*path.parent.parts, path.stem)
    runs = (re.split(r"(\d+)", name.casefold()) for name in names)
    return [[int(run) if index % 2 else run for index, run in enumerate(each)] for each in runs], str(path)
