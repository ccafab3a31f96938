"""Finished pages of a TIFF or a PDF that is not yet whole. They outlast a killed run, for the next one."""

import contextlib
import hashlib
import json
import os
import shutil
from pathlib import Path
from typing import Any

from gpubin.batch.record import Leaf

FOLDER = ".gpubin-pages"


def _key(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]


def folder_for(home: Path, name: str) -> Path:
    return home.absolute() / FOLDER / _key(name)


def path_for(home: Path, name: str, leaf: Leaf) -> Path:
    source, settings = leaf.source, leaf.recipe.to_json() | {"given": None}
    return folder_for(home, name) / _key(
        source.sha256 or (source.path, source.size, source.mtime_ns), leaf.page, settings
    )


def contents(facts: dict[str, Any], data: bytes) -> list[bytes]:
    return [json.dumps(facts).encode() + b"\n", data]


def keep(partial: Path, piece: Path) -> None:
    # Another run may finish a book at this very moment, and remove the folders that it leaves empty.
    for last_try in (False, False, True):
        try:
            piece.parent.mkdir(parents=True, exist_ok=True)
            partial.replace(piece)
            return
        except FileNotFoundError:
            if last_try:
                raise


def facts_in(path: Path) -> dict[str, Any] | None:
    try:
        with path.open("rb") as file:
            return dict(json.loads(file.readline()))
    except (OSError, ValueError):
        return None


def data_in(path: Path) -> bytes:
    return path.read_bytes().partition(b"\n")[2]


def discard(home: Path, name: str) -> None:
    if os.path.isdir(home / FOLDER):  # noqa: PTH112
        shutil.rmtree(folder_for(home, name), ignore_errors=True)
        with contextlib.suppress(OSError):
            (home / FOLDER).rmdir()
