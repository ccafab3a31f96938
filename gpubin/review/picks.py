"""The file of picks that the report saves: for some pages, their settings, what was painted, or that they are right."""

import hashlib
import json
import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gpubin import painting
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Entry, Leaf, Record
from gpubin.batch.source import local_name
from gpubin.errors import InputError
from gpubin.framing import Corners
from gpubin.io.pixels import CHANNELS

VERSION = 2
_SWITCHES = ("invert", "keep_border", "crop", "deskew", "split", "whole")
_KEYS = {"output", "page", "scan", "method", "set", "channel", "corners", "marks", "repaint", "right", *_SWITCHES}
# Far beyond any scan, and within what OpenCV draws.
_FARTHEST, _WIDEST_BRUSH = 1e7, 10_000


@dataclass(frozen=True)
class Pick:
    """For the leaf at `index` in an output, or for one `half` of it. `right` is None if the pick does not say."""

    entry: Entry
    index: int
    half: int
    recipe: Recipe
    right: bool | None


def settings_of(recipe: Recipe) -> dict[str, Any]:
    options = {key: getattr(recipe, key) for key in ("invert", "keep_border", "channel")}
    return {"method": recipe.method, "set": recipe.to_json()["given"], **options}


def scan_of(leaf: Leaf, half: int) -> str | None:
    """What a page is known by, since its number changes when pages before it come or go."""
    name = hashlib.sha256(f"{leaf.source.sha256} {leaf.page}".encode()).hexdigest()[:8]
    return leaf.source.sha256 and name + (f"/{half}" if half else "")


def read(path: Path, record: Record) -> list[Pick]:
    """Every pick is checked before any is applied."""
    picks: dict[tuple[str, int, int], Pick] = {}
    pages = _Pages(record)
    for number, given in enumerate(_load(path), 1):
        try:
            entry, index, half = pages.find(_checked(given))
            pick = Pick(
                entry, index, half, _recipe(given, entry.leaves[index].recipe.of_half(half)), given.get("right")
            )
            earlier = picks.setdefault((entry.name, index, half), pick)
            if (earlier.recipe, earlier.right) != (pick.recipe, pick.right):
                raise InputError("an earlier pick gives this page other settings")
        except InputError as error:
            raise InputError(f"{path}: pick {number}: {error}") from error
    return list(picks.values())


def by_output(picks: Iterable[Pick]) -> list[tuple[Entry, dict[int, Recipe]]]:
    """Each output with the new recipes of its leaves."""
    entries, recipes = dict[str, Entry](), defaultdict[str, dict[int, Recipe]](dict)
    # A spread is joined last, so that it keeps what was painted on either page.
    for pick in sorted(picks, key=lambda pick: not pick.recipe.split):
        entries[pick.entry.name], own = pick.entry, recipes[pick.entry.name]
        own[pick.index] = _with_half(own.get(pick.index, pick.entry.leaves[pick.index].recipe), pick)
    return [(entries[name], own) for name, own in recipes.items()]


def _with_half(spread: Recipe, pick: Pick) -> Recipe:
    if not pick.half:
        return pick.recipe
    if not pick.recipe.split:
        marks = dict.fromkeys([*spread.of_half(3 - pick.half).marks, *pick.recipe.marks])
        kept = pick.recipe.corners != spread.of_half(pick.half).corners
        return replace(pick.recipe, marks=tuple(marks), corners=pick.recipe.corners if kept else None)
    halves = tuple(pick.recipe if half == pick.half else spread.of_half(half) for half in (1, 2))
    return spread if halves == (spread, spread) else replace(spread, halves=halves)


def _load(path: Path) -> list[Any]:
    try:
        # Given bytes, `json` finds the encoding itself, with or without a byte-order mark.
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path} is not JSON in UTF-8 or UTF-16: {error}") from error
    except RecursionError:
        raise InputError(f"{path} is not a file of picks: it is nested far too deeply") from None
    if not (
        isinstance(content, dict) and type(content.get("version")) is int and isinstance(content.get("picks"), list)
    ):
        raise InputError(f"{path} is not a file of picks: it needs a version, as a whole number, and a list of picks")
    if content["version"] > VERSION:
        raise InputError(f"{path} was written by a newer gpubin; upgrade to apply it")
    return list(content["picks"])


