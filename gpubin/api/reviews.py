"""The public functions for finding a run's bad pages, and for mending them."""

import webbrowser
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpubin import backends
from gpubin.api.batch import AnyPath, Listener
from gpubin.backends.interface import MAX_PIXELS
from gpubin.batch import devices
from gpubin.batch.folder import Folder, correcting
from gpubin.batch.report import Failure, PageReport, Report
from gpubin.batch.run import Run
from gpubin.errors import InputError
from gpubin.io import files


class Review:
    """The `pages` of an output folder, the most doubtful first, and those that have `failed`."""

    def __init__(self, out: AnyPath, backend: str = "auto") -> None:
        from gpubin.reviewing import pages, report

        self._record, self._backend = pages.open_record(Path(out)), backends.requested(backend)
        self.folder, self._corrections = self._record.folder, self._record.corrections()
        self._pages, self._failed = pages.gather(self._record)
        worst = report.by_doubt(self._pages, self._corrections)
        self.pages = [PageReport.of(self.folder, page.place, self._corrections) for page in worst]
        self.failed = [Failure(page.name, page.reason or "") for page in self._failed]

    @property
    def worth_a_look(self) -> list[PageReport]:
        return [page for page in self.pages if page.worth_a_look]

    def to_json(self) -> str:
        """What `gpubin review --json` prints."""
        from gpubin.reviewing import report

        return report.as_json(self._pages, self._failed, self._corrections)

    def save(
        self, path: AnyPath, *, thumbnails: int | None = None, close_looks: int | None = None, overwrite: bool = False
    ) -> None:
        """Write the report, which is one HTML file that can be sent to others."""
        from gpubin.report import html
        from gpubin.reviewing import report

        html.check_destination(Path(path), report.COMMAND, overwrite)
        text = report.as_html(
            self.folder, self._pages, self._failed, self._corrections, thumbnails, close_looks, self._backend
        )
        files.save(Path(path), text.encode())

    def serve(self, port: int = 0, ready: Callable[[str], object] = webbrowser.open) -> None:
        """Serve the review on this machine until it is interrupted.

        `ready` is told its address; port 0 is any free one.
        """
        from gpubin.reviewing import mending, server

        server.serve(mending.Mending(self._record, self._backend), port, ready)


def review(out: AnyPath, backend: str = "auto") -> Review:
    """Rank the pages of a run's output folder, or of the folder that holds the file `out`, by their doubt."""
    return Review(out, backend)


def apply_picks(
    out: AnyPath,
    picks: AnyPath | Iterable[Mapping[str, Any]] = (),
    progress: Listener = None,
    *,
    backend: str = "auto",
    jobs: int | None = None,
) -> Report:
    """Save picks as corrections of their scans, and bring every output of the folder up to date with its corrections.

    `picks` is a file of them, or a list of what such a file holds. If one is wrong, none is applied.
    """
    from gpubin.batch.local import LocalPool
    from gpubin.reviewing import pages
    from gpubin.reviewing import picks as picking

    record, backend = pages.open_record(Path(out)), backends.requested(backend)
    given = picking.given(picks)
    try:
        with correcting(record) as corrections:
            verdicts = picking.apply(given, record, corrections)
        names = {
            each.method
            for own in corrections.scans.values()
            for each in (own.correction, *own.correction.sides.values())
        }
        names |= {page.settings.method for attempts in record.written.values() for page in attempts[-1].pages}
        pool = LocalPool(devices.choose(backend, filter(None, names)), jobs, MAX_PIXELS / 1e6)
        report = Run(Folder(record), pool, progress).update()
        with correcting(record) as corrections:
            picking.accept(verdicts, record, corrections)
    except OSError as error:
        raise InputError(f"cannot write to {record.folder}: {error.strerror}") from error
    if not verdicts:
        return report
    places = (place for name in record.written if (entry := record.current(name)) for place in entry.places())
    return replace(report, pages=[PageReport.of(record.folder, place, corrections) for place in places if place.facts])
