"""A run: skip what is done, hand the rest to a pool, and put each outcome in the record and in place."""

import contextlib
import dataclasses
import os
import shutil
from collections.abc import Generator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Protocol

import gpubin
from gpubin.batch import partials, record
from gpubin.batch.jobs import DISK_FULL, Job, Outcome, Settings, Written
from gpubin.batch.plan import Plan
from gpubin.errors import GpubinError, InputError


class Pool(Protocol):
    def run(self, jobs: Sequence[Job], partials: Path) -> Generator[Outcome]: ...


class DiskFullError(GpubinError):
    pass


class Run:
    def __init__(self, plan: Plan, settings: Settings, overwrite: bool) -> None:
        self.folder, self.overwrite = plan.folder, overwrite
        self.description = _describe(settings)
        try:
            self.record = record.Record(plan.folder)
        except OSError as error:
            raise InputError(f"cannot read {plan.folder / record.NAME}: {error.strerror}") from error
        # Taken before any work, so that a file edited meanwhile is done again next time.
        self._states: dict[Path, tuple[int, int]] = {}
        self._inputs: set[tuple[int, int]] = set()
        for job in plan.jobs:
            with contextlib.suppress(OSError):  # The task will say what is wrong with it.
                status = job.source.stat()
                self._states[job.source] = status.st_size, status.st_mtime_ns
                self._inputs.add((status.st_dev, status.st_ino))
        recipe = record.recipe(self.description)
        self.todo = [job for job in plan.jobs if overwrite or not self._is_done(job, recipe)]

    def _is_done(self, job: Job, recipe: str) -> bool:
        last = self.record.latest.get(job.output)
        return (
            last is not None
            and (last.recipe, last.source_state) == (recipe, self._states.get(job.source))
            and _same_input(last.source, job.source)
            and all(stamp.matches(self.folder) for stamp in last.outputs)
        )

    def outcomes(self, pool: Pool) -> Generator[Outcome]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with partials.workspace(self.folder) as workspace:
                allowed = []
                for job in self.todo:
                    if objection := self._objection(job.output, job):
                        yield self._finish(Outcome(job, error=objection))
                    else:
                        allowed.append(job)
                with contextlib.closing(pool.run(allowed, workspace)) as outcomes:
                    yield from map(self._finish, outcomes)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise self._disk_full() from error
            raise InputError(f"cannot write to {self.folder}: {error.strerror or error}") from error

    def _disk_full(self) -> DiskFullError:
        return DiskFullError(f"the disk that holds {self.folder} is full; make room, and run again to resume")

    def _objection(self, name: str, job: Job) -> str | None:
        """Why `name` must not be written."""
        path = self.folder / name
        try:
            status = path.stat()
        except OSError:
            return None
        if (status.st_dev, status.st_ino) in self._inputs:
            return f"{path} is an input, and inputs are never overwritten"
        if path.is_dir():
            return f"{path} is a folder"
        if self.overwrite:
            return None
        source = self.record.made_from(name)
        if source is None:
            return f"{path} exists and gpubin did not write it; --overwrite replaces it"
        if not _same_input(source, job.source):
            return f"{path} was made from {source}; --overwrite replaces it"
        return None

    def _finish(self, outcome: Outcome) -> Outcome:
        if outcome.disk_full:
            raise self._disk_full()
        files = outcome.stages + outcome.outputs
        for file in files:
            outcome.error = outcome.error or self._objection(file.name, outcome.job)
        if outcome.error is None:
            self.record.append(self._line(outcome))
            self._put_in_place(outcome, files)
        if outcome.error is not None:
            self.record.append(self._line(outcome))
            for file in files:
                file.partial.unlink(missing_ok=True)
        return outcome

    def _put_in_place(self, outcome: Outcome, files: list[Written]) -> None:
        try:
            self._remove_surplus(outcome)
            for file in files:
                (self.folder / file.name).parent.mkdir(parents=True, exist_ok=True)
                # A rename, unless the place is on another file system.
                shutil.move(file.partial, self.folder / file.name)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise
            outcome.error = f"cannot write {error.filename2 or error.filename}: {error.strerror}"

    def _remove_surplus(self, outcome: Outcome) -> None:
        """Our own numbered pages from a time when the input had more of them."""
        last, names = self.record.latest.get(outcome.job.output), {file.name for file in outcome.outputs}
        for stamp in last.outputs if last and Path(last.source) == outcome.job.source.resolve() else ():
            if stamp.path not in names and stamp.matches(self.folder) and not self._objection(stamp.path, outcome.job):
                (self.folder / stamp.path).unlink()

    def _line(self, outcome: Outcome) -> dict[str, Any]:
        size, mtime_ns = self._states.get(outcome.job.source, (None, None))
        backends = sorted({page["backend"] for page in outcome.pages})
        return {
            "input": os.path.realpath(outcome.job.source),
            "input_size": size,
            "input_mtime_ns": mtime_ns,
            "output": outcome.job.output,
            **self.description,
            "backend": "+".join(backends) or None,
            "pages": outcome.pages,
            "files": [] if outcome.error else [_stamp(file) for file in outcome.outputs],
            "stage_files": [] if outcome.error else [_stamp(file) for file in outcome.stages],
            "seconds": round(outcome.seconds, 3),
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "error": outcome.error,
        }


def _describe(settings: Settings) -> dict[str, Any]:
    parameters = dataclasses.asdict(settings.find_method().configure(settings.given))
    return {
        "gpubin": gpubin.__version__,
        "command": settings.command,
        "method": settings.method,
        "given": {key.lower(): parameters[key.lower()] for key in settings.given},
        "parameters": parameters,
        "options": {
            "invert": settings.invert,
            "channel": settings.channel,
            "stages": settings.stages and str(settings.stages),
        },
    }


def _stamp(file: Written) -> dict[str, Any]:
    status = file.partial.stat()
    return dataclasses.asdict(record.Stamp(file.name, status.st_size, status.st_mtime_ns, file.sha256))


def _same_input(recorded: str, source: Path) -> bool:
    """A recorded input that is gone is taken to have moved here."""
    return recorded == os.path.realpath(source) or not Path(recorded).exists()
