"""A bar on a terminal, plain lines elsewhere, and the closing summary."""

import sys
import time
from pathlib import Path
from typing import Any

from gpubin.batch.jobs import Outcome
from gpubin.cli.output import say

_NAMED_FAILURES = 10


class Progress:
    def __init__(self, total: int, folder: Path) -> None:
        self.total, self.folder = total, folder
        self.done = self.pages = 0
        self.failed: list[Path] = []
        self.started = time.perf_counter()
        self.bar: Any = None

    def __enter__(self) -> None:
        if self.total and sys.stderr.isatty():
            from rich import console, progress

            self.bar = progress.Progress(
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("files, {task.description} pages/s,"),
                progress.TimeRemainingColumn(),
                progress.TextColumn("left"),
                console=console.Console(stderr=True),
                transient=True,
                speed_estimate_period=300,
            )
            self.task = self.bar.add_task("0.0", total=self.total)
            self.bar.start()

    def __exit__(self, *_: object) -> None:
        if self.bar:
            self.bar.stop()

    def show(self, outcome: Outcome) -> None:
        source = outcome.job.source
        for warning in outcome.warnings:
            say(f"warning: {source}: {warning}")
        if outcome.error:
            self.failed.append(source)
            say(f"error: {source}: {outcome.error}")
        else:
            self.done += 1
            self.pages += len(outcome.pages)
            if not self.bar or outcome.pages[0]["chosen"]:
                output = self.folder / outcome.outputs[0].name
                say(f"[{self.done + len(self.failed)}/{self.total}] {source} -> {output} ({_details(outcome)})")
        if self.bar:
            self.bar.update(self.task, advance=1, description=f"{self._rate():.1f}")

    def summarise(self, skipped: int, record: Path) -> None:
        seconds, left = time.perf_counter() - self.started, self.total - self.done - len(self.failed)
        counts = f"{self.done} done, {skipped} skipped as up to date, {len(self.failed)} failed"
        counts += f", {left} left" if left else ""
        pages = f"{self.pages} page{'s' * (self.pages != 1)}"
        say(f"{counts}; {pages} in {seconds:.1f} s, {self._rate():.2f} a second")
        if self.failed and self.total > 1:
            more = f" and {len(self.failed) - _NAMED_FAILURES} more" if len(self.failed) > _NAMED_FAILURES else ""
            say(f"failed: {', '.join(map(str, self.failed[:_NAMED_FAILURES]))}{more}; the reasons are in {record}")

    def _rate(self) -> float:
        return self.pages / max(time.perf_counter() - self.started, 1e-9)


def _details(outcome: Outcome) -> str:
    chosen = " ".join(f"{key}={value:g}" for key, value in outcome.pages[0]["chosen"].items())
    parts = [f"{outcome.seconds:.2f} s on {outcome.pages[0]['backend']}"]
    if len(outcome.pages) > 1:
        parts.append(f"{len(outcome.pages)} pages")
    if chosen:
        parts.append(f"{'the first ' * (len(outcome.pages) > 1)}chose {chosen}")
    return ", ".join(parts)