def _checked(pick: Any) -> dict[str, Any]:
    if not (isinstance(pick, dict) and isinstance(pick.get("output"), str)):
        raise InputError("it needs an output")
    if unknown := sorted(pick.keys() - _KEYS):
        raise InputError(f"it has the unknown key '{unknown[0]}'")
    if not pick.keys() - {"output", "page", "scan"}:
        raise InputError("it needs a method, or something else to change")
    kinds = {
        "page": (int, "a whole number, without quotes"),
        "set": (dict, "names and values"),
        "marks": (list, "a list"),
    }
    kinds |= dict.fromkeys(("method", "scan", "channel"), (str, "text"))
    kinds |= dict.fromkeys((*_SWITCHES, "repaint", "right"), (bool, "true or false"))
    for key, (kind, words) in kinds.items():
        if key in pick and type(pick[key]) is not kind:
            raise InputError(f"{key} must be {words}")
    if pick.get("channel", "grey") not in CHANNELS:
        raise InputError(f"channel must be one of {', '.join(CHANNELS)}")
    if any(isinstance(value, list | dict) for value in pick.get("set", {}).values()):
        raise InputError("set must hold names and plain values")
    return pick


class _Pages:
    """Finds the page that a pick means: its output, the index of its leaf, and its half."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self._known: dict[str, tuple[Entry, dict[tuple[str, int], tuple[int, int]]]] = {}

    def find(self, pick: dict[str, Any]) -> tuple[Entry, int, int]:
        file, number = self._file(pick["output"]), pick.get("page", 1)
        name = self.record.owners[file]
        if name not in self._known:
            if (entry := self.record.current(name)) is None:
                raise InputError(f"{self.record.folder} has no unchanged result named {pick['output']}")
            self._known[name] = entry, {page[:2]: (page[2], page[3].get("half", 0)) for page in entry.pages()}
        entry, places = self._known[name]
        place, scan = places.get((file, number)), pick.get("scan")
        if place and (not scan or scan_of(entry.leaves[place[0]], place[1]) in (None, scan)):
            return entry, *place
        if not scan:
            raise InputError(f"{file} has no page {number}")
        found = [(index, half) for index, half in places.values() if scan_of(entry.leaves[index], half) == scan]
        # A spread that has been joined since.
        found += [
            each for each in places.values() if "/" in scan and scan_of(entry.leaves[each[0]], each[1]) == scan[:-2]
        ]
        if len(found) != 1:
            raise InputError(f"page {number} of {file} is no longer the one that was picked; review it again")
        return entry, *found[0]

    def _file(self, output: str) -> str:
        # Systems differ in how they store an accented letter.
        spellings = (output, *(unicodedata.normalize(form, output) for form in ("NFC", "NFD")))
        try:
            return next(name for name in map(local_name, spellings) if name in self.record.owners)
        except (StopIteration, UnicodeEncodeError):
            raise InputError(f"{self.record.folder} has no unchanged result named {output}") from None


def _recipe(pick: dict[str, Any], present: Recipe) -> Recipe:
    recipe = replace(present, **{key: pick[key] for key in (*_SWITCHES, "channel") if key in pick})
    if "method" in pick:
        recipe = recipe.with_method(pick["method"], pick.get("set", {}))
    elif "set" in pick:
        recipe = recipe.with_method(present.method, present.to_json()["given"] | pick["set"])
    if recipe.whole and recipe.command != "book":
        raise InputError("only a page of `gpubin book` can be kept whole")
    if "corners" in pick:
        recipe = replace(recipe, corners=None if pick["corners"] is None else _points(pick["corners"], "corners", 4, 4))
    new = tuple(map(_mark, pick.get("marks", ())))
    # Applying the same picks twice changes nothing.
    old = set() if pick.get("repaint") else set(present.marks) - set(new)
    return replace(recipe, marks=(*(mark for mark in present.marks if mark in old), *new))


def _mark(given: Any) -> painting.Mark:
    if not (
        isinstance(given, dict) and given.get("kind") in painting.KINDS and given.keys() <= {"kind", "points", "radius"}
    ):
        raise InputError(f"a mark has a kind ({', '.join(painting.KINDS)}), points, and for a brush a radius")
    radius = given.get("radius", 0)
    if not (_is_number(radius) and 0 <= radius <= _WIDEST_BRUSH):
        raise InputError(f"a mark's radius is a number of pixels, up to {_WIDEST_BRUSH}")
    return painting.Mark(
        given["kind"], _points(given.get("points"), "a mark's points", 1 if radius else 3), float(radius)
    )


def _points(given: Any, what: str, fewest: int, most: float = math.inf) -> Corners:
    listed = isinstance(given, list) and fewest <= len(given) <= most
    if not (listed and all(isinstance(each, list) and len(each) == 2 and all(map(_is_number, each)) for each in given)):
        raise InputError(f"{what} must be {'at least ' * (most > fewest)}{fewest} of [x, y], in the scan's pixels")
    return tuple((float(x), float(y)) for x, y in given)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _FARTHEST
