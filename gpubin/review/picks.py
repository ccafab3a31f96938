"""The file of picks that the report saves: for some pages, the settings to redo them with."""

import json
import unicodedata
from collections import defaultdict
from pathlib import Path
from typing import Any

from gpubin.batch import names, outputs
from gpubin.batch.outputs import Output
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Entry, Record
from gpubin.errors import InputError
from gpubin.io.pixels import CHANNELS

VERSION = 1
_SWITCHES = ("invert", "keep_border")
_KEYS = {"output", "page", "method", "set", "channel", *_SWITCHES}


def settings_of(recipe: Recipe) -> dict[str, Any]:
    options = {key: getattr(recipe, key) for key in (*_SWITCHES, "channel")}
    return {"method": recipe.method, "set": recipe.to_json()["given"], **options}


def read(path: Path, record: Record) -> list[Output]:
    """Every pick is checked before any is applied."""
    chosen: dict[str, dict[int, Recipe]] = defaultdict(dict)
    entries: dict[str, Entry] = {}
    for number, pick in enumerate(_load(path), 1):
        try:
            entry, position = _target(pick, record)
            recipe = _recipe(pick, entry.leaves[position].recipe)
            if chosen[entry.name].setdefault(position, recipe) != recipe:
                raise InputError("an earlier pick gives this page other settings")
        except InputError as error:
            raise InputError(f"{path}: pick {number}: {error}") from error
        entries[entry.name] = entry
    return [outputs.with_picks(entries[name], recipes) for name, recipes in chosen.items()]


def _load(path: Path) -> list[Any]:
    try:
        # Given bytes, `json` finds the encoding itself, with or without a byte-order mark.
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path} is not JSON in UTF-8 or UTF-16: {error}") from error
    if not (
        isinstance(content, dict) and type(content.get("version")) is int and isinstance(content.get("picks"), list)
    ):
        raise InputError(f"{path} is not a file of picks: it needs a version and a list of picks")
    if content["version"] > VERSION:
        raise InputError(f"{path} was written by a newer gpubin; upgrade to apply it")
    return list(content["picks"])


def _target(pick: Any, record: Record) -> tuple[Entry, int]:
    if not (isinstance(pick, dict) and isinstance(pick.get("output"), str) and isinstance(pick.get("method"), str)):
        raise InputError("it needs an output and a method")
    if unknown := sorted(pick.keys() - _KEYS):
        raise InputError(f"it has the unknown key '{unknown[0]}'")
    # Systems differ in how they store an accented letter.
    spellings = (pick["output"], *(unicodedata.normalize(form, pick["output"]) for form in ("NFC", "NFD")))
    entry, page = next(filter(None, map(record.current, map(names.local, spellings))), None), pick.get("page", 1)
    if entry is None:
        raise InputError(f"{record.folder} has no unchanged result named {pick['output']}")
    if type(page) is not int or not 1 <= page <= len(entry.leaves):
        raise InputError(f"{entry.name} has no page {page!r}")
    return entry, page - 1


def _recipe(pick: dict[str, Any], present: Recipe) -> Recipe:
    options = {key: pick.get(key, getattr(present, key)) for key in (*_SWITCHES, "channel")}
    if not isinstance(pick.get("set", {}), dict) or options["channel"] not in CHANNELS:
        raise InputError(f"set must hold names and values, and channel must be one of {', '.join(CHANNELS)}")
    if any(type(options[key]) is not bool for key in _SWITCHES):
        raise InputError(f"{' and '.join(_SWITCHES)} must be true or false")
    return Recipe.of(present.command, pick["method"], pick.get("set", {}), **options)
