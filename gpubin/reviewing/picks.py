"""Picks: what a person says of an output's page in a review.

Each becomes part of the correction of that page's scan.
"""

import dataclasses
import hashlib
import logging
import os
import time
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from gpubin import methods
from gpubin.batch.entries import Place, ScanPage
from gpubin.batch.record import Record
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import Source, local_name
from gpubin.corrections.correction import SWITCHES, Changes, Correction, digest_of
from gpubin.corrections.painting import Mark
from gpubin.corrections.store import Corrections, name_of
from gpubin.errors import InputError
from gpubin.framing.frame import Frame, Points
from gpubin.io import files

VERSION = 3
_NAMING_THE_PAGE = ("output", "page", "scan", "result")
log = logging.getLogger("gpubin")


class Pick(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """docs/review.md explains each key. What is not said stays as it is, and null gives a key back to the run."""

    output: str
    page: int = 1
    scan: str | None = None
    result: str | None = None
    method: str | None = None
    set: dict[str, bool | int | float | str] | None = None
    invert: bool | None = None
    keep_border: bool | None = None
    channel: Literal["grey", "red", "green", "blue"] | None = None
    crop: bool | None = None
    deskew: bool | None = None
    dewarp: bool | None = None
    upright: bool | None = None
    keep_paper: bool | None = None
    whole: bool | None = None
    turn: Literal[0, 90, 180, 270] | UnsetType | None = UNSET
    split: bool | UnsetType | None = UNSET
    gutter: Points | UnsetType | None = UNSET
    corners: Points | UnsetType | None = UNSET
    marks: tuple[Mark, ...] = ()
    repaint: bool = False
    right: bool | None = None

    @classmethod
    def of(cls, plain: Any) -> "Pick":
        try:
            pick = msgspec.convert(plain, cls)
        except (msgspec.ValidationError, UnicodeError) as error:
            raise InputError(str(error)) from error
        if not plain.keys() - _NAMING_THE_PAGE:
            raise InputError("it needs a method, or something else to change")
        return pick


class Picks(NamedTuple):
    """They are `named` so in messages, and were `written` at that time."""

    each: Sequence[Any]
    named: str = "the picks"
    written: float | None = None
    version: int = VERSION


class _File(msgspec.Struct):
    version: int
    picks: list[Any]


class Verdict(NamedTuple):
    """A person's word on whether one side of a scan's page is `right`, as it comes out with the picks."""

    file: str
    scan: ScanPage
    side: str | None
    right: bool


def given(picks: str | os.PathLike[str] | Iterable[Any]) -> Picks:
    """Take picks from a file, or from a list of what such a file holds."""
    if not isinstance(picks, str | os.PathLike):
        return Picks(list(picks))
    file = files.read_json(Path(picks), _File, VERSION, "a file of picks")
    return Picks(file.picks, str(picks), Path(picks).stat().st_mtime, file.version)


def scan_of(place: Place) -> str | None:
    """What a page is known by, since its number changes when pages before it come or go."""
    source, half = place.scan.source, place.facts.half if place.facts else 0
    name = hashlib.sha256(f"{source.sha256} {place.scan.number}".encode()).hexdigest()[:8]
    return source.sha256 and name + (f"/{half}" if half else "")


def apply(picks: Picks, record: Record, corrections: Corrections) -> list[Verdict]:
    """Change the corrections in memory, or raise for the first pick that is wrong."""
    finder, verdicts = _Finder(record, corrections), list[Verdict]()
    said: dict[tuple[str, int], dict[str, Any]] = {}
    for number, plain in enumerate(picks.each, 1):
        try:
            pick = Pick.of(plain)
            place, side = finder.find(pick, digest := digest_of(msgspec.to_builtins(pick)))
            said[place[:2]] = _agreeing(said.get(place[:2], {}), plain)
            scan = identified(place.scan)
            before = corrections.of(scan.source.sha256, scan.number)
            pick = _with_defaults(pick, scan.settings.command) if picks.version < 3 else pick
            correction = changed(before.correction, pick, place, side)
        except InputError as error:
            raise InputError(f"{picks.named}: pick {number}: {error}") from error
        remembered = before.picks if pick.scan else tuple(dict.fromkeys([*before.picks, digest + (side or "")]))
        corrections.put(replace(before, name=name_of(scan.source.path), correction=correction, picks=remembered))
        if pick.right and _is_unseen(pick, place, picks.written or time.time()):
            if place.facts and place.facts.result not in before.right:
                log.warning(
                    f"{picks.named}: pick {number}: the page was redone since it was found right; look at it again"
                )
        elif pick.right is not None:
            verdicts.append(Verdict(place.file, scan, side, pick.right))
    return verdicts


def accept(verdicts: Sequence[Verdict], record: Record, corrections: Corrections) -> None:
    """Note the verdicts for the results that the picks have now given."""
    finder = _Finder(record, corrections)
    for file, scan, side, right in verdicts:
        corrected = corrections.of(scan.source.sha256, scan.number)
        for _, _, now, facts in finder.places(file):
            is_as_picked = now.key == scan.key and now.correction == corrected.correction.digest
            if facts and is_as_picked and (side is None or now.side_of(facts) in (side, None)):
                corrected = corrected.with_verdict(facts.result, right)
        corrections.put(corrected)


def identified(scan: ScanPage) -> ScanPage:
    """A record of version 1 has no digests."""
    if scan.source.sha256:
        return scan
    if not scan.source.is_untouched(Source.at(scan.source.path)):
        raise InputError(f"its scan, {scan.source.path}, cannot be read or has changed; run the command on it again")
    return dataclasses.replace(scan, source=scan.source.identified(scan.source.pages))


def changed(correction: Correction, pick: Pick, place: Place, side: str | None) -> Correction:
    """Give the correction with one pick more. Only what differs from the run's settings is kept."""
    run, frame = place.scan.settings, place.facts.frame if place.facts else None
    if (pick.whole or pick.keep_paper) and run.command != "book":
        raise InputError("only a page of `gpubin book` can be kept whole, or with its paper")
    try:
        correction = _repainted(correction, pick, frame if side else None)
        correction = _divided(correction, pick, run)
        if side is None or pick.split is False:
            return _with_settings(correction, pick, run, Changes())
        whole, own = replace(correction, sides={}), correction.sides.get(side, Changes())  # type: ignore[call-overload]
        sides: dict[Any, Changes] = {
            **correction.sides,
            side: _with_settings(own, pick, run.corrected(whole, side), whole),
        }
        return replace(correction, sides={name: each for name, each in sides.items() if each != Changes()})
    except ValueError as error:
        raise InputError(str(error)) from error


def _repainted(correction: Correction, pick: Pick, half: Frame | None) -> Correction:
    def is_dropped(mark: Mark) -> bool:
        if not (pick.repaint and half):
            return pick.repaint
        x, y = half.from_scan(np.mean(mark.points, axis=0))
        return bool(0 <= x < half.shape[1] and 0 <= y < half.shape[0])

    # A mark that is given again moves to the end, so that the same picks applied twice change nothing.
    kept = (mark for mark in correction.marks if mark not in pick.marks and not is_dropped(mark))
    return replace(correction, marks=(*kept, *pick.marks))


def _divided(correction: Correction, pick: Pick, run: RunSettings) -> Correction:
    """Apply what concerns the scan as a whole: its turn and its split."""
    if pick.upright is not None:
        correction = replace(correction, upright=None if pick.upright == run.options.upright else pick.upright)
    if pick.turn is not UNSET and pick.turn != correction.turn:
        # Corners say how a page is turned, so they turn with it. Those of a spread's sides no longer hold.
        if correction.corners and pick.turn is not None:
            frame = Frame(correction.corners)
            correction = replace(correction, corners=frame.turned((pick.turn // 90 - frame.turns) % 4).corners)
        correction = _undivided(replace(correction, turn=pick.turn))
    if pick.split is not UNSET:
        split = None if pick.split is False and not run.options.split else pick.split
        correction = replace(correction if split else _undivided(correction), split=split)
    if pick.gutter is not UNSET and pick.gutter != correction.gutter:
        correction = replace(
            _undivided(correction), gutter=pick.gutter, split=True if pick.gutter else correction.split
        )
    return correction


def _undivided(correction: Correction) -> Correction:
    sides = {side: replace(own, corners=None) for side, own in correction.sides.items()}
    return replace(correction, gutter=None, sides={side: own for side, own in sides.items() if own != Changes()})


def _with_settings(own: Any, pick: Pick, otherwise: RunSettings, under: Changes) -> Any:
    """`own` are the changes to a scan or to one side, which would `otherwise` have those settings."""
    usual = {key: getattr(otherwise.options, key) for key in SWITCHES} | {"whole": bool(under.whole)}
    said = {key: value for key in usual if (value := getattr(pick, key)) is not None}
    own = replace(own, **{key: None if value == usual[key] else value for key, value in said.items()})
    if pick.corners is not UNSET:
        own = replace(own, corners=pick.corners)
    if pick.method is None and pick.set is None:
        return own
    method = methods.find(pick.method or own.method or otherwise.method, methods.for_command(otherwise.command))
    given = ({} if pick.method else own.set.get(method.name, {})) | {
        key.lower(): value for key, value in (pick.set or {}).items()
    }
    values = vars(method.configure(given))
    base = (
        otherwise.parameters
        if method.name == otherwise.method
        else vars(method.configure(under.set.get(method.name, {})))
    )
    differing = {key: values[key] for key in given if values[key] != base[key]}
    if (model := differing.get("model")) and not os.path.isfile(model):
        if not base["model"]:
            raise InputError(f"there is no model {model}")
        del differing["model"]  # A report names the run's model as it was then called.
    parameters = {name: each for name, each in (own.set | {method.name: differing}).items() if each}
    return replace(own, method=None if method.name == otherwise.method else method.name, set=parameters)


def _with_defaults(pick: Pick, command: str) -> Pick:
    """Before version 3, a method's other parameters had their defaults, and not the run's values."""
    method = methods.for_command(command).get(pick.method or "")
    return replace(pick, set=vars(method.params()) | (pick.set or {})) if method else pick


def _agreeing(earlier: dict[str, Any], plain: dict[str, Any]) -> dict[str, Any]:
    if any(earlier[key] != plain[key] for key in earlier.keys() & plain.keys() - {*_NAMING_THE_PAGE, "marks"}):
        raise InputError("an earlier pick gives this page other settings")
    return earlier | plain


def _is_unseen(pick: Pick, place: Place, written: float) -> bool:
    if not place.facts:
        return True
    return pick.result != place.facts.result if pick.result else written < place.facts.made


class _Finder:
    """Finds the page that a pick means, and its side if it is half of a spread."""

    def __init__(self, record: Record, corrections: Corrections) -> None:
        self._record, self._places = record, dict[str, list[Place]]()
        self._remembered = {pick: key for key, each in corrections.scans.items() for pick in each.picks}

    def places(self, file: str) -> list[Place]:
        name = self._record.owners[file]
        if name not in self._places:
            self._places[name] = list(entry.places()) if (entry := self._record.current(name)) else []
        return self._places[name]

    def find(self, pick: Pick, digest: str) -> tuple[Place, str | None]:
        file = next((name for name in _spellings(pick.output) if name in self._record.owners), None)
        if not (file and (places := self.places(file))):
            raise InputError(f"{self._record.folder} has no unchanged result named {pick.output}")
        numbered = [place for place in places if place[:2] == (file, pick.page)]
        found = (
            self._by_scan(pick, numbered + places)
            if pick.scan
            else self._as_before(pick, digest, numbered + places) or numbered
        )
        if not found:
            gone = f"page {pick.page} of {file} is no longer the one that was picked; review it again"
            raise InputError(gone if pick.scan else f"{file} has no page {pick.page}")
        # A pick for a page that has been split since is for both of its halves.
        return found[0], None if pick.scan and "/" not in pick.scan else _side(found[0])

    def _by_scan(self, pick: Pick, places: list[Place]) -> list[Place]:
        exact = [
            place
            for place in places
            if scan_of(place) == pick.scan or (not scan_of(place) and place.number == pick.page)
        ]
        return exact or [place for place in places if (scan_of(place) or "")[:8] == str(pick.scan)[:8]]

    def _as_before(self, pick: Pick, digest: str, places: list[Place]) -> list[Place]:
        """A pick that was applied before goes to the same scan, whatever its page's number is now."""
        for side in ("", "left", "right"):
            if key := self._remembered.get(digest + side):
                own = [place for place in places if (place.scan.source.sha256, place.scan.number) == key]
                if not own and (pick.marks or pick.corners or pick.gutter):
                    raise InputError("it was made for a scan that has changed since; review the page again")
                return [place for place in own if _side(place) == side] or own
        return []


def _side(place: Place) -> str | None:
    return place.scan.side_of(place.facts) if place.facts else None


def _spellings(name: str) -> Iterator[str]:
    """Systems differ in how they store an accented letter, and in their slashes."""
    for spelling in (name, name.replace("\\", "/"), *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))):
        try:
            yield local_name(spelling)
        except UnicodeEncodeError:
            return
