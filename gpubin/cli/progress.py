"""A bar on a terminal, plain lines elsewhere, and the closing summary."""

import contextlib
import shlex
import sys
import time
from collections.abc import Callable, Iterator

import typer

from gpubin import BackendError, DiskFullError, Progress, Report
from gpubin.batch import record
from gpubin.cli.output import INTERRUPTED, SOME_FAILED, counted, say

_NAMED_FAILURES = 10


def follow(work: Callable[[Callable[[Progress], None]], Report]) -> None:
    """Show a run as it goes. Exits unless all went well."""
    started, so_far, status = time.perf_counter(), list[Report](), 0

    def heard(now: Progress) -> None:
        so_far[:] = [now.report]
        if (page := now.page) and (page.chosen or not bar):
            chosen = " ".join(f"{key}={value:g}" for key, value in page.chosen.items())
            details = f"{page.seconds:.2f} s on {page.backend}" + (f", chose {chosen}" if chosen else "")
            say(f"[{now.done}/{now.total}] {now.subject} -> {page.output} ({details})")
        if bar:
            bar(now.done, now.total, now.report.done / (time.perf_counter() - started))

    try:
        with _bar() as bar:
            so_far[:] = [work(heard)]
    except (DiskFullError, BackendError) as error:
        if isinstance(error, BackendError) and not so_far:
            raise
        say(f"error: {error}")
        status = SOME_FAILED
    except KeyboardInterrupt:
        say("interrupted; run the same command again to resume")
        status = INTERRUPTED
    for report in so_far:
        _summarise(report, time.perf_counter() - started)
    if status or so_far[0].failed:
        raise typer.Exit(status or SOME_FAILED)


@contextlib.contextmanager
def _bar() -> Iterator[Callable[[int, int, float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    rate, left = progress.TextColumn("pages, {task.description} pages/s,"), progress.TimeRemainingColumn()
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), rate, left, progress.TextColumn("left")
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, speed_estimate_period=300
    ) as bar:
        task = bar.add_task("0.0", total=None)
        yield lambda done, total, rate: bar.update(task, completed=done, total=total, description=f"{rate:.1f}")


def _summarise(report: Report, seconds: float) -> None:
    counts = f"{report.done} done, {report.skipped} skipped as up to date, {len(report.failed)} failed"
    resumed = f"; {counted(report.resumed, 'page')} kept from an interrupted run" if report.resumed else ""
    say(f"{counts}; {counted(report.done, 'page')} in {seconds:.1f} s, {report.done / seconds:.2f} a second{resumed}")
    if (failed := [each.subject for each in report.failed]) and len(failed) + len(report.pages) > 1:
        more = f" and {len(failed) - _NAMED_FAILURES} more" if len(failed) > _NAMED_FAILURES else ""
        say(f"failed: {', '.join(failed[:_NAMED_FAILURES])}{more}; the reasons are in {report.folder / record.NAME}")
    if report.with_own_settings:
        say(f"{counted(report.with_own_settings, 'page')} kept settings of their own; --overwrite resets them")
    if report.pages:
        doubtful = len(report.worth_a_look)
        command = shlex.join(["gpubin", "review", str(report.folder)])
        say(f"{counted(doubtful, 'page')} {'deserves' if doubtful == 1 else 'deserve'} a look: {command}")
