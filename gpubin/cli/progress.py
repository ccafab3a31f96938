"""A bar on a terminal, plain lines elsewhere, and the closing summary."""

import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpubin.batch import record
from gpubin.batch.runner import DiskFullError, Tally
from gpubin.cli.output import INTERRUPTED, SOME_FAILED, say
from gpubin.errors import BackendError

_NAMED_FAILURES = 10


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


class Progress:
    def __init__(self, folder: Path) -> None:
        self.folder, self.tally, self.started = folder, Tally(), time.perf_counter()
        self.bar: Any = None

    def follow(self, work: Callable[[], None]) -> int:
        """Show the run as it goes, and give the exit status."""
        status = 0
        self._start_bar()
        try:
            work()
        except (DiskFullError, BackendError) as error:
            say(f"error: {error}")
            status = SOME_FAILED
        except KeyboardInterrupt:
            say("interrupted; run the same command again to resume")
            status = INTERRUPTED
        finally:
            if self.bar:
                self.bar.stop()
        self._summarise()
        return status or (SOME_FAILED if self.tally.failed else 0)

    def _start_bar(self) -> None:
        if sys.stderr.isatty():
            from rich import console, progress

            self.bar = progress.Progress(
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("pages, {task.description} pages/s,"),
                progress.TimeRemainingColumn(),
                progress.TextColumn("left"),
                console=console.Console(stderr=True),
                transient=True,
                speed_estimate_period=300,
            )
            self.task = self.bar.add_task("0.0", total=None)
            self.bar.start()

    def page_done(self, subject: str, name: str, facts: dict[str, Any]) -> None:
        if not self.bar or facts["chosen"]:
            chosen = " ".join(f"{key}={value:g}" for key, value in facts["chosen"].items())
            details = f"{facts['seconds']:.2f} s on {facts['backend']}" + f", chose {chosen}" * bool(chosen)
            say(f"[{self._handled()}/{self.tally.pages}] {subject} -> {self.folder / name} ({details})")
        self._update()

    def warning(self, subject: str, message: str) -> None:
        say(f"warning: {subject}: {message}")

    def error(self, subject: str, message: str) -> None:
        say(f"error: {subject}: {message}")
        self._update()

    def _handled(self) -> int:
        return self.tally.pages_done + self.tally.pages_failed

    def _update(self) -> None:
        if self.bar:
            self.bar.update(
                self.task, completed=self._handled(), total=self.tally.pages, description=f"{self._rate():.1f}"
            )

    def _rate(self) -> float:
        return self.tally.pages_done / max(time.perf_counter() - self.started, 1e-9)

    def _summarise(self) -> None:
        tally, seconds = self.tally, time.perf_counter() - self.started
        failed, left = tally.failed, tally.files - tally.done - tally.skipped - len(tally.failed)
        counts = (
            f"{tally.done} done, {tally.skipped} skipped as up to date, {len(failed)} failed"
            + f", {left} left" * (left > 0)
        )
        resumed = f"; {counted(tally.pages_resumed, 'page')} kept from an interrupted run" * bool(tally.pages_resumed)
        say(f"{counts}; {counted(tally.pages_done, 'page')} in {seconds:.1f} s, {self._rate():.2f} a second{resumed}")
        if failed and tally.files > 1:
            more = f" and {len(failed) - _NAMED_FAILURES} more" * (len(failed) > _NAMED_FAILURES)
            say(f"failed: {', '.join(failed[:_NAMED_FAILURES])}{more}; the reasons are in {self.folder / record.NAME}")
        if tally.with_own_settings:
            say(f"{counted(tally.with_own_settings, 'page')} kept settings of their own; --overwrite resets them")
        if tally.done or tally.skipped or tally.pages_done:
            deserve = f"{counted(tally.worth_a_look, 'page')} deserve{'s' * (tally.worth_a_look == 1)} a look"
            say(f"{deserve}: {shlex.join(['gpubin', 'review', str(self.folder)])}")
