"""Finding the scans under a path."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from gpubin.errors import InputError

SUFFIXES = {
    *(
        ".tif",
        ".tiff",
        ".pdf",
        ".png",
        ".jpg",
        ".jpeg",
        ".jpe",
        ".jfif",
        ".jp2",
        ".j2k",
        ".j2c",
        ".jpx",
        ".jpf",
    ),
    *(".bmp", ".gif", ".webp", ".pnm", ".pbm", ".pgm", ".ppm"),
}
_SYSTEM_FOLDERS = {"__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found"}


def find_images(path: Path, skip: Callable[[Path], bool] = lambda folder: False) -> dict[Path, Path]:
    """The file `path`, or the scans below it outside the folders to `skip`; each with its relative path."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if not path.is_dir():
        return {path: Path(path.name)}
    images, others = {}, Counter[str]()
    for file in _walk(path, skip, frozenset()):
        if file.suffix.lower() in SUFFIXES:
            images[file] = file.relative_to(path)
        elif file.suffix.lower() != ".jsonl":
            others[file.suffix.lower() or "no extension"] += 1
    if others:
        kinds = ", ".join(f"{count} {suffix}" for suffix, count in others.most_common(8))
        logging.getLogger("gpubin").info(f"{path}: ignoring files that are not scans: {kinds}")
    return images


def _walk(folder: Path, skip: Callable[[Path], bool], above: frozenset[Path]) -> Iterator[Path]:
    real = folder.resolve()
    if real in above:  # A link back up the tree.
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot list the folder: {error.strerror}") from error
    for entry in entries:
        if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
            continue
        if not entry.is_dir():
            yield folder / entry.name
        elif not skip(folder / entry.name):
            yield from _walk(folder / entry.name, skip, above | {real})
