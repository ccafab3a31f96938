"""What the served review can do with a folder. A page is known by its number, in the order of the folder's books."""

import contextlib
import json
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np
from msgspec.structs import replace

from gpubin.batch import limits
from gpubin.batch.entries import Place, ScanPage
from gpubin.batch.folder import correcting
from gpubin.batch.page import identity_of
from gpubin.batch.record import Record
from gpubin.corrections.correction import Correction
from gpubin.corrections.store import Corrected, Corrections, name_of
from gpubin.errors import InputError
from gpubin.io import files
from gpubin.io.scan import Scan
from gpubin.report import html
from gpubin.reviewing import pages, picks, views
from gpubin.reviewing.views import Json

_UNDO = ".gpubin-undo.json"
_UNDO_VERSION = 1
_MOST_STEPS = 200
_OVERVIEW = (2000, 2000)


class Target(msgspec.Struct, frozen=True):
    """A page by its `number`; or where pages have come or gone since it was listed, by its `scan`."""

    number: int
    scan: str | None = None
    side: Literal["left", "right"] | None = None


class _Step(msgspec.Struct):
    """The scans' pages that one action changed."""

    before: list[Corrected]
    after: list[Corrected]


class _History(msgspec.Struct):
    version: int
    steps: list[_Step]


class Mending:
    """Threads may share it. Only the last scan stays in memory."""

    def __init__(self, record: Record, backend: str) -> None:
        self.folder, self._record, self.backend = record.folder, record, backend
        self._lock, self._listed_at = threading.RLock(), -1
        self._pages: list[pages.Reviewed] = []
        self._failed: list[pages.Reviewed] = []
        self._last_scan: tuple[object, Scan] | None = None

    def listing(self) -> Json:
        with self._lock:
            self._listed_at = -1
            self._catch_up()
            return views.listing(self.folder, self._pages, self._failed, self._record.corrections())

    def _catch_up(self) -> None:
        self._record.refresh()
        if self._listed_at != self._record.length:
            (self._pages, self._failed), self._listed_at = pages.gather(self._record), self._record.length

    def _find(self, target: Target) -> tuple[Place, Corrected]:
        with self._lock:
            self._catch_up()
            numbered = self._pages[target.number - 1 : target.number] if target.number > 0 else []
            for page in (*numbered, *self._pages) if target.scan else numbered:
                if not target.scan or (picks.scan_of(page.place) or "")[:8] == target.scan[:8]:
                    scan = picks.identified(page.place.scan)
                    return page.place._replace(scan=scan), self._record.corrections().of(
                        scan.source.sha256, scan.number
                    )
        raise InputError(f"there is no page {target.number} any more; load the list again")

    def _scan(self, page: ScanPage) -> Scan:
        last, key = self._last_scan, (page.source.sha256, page.number)
        if not last or last[0] != key:
            self._last_scan = None
            limits.give_back_freed_memory()
            last = self._last_scan = key, pages.scan_of(page)
        return last[1]

    def picture(self, target: Target, kind: str) -> bytes:
        """A JPEG: a thumbnail of its `scan` or of its stored `result`, or a large `overview` of its scan."""
        place, _ = self._find(target)
        assert place.facts
        if kind == "overview":
            return html.thumbnail(self._scan(place.scan).pixels, _OVERVIEW)
        if kind == "scan":
            return html.thumbnail(pages.scan_of(place.scan).pixels, views.THUMBNAIL)
        scale = min(2 * views.THUMBNAIL[1] / max(place.facts.height, place.facts.width), 1)
        shape = max(round(scale * place.facts.height), 1), max(round(scale * place.facts.width), 1)
        result = pages.result_of(self.folder, place, shape)
        return html.thumbnail(~result if result.dtype == np.bool_ else result, views.THUMBNAIL)

    def view(self, target: Target) -> Json:
        """The scan's pages as they come out with its correction, whether or not the outputs are up to date."""
        place, corrected = self._find(target)
        run, correction, scan = place.scan.settings, corrected.correction, self._scan(place.scan)
        made, sides = views.processed(scan, run, correction, self.backend), list[Json]()
        taught = [{"method": "auto", "set": {"model": path.name}} for path in self._models()[-1:]]
        for side, page in made.items():
            assert page.rating
            result, ideas = (
                identity_of(page, run.command),
                views.alternatives(place, correction, side, list(map(self._resolved, taught))),
            )
            shown = {
                "side": side,
                "scan": html.scan_url(page.samples, quality=85),
                "image": html.result_url(views.image_of(page, scan, run, correction, side)),
                "doubt": page.rating.doubt,
                "flags": page.rating.flags,
                "marks": page.rating.left_out,
                "result": result,
                "right": result in corrected.right,
                "ideas": [taught[0] if "model" in each.get("set", {}) else each for each in ideas],
            }
            sides.append(shown | views.geometry(page.frame) | views.settings_of(run, correction, side))
        turn, pending = 90 * next(iter(made.values())).frame.turns, correction.digest != place.scan.correction
        return {
            "scanSize": scan.pixels.shape[1::-1],
            "turn": turn,
            "gutter": correction.gutter,
            "pending": pending,
            "sides": sides,
        }

    def alternative(self, target: Target, pick: Json) -> Json:
        """What a pick would give. Nothing is saved."""
        place, corrected = self._find(target)
        run, scan = place.scan.settings, self._scan(place.scan)
        other = views.tried(corrected.correction, self._resolved(pick), place, target.side)
        made = views.processed(scan, run, other, self.backend)
        side = target.side if target.side in made else next(iter(made))
        image, rating = views.image_of(made[side], scan, run, other, side), made[side].rating
        return {
            "name": views.name_of(run.corrected(other, side)),
            "image": html.result_url(image),
            "doubt": rating and rating.doubt,
        }

    def _models(self) -> list[Path]:
        return sorted(self.folder.glob("*.npz"), key=lambda path: path.stat().st_mtime_ns)

    def _resolved(self, pick: Json) -> Json:
        """A request may name a model in the folder, and no other file."""
        given = {key.lower(): value for key, value in (picks.Pick.of({**pick, "output": ""}).set or {}).items()}
        if not given.get("model"):
            return pick
        if not (found := [path for path in self._models() if path.name == given["model"]]):
            raise InputError("the folder has no model of that name")
        return pick | {"set": given | {"model": str(found[0])}}

    def correct(self, targets: Sequence[Target], plain: Json) -> None:
        """Save one pick for all of these pages, as one step that can be undone."""
        pick = picks.Pick.of({**self._resolved(plain), "output": ""})
        with self._correcting() as (corrections, steps):
            before = dict[object, Corrected]()
            for target in targets:
                place, _ = self._find(target)
                own = corrections.of(place.scan.source.sha256, place.scan.number)
                before.setdefault((own.sha256, own.page), own)
                own = replace(
                    own,
                    name=name_of(place.scan.source.path),
                    correction=picks.changed(own.correction, pick, place, target.side),
                )
                corrections.put(
                    own.with_verdict(pick.result, pick.right) if pick.result and pick.right is not None else own
                )
            steps.append(
                _Step(list(before.values()), [corrections.of(each.sha256, each.page) for each in before.values()])
            )

    def undo(self, target: Target) -> int:
        """Take back the last step that changed this page, on each page that is still as it left it.

        Gives their count.
        """
        with self._correcting() as (corrections, steps):
            _, own = self._find(target)
            last = next((step for step in reversed(steps) if any(_same_page(each, own) for each in step.after)), None)
            pairs = list(zip(last.before, last.after, strict=True)) if last else []
            undone = [
                (before, after)
                for before, after in pairs
                if _state(corrections.of(after.sha256, after.page)) == _state(after)
            ]
            if not (last and any(_same_page(after, own) for _, after in undone)):
                raise InputError("there is nothing to undo on this page")
            for before, _ in undone:
                corrections.put(before)
            rest = [pair for pair in pairs if pair not in undone]
            last.before, last.after = [before for before, _ in rest], [after for _, after in rest]
            return len(undone)

    @contextlib.contextmanager
    def _correcting(self) -> Iterator[tuple[Corrections, list[_Step]]]:
        path = self.folder / _UNDO
        try:
            with self._lock, correcting(self._record) as corrections:
                steps = []
                with contextlib.suppress(InputError):  # Without it, only undoing is lost.
                    steps = files.read_json(path, _History, _UNDO_VERSION, "a history").steps
                yield corrections, steps
                kept = [step for step in steps if list(map(_state, step.before)) != list(map(_state, step.after))]
                files.save(path, json.dumps(msgspec.to_builtins(_History(_UNDO_VERSION, kept[-_MOST_STEPS:]))).encode())
        except OSError as error:
            raise InputError(f"cannot write to the folder: {error.strerror}") from error


def _same_page(one: Corrected, other: Corrected) -> bool:
    return (one.sha256, one.page) == (other.sha256, other.page)


def _state(corrected: Corrected) -> tuple[Correction, tuple[str, ...]]:
    return corrected.correction, corrected.right
