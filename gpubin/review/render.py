"""A review as JSON, and as a report."""

import json
import shlex
from pathlib import Path
from typing import Any

from gpubin.batch.source import legible
from gpubin.rating import flags
from gpubin.report import html
from gpubin.review import picks
from gpubin.review.pages import Reviewed

JSON_VERSION, REPORT_VERSION, COMMAND = 1, 2, "review"


def as_json(pages: list[Reviewed], failed: list[Reviewed]) -> str:
    def row(page: Reviewed) -> dict[str, Any]:
        facts = {key: page.facts.get(key) for key in ("doubt", "flags", "ink", "border")}
        return {
            "output": legible(page.output),
            "page": page.page,
            "input": legible(page.leaf.source.path),
            "corners": page.frame.corners,
            **facts,
            **({"accepted": True} if page.facts.get("accepted") else {}),
            **({"note": legible(page.note)} if page.note else {}),
        }

    return json.dumps({"version": JSON_VERSION, "pages": list(map(row, pages)), "failed": list(map(_failure, failed))})


def _failure(page: Reviewed) -> dict[str, Any]:
    return {
        "output": legible(page.output),
        "page": page.page,
        "input": legible(page.leaf.source.path),
        "reason": legible(page.reason or ""),
    }


def as_report(folder: Path, pages: list[Reviewed], failed: list[Reviewed], details: list[dict[str, Any]]) -> str:
    """Every page has a short row, so that a hundred thousand of them take a few megabytes."""

    def row(page: Reviewed) -> list[Any]:
        bits = sum(1 << bit for bit, flag in enumerate(flags.FLAGS) if flag in page.facts["flags"])
        scan = picks.scan_of(page.leaf, page.facts.get("half", 0))
        return [legible(page.output), page.page, page.facts["doubt"], bits, scan, int(page.facts.get("accepted", 0))]

    data = {
        "version": REPORT_VERSION,
        "picksVersion": picks.VERSION,
        "folder": legible(str(folder)),
        "command": legible(shlex.join(["gpubin", "review", str(folder.resolve()), "--apply", "gpubin-picks.json"])),
        "worthALook": flags.WORTH_A_LOOK,
        "flags": flags.FLAGS,
        "books": sorted({legible(page.output) for page in (*pages, *failed) if page.in_book}),
        "rows": list(map(row, pages)),
        "details": [each | {"note": each["note"] and legible(each["note"])} for each in details],
        "failed": [_failure(page) | {"note": legible(page.leaf.source.path)} for page in failed],
    }
    return html.render("review", COMMAND, data, "painter.js", "outline.js", "picks.js")
