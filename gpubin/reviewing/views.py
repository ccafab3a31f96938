"""What the front end is told of a page, in the report and in the served review alike. None of it holds a full path."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

import msgspec
import numpy as np

from gpubin import methods, pipeline, sharing
from gpubin.batch.entries import Place
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import legible
from gpubin.checking import flags
from gpubin.corrections.correction import SWITCHES, Correction
from gpubin.corrections.store import Corrections
from gpubin.framing.frame import Frame
from gpubin.io.scan import Scan
from gpubin.methods.params import spelled
from gpubin.pipeline import PageResult
from gpubin.reviewing import picks
from gpubin.reviewing.pages import Reviewed

Json = dict[str, Any]
THUMBNAIL = (300, 420)
_ALTERNATIVES = 4
# The mapping from a page to its scan is sent as a grid of so many points each way.
_GRID = 17


def listing(folder: Path, pages: Sequence[Reviewed], failed: Sequence[Reviewed], corrections: Corrections) -> Json:
    """Every page has a short row, so that a hundred thousand of them take a few megabytes."""

    def row(page: Reviewed) -> list[Any]:
        (file, number, scan, _), facts = page.place, page.facts
        corrected = corrections.of(scan.source.sha256, scan.number)
        bits = sum(1 << bit for bit, flag in enumerate(flags.FLAGS) if flag in (facts.flags or ()))
        known_by = picks.scan_of(page.place), facts.result, _scan_name(page), scan.side_of(facts)
        state = int(facts.result in corrected.right), int(corrected.correction.digest != scan.correction)
        return [legible(file), number, facts.doubt, bits, *known_by, *state, facts.width, facts.height, facts.left_out]

    def failure(page: Reviewed) -> Json:
        return {
            "output": legible(page.place.file),
            "page": page.place.number,
            "reason": without_paths(page.reason),
            "scanName": _scan_name(page),
        }

    whole, here = folder.resolve(), Path.cwd()
    return {
        "folder": legible(str(whole.relative_to(here)) if whole.is_relative_to(here) else whole.name),
        "worthALook": flags.WORTH_A_LOOK,
        "flags": flags.FLAGS,
        "books": sorted({legible(page.place.file) for page in (*pages, *failed) if page.in_book}),
        "rows": list(map(row, pages)),
        "failed": list(map(failure, failed)),
    }


def _scan_name(page: Reviewed) -> str:
    scan = page.place.scan
    name = legible(PurePath(scan.source.path).name)
    return f"{name}, page {scan.number}" if scan.source.pages > 1 else name


def without_paths(message: str | None) -> str | None:
    """A report is made to be sent, and where the files lie is nobody else's business."""
    return message and legible(re.sub(r"(?<![\w.])(?:[A-Za-z]:)?(?:[/\\][^/\\:;,]+)+[/\\]", "", message))


def processed(scan: Scan, run: RunSettings, correction: Correction, backend: str) -> dict[str | None, PageResult]:
    """The scan's pages by their sides, just as a run would make them."""
    run = run.with_options(stages=None)
    run = run.with_its_model() if Path(run.parameters.get("model", "")).is_file() else run

    def settings(side: str | None) -> pipeline.PageSettings:
        return run.for_a_page(correction, side)

    return sharing.on_backend(
        lambda chosen: pipeline.process(scan.pixels, settings, chosen, run.division(correction)), backend
    )


def image_of(page: PageResult, scan: Scan, run: RunSettings, correction: Correction, side: str | None) -> np.ndarray:
    """The page as its output would show it."""
    if run.command != "book":
        return page.image
    from gpubin.book import layers

    options, whole = run.corrected(correction, side).options, bool(correction.of_side(side).whole)
    made = layers.of(page, page.frame.resolution(run.resolution(scan.dpi)), options.keep_paper, whole)
    return made.ink if made.ground is None and made.colours is None else made.composed()


def geometry(frame: Frame) -> Json:
    height, width = frame.shape
    grid = np.stack(np.meshgrid(np.linspace(0, width, _GRID), np.linspace(0, height, _GRID)), -1)
    return {"width": width, "height": height, "corners": frame.corners, "grid": frame.to_scan(grid).round(1).tolist()}


def settings_of(run: RunSettings, correction: Correction, side: str | None) -> Json:
    """What the page is made with. `settings` is a pick that gives another page the same."""
    own, changes = run.corrected(correction, side), correction.of_side(side)
    switches = {key: getattr(own.options, key) for key in SWITCHES} | {"whole": bool(changes.whole)}
    if run.command != "book":
        del switches["whole"], switches["keep_paper"]
    given = {key: value for key, value in changes.set.get(own.method, {}).items() if key != "model"}
    return {
        "name": name_of(own),
        "settings": {"method": own.method, "set": given, **switches},
        "sensitivity": own.parameters.get("sensitivity"),
        "methods": list(methods.for_command(run.command)),
        "painted": msgspec.to_builtins(correction.marks),
    }


def name_of(settings: RunSettings) -> str:
    values = {key: settings.parameters[key] for key in settings.given}
    given = (f"{key}={PurePath(value).name if key == 'model' else spelled(value)}" for key, value in values.items())
    switches = (f"--{key.replace('_', '-')}" for key in ("invert", "keep_border") if getattr(settings.options, key))
    return legible(" ".join([settings.method, *given, *switches]))


def alternatives(place: Place, correction: Correction, side: str | None, more: Sequence[Json] = ()) -> list[Json]:
    """Picks that are worth trying on this page, each with another result than it has."""
    present = place.scan.settings.corrected(correction, side)

    def ideas() -> Iterator[Json]:
        assert place.facts
        if "inverted" in place.facts.chosen:
            yield {"set": {"negatives": False}} if present.method == "auto" else {"method": "auto"}
        elif flags.NEGATIVE in (place.facts.flags or ()):
            yield {"invert": not present.options.invert}
        yield from more
        same = {} if present.method == "auto" else {"method": "auto"}
        yield from (same | {"set": {"sensitivity": value}} for value in (0.5, 0.8, 0.2))
        yield from (
            {"method": name}
            for name in (["flatten", "tv-nlm"] if present.command == "enhance" else ["fair", "sauvola"])
        )

    def differs(pick: Json) -> bool:
        other = place.scan.settings.corrected(tried(correction, pick, place, side), side)
        return (other, other.parameters) != (present, present.parameters)

    return list(filter(differs, ideas()))[:_ALTERNATIVES]


def tried(correction: Correction, pick: Json, place: Place, side: str | None) -> Correction:
    return picks.changed(correction, picks.Pick.of({**pick, "output": ""}), place, side)
