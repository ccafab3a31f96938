"""A review as JSON, and as a report in one file, which holds all that it shows."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpubin import backends, pipeline
from gpubin.backends import threads
from gpubin.batch.source import legible
from gpubin.corrections.correction import Correction
from gpubin.corrections.store import Corrections
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.scan import Scan
from gpubin.report import html
from gpubin.reviewing import picks, views
from gpubin.reviewing.pages import Reviewed, result_of, scan_of
from gpubin.reviewing.views import Json
from gpubin.steps import strokes

JSON_VERSION = 1
REPORT_VERSION = 3
COMMAND = "review"
SCRIPTS = ("painter.js", "outline.js", "list.js")
# How many pages get each, unless the user says; fewer where they have so many pixels that the report would be slow.
_THUMBNAILS = (120, 350e6)
_CLOSE_LOOKS = (12, 36e6)
_OVERVIEW = (1200, 1200)
_THUMBNAILS_AT_ONCE = 4


def is_accepted(page: Reviewed, corrections: Corrections) -> bool:
    return page.facts.result in corrections.of(page.place.scan.source.sha256, page.place.scan.number).right


def by_doubt(pages: Sequence[Reviewed], corrections: Corrections) -> list[Reviewed]:
    return sorted(pages, key=lambda page: (is_accepted(page, corrections), -(page.facts.doubt or 0)))


def as_json(pages: Sequence[Reviewed], failed: Sequence[Reviewed], corrections: Corrections) -> str:
    def named(page: Reviewed) -> Json:
        return {
            "output": legible(page.place.file),
            "page": page.place.number,
            "input": legible(page.place.scan.source.path),
        }

    def row(page: Reviewed) -> Json:
        facts = {key: getattr(page.facts, key) for key in ("doubt", "flags", "ink", "border")}
        more = {"accepted": is_accepted(page, corrections), "note": page.note and legible(page.note)}
        return {
            **named(page),
            "corners": page.facts.frame.corners,
            **facts,
            **{key: more[key] for key in more if more[key]},
        }

    failures = [named(page) | {"reason": legible(page.reason or "")} for page in failed]
    return json.dumps(
        {"version": JSON_VERSION, "pages": list(map(row, by_doubt(pages, corrections))), "failed": failures}
    )


def as_html(
    folder: Path,
    pages: Sequence[Reviewed],
    failed: Sequence[Reviewed],
    corrections: Corrections,
    thumbnails: int | None,
    close_looks: int | None,
    backend: str,
) -> str:
    worst = by_doubt(pages, corrections)
    close = _affordable(worst, *_CLOSE_LOOKS) if close_looks is None else close_looks
    small = _affordable(worst, *_THUMBNAILS) if thumbnails is None else thumbnails
    # Memory must not grow with the cores. A method spreads one page over all of them by itself.
    found = [_details(folder, page, corrections, backend) for page in worst[:close]]
    with threads.limited_to(min(threads.available(), _THUMBNAILS_AT_ONCE)):
        found += threads.each(lambda page: _details(folder, page, corrections, None), worst[close:small])
    numbers = {page.place[:2]: number for number, page in enumerate(pages, 1)}
    details = {numbers[page.place[:2]]: each for page, each in zip(worst, found, strict=False)}
    data = {"version": REPORT_VERSION, "picksVersion": picks.VERSION, "details": details}
    return html.render(
        "review", COMMAND, data | views.listing(folder, pages, failed, corrections), *SCRIPTS, "saved.js"
    )


def _affordable(pages: Sequence[Reviewed], most: int, budget: float) -> int:
    sizes = np.cumsum([page.facts.width * page.facts.height for page in pages[:most]])
    return max(int((sizes <= budget).sum()), 1)


def _details(folder: Path, page: Reviewed, corrections: Corrections, backend: str | None) -> Json:
    """Make a page's thumbnails; and with a `backend`, all that is needed to look at it closely."""
    details: Json = {"thumbnails": {}, "note": views.without_paths(page.note)}
    try:
        result = result_of(folder, page.place)
        details["thumbnails"]["result"] = html.thumbnail_url(
            ~result if result.dtype == np.bool_ else result, views.THUMBNAIL
        )
        scan = scan_of(page.place.scan)
        details["thumbnails"]["scan"] = html.thumbnail_url(scan.pixels, views.THUMBNAIL)
        details |= {"corners": page.facts.frame.corners, "scanSize": scan.pixels.shape[1::-1]}
        correction = corrections.of(page.place.scan.source.sha256, page.place.scan.number).correction
        return details | ({"view": _close_look(page, scan, result, correction, backend)} if backend else {})
    except InputError as error:
        return details | {"note": details["note"] or views.without_paths(f"Not shown whole: {error}.")}


def _close_look(page: Reviewed, scan: Scan, result: np.ndarray, correction: Correction, backend: str) -> Json:
    facts, run, side = page.facts, page.place.scan.settings, page.place.scan.side_of(page.facts)
    samples = pixels.to_8bit(pipeline.cut(pixels.samples_of(scan.pixels), facts.frame, backends.select("cpu")))
    samples = ~samples if run.corrected(correction, side).options.invert != ("inverted" in facts.chosen) else samples
    nothing, choices = np.zeros(samples.shape[:2], np.bool_), []
    for pick in views.alternatives(page.place, correction, side):
        other = views.tried(correction, pick, page.place, side)
        made = pipeline.page(
            scan.pixels, facts.frame, run.with_options(stages=None).for_a_page(other, side), backends.select(backend)
        )
        image, name = views.image_of(made, scan, run, other, side), views.name_of(run.corrected(other, side))
        choices.append(
            {"name": name, "image": html.result_url(image), "doubt": made.rating and made.rating.doubt, "pick": pick}
        )
    shown = {
        "side": side,
        "scan": html.scan_url(samples, quality=80),
        "image": html.result_url(result),
        "strokes": html.ink_url(strokes.within(~nothing, samples, nothing)),
        "choices": choices,
    }
    return {
        "scanSize": scan.pixels.shape[1::-1],
        "overview": html.thumbnail_url(scan.pixels, _OVERVIEW),
        "turn": 90 * facts.frame.turns,
        "sides": [shown | views.geometry(facts.frame) | views.settings_of(run, correction, side)],
    }
