"""Run records of earlier releases, as lines of today's format. No other module knows their formats.

Version 1 has a line for a whole input. Versions 2 and 3 keep what a review picked as the settings of an output's page;
that becomes a correction of its scan.
"""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from gpubin.batch.settings import KEYS, RunSettings
from gpubin.batch.source import Source, digest
from gpubin.corrections.correction import Correction, digest_of, overlaid
from gpubin.corrections.store import Corrected, Corrections, name_of

Json = dict[str, Any]
_FROM_A_REVIEW = ("corners", "whole", "marks", "halves")


def upgraded(line: Json) -> list[tuple[Json, list[Corrected]]]:
    """Convert a line to today's format. Gives each new line, with the corrections that it held."""
    lines = _from_version_1(line) if line["version"] == 1 else [line]
    return [_without_picks(each) for each in lines]


def merged(by_output: Iterable[list[Corrected]]) -> list[Corrected]:
    """A scan may have been picked in several outputs."""
    found = Corrections()
    for each in (each for own in by_output for each in own):
        before = found.of(each.sha256, each.page)
        found.put(
            replace(each, correction=overlaid(before.correction, each.correction), right=before.right + each.right)
        )
    return list(found.scans.values())


def _from_version_1(line: Json) -> Iterator[Json]:
    source = {"path": line["input"], "size": line["input_size"], "mtime_ns": line["input_mtime_ns"]}
    common = {**line, "inputs": [source | {"pages": max(len(line["pages"]), 1)}], "name": line["output"]}
    pages = [facts | {"input": 0, "page": number, "error": None} for number, facts in enumerate(line["pages"], 1)]
    if line["error"] is not None:
        yield common | {"pages": [{"input": 0, "page": 1, "error": line["error"]}], "files": [], "stage_files": []}
        return
    for index, file in enumerate(line["files"]):
        own = pages if len(line["files"]) == 1 else pages[index : index + 1]
        yield common | {
            "name": file["path"],
            "pages": own,
            "files": [file],
            "stage_files": [] if index else line["stage_files"],
        }


def _without_picks(line: Json) -> tuple[Json, list[Corrected]]:
    pages, found, finished = [], [], datetime.fromisoformat(line["finished"]).timestamp()
    for page in line["pages"]:
        made_with = page.get("settings") or {key: line[key] for key in KEYS}
        of_the_run = page["instead_of"] if page.get("picked") else made_with
        correction = msgspec.convert(_correction(made_with, of_the_run, "half" in page), Correction)
        new = page | {"settings": _plain(of_the_run), "correction": correction.digest, "made": finished}
        if page.get("picked"):
            del new["instead_of"]
        elif "instead_of" in page:
            new["instead_of"] = _plain(page["instead_of"])
        # Its pixels were not noted, so a result is known by how it was made.
        new["result"] = digest_of([json.dumps(made_with, sort_keys=True), page.get("half", 0)])
        pages.append(new)
        source = msgspec.convert(line["inputs"][page["input"]], Source)
        if (correction.digest or page.get("accepted")) and (sha256 := source.sha256 or _digest_now(source)):
            right = (new["result"],) if page.get("accepted") else ()
            found.append(Corrected(sha256, page["page"], name_of(source.path), correction, right))
    return line | _plain(line) | {"pages": pages}, found


def _digest_now(source: Source) -> str | None:
    return digest(source.path) if source.is_untouched(Source.at(source.path)) else None


def _plain(settings: Json) -> Json:
    options = {key: value for key, value in settings["options"].items() if key not in _FROM_A_REVIEW}
    return {key: settings[key] for key in KEYS} | {"options": options}


def _correction(made_with: Json, of_the_run: Json, is_split: bool) -> Json:
    options, run = made_with["options"], RunSettings.from_json(_plain(of_the_run))
    halves = options.get("halves", [])
    marks = [mark for each in (made_with, *halves) for mark in each["options"].get("marks", ())]
    correction = _changes(made_with, run) | {"marks": list({json.dumps(mark): mark for mark in marks}.values())}
    if run.options.split != options.get("split", False) and is_split == options.get("split", False):
        correction["split"] = is_split
    sides = ("right", "left") if options.get("right_to_left") else ("left", "right")
    own = {
        side: _changes(half, RunSettings.from_json(_plain(made_with)))
        for side, half in zip(sides, halves, strict=False)
    }
    return correction | {"sides": {side: changes for side, changes in own.items() if changes}}


def _changes(made_with: Json, run: RunSettings) -> Json:
    own, changes = RunSettings.from_json(_plain(made_with)), dict[str, Any]()
    if own.method != run.method:
        changes["method"], parameters = own.method, {key: own.parameters[key] for key in own.given}
    else:
        parameters = {key: value for key, value in own.parameters.items() if value != run.parameters[key]}
        if own.options.model == run.options.model:
            parameters.pop("model", None)
    for key in ("invert", "keep_border", "channel", "crop", "deskew"):
        if getattr(own.options, key) != getattr(run.options, key):
            changes[key] = getattr(own.options, key)
    changes |= {key: made_with["options"][key] for key in ("corners", "whole") if made_with["options"].get(key)}
    return changes | ({"set": {own.method: parameters}} if parameters else {})
