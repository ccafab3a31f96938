"""A run, from top to bottom: identify the scans, plan the outputs, do the missing pages, assemble and record."""

import contextlib
import functools
import itertools
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from gpubin.batch import matching
from gpubin.batch.entries import Entry, Place, ScanPage
from gpubin.batch.folder import Folder, correcting
from gpubin.batch.matching import Request, Slot, Wanted
from gpubin.batch.output import Output
from gpubin.batch.plan import Job, Plan
from gpubin.batch.record import NAME, Record
from gpubin.batch.report import Failure, PageReport, Progress, Report
from gpubin.batch.source import Moves, Source
from gpubin.batch.tasks import DISK_FULL, Outcome, Pool, Task
from gpubin.corrections.correction import Correction
from gpubin.corrections.store import Corrections, name_of
from gpubin.errors import DiskFullError, InputError

log = logging.getLogger("gpubin")
# Files are taken in lots, so that results come soon, and each file is still cached when it is read a second time.
_FILES_A_LOT = 2000
_BYTES_A_LOT = 4 << 30
# A notice that is true of every scan in a box is said for this many.
_MOST_NOTICES = 3


class Run:
    def __init__(self, folder: Folder, pool: Pool, progress: Callable[[Progress], None] | None = None) -> None:
        self.folder, self.record, self.pool, self.progress = folder, folder.record, pool, progress
        self.report = Report(folder.path)
        # Each correction that a page was planned with, by its digest. A review may change them while the run goes on.
        self._planned_with = {"": Correction()}
        # Inputs as the user gave them, by their real paths.
        self._given: dict[str, Path] = {}
        self._noticed: dict[str, set[str]] = {}
        self._moves, self._turns, self._total = Moves((), ()), 0, 0
        # With --overwrite, the place in the record from which lines are of this command.
        self._fresh_from = float("inf")

    @property
    def corrections(self) -> Corrections:
        return self.record.corrections()

    def _correction(self, source: Source, number: int) -> str:
        correction = self.corrections.of(source.sha256, number).correction
        self._planned_with[digest := correction.digest] = correction
        return digest

    def do(self, plan: Plan, request: Request, taken_over: Corrections | None = None) -> Report:
        for folder, reason in plan.unreadable.items():
            self._fail(str(folder), reason)
        jobs = plan.jobs
        found = [[Source.at(path) for path in job.inputs] for job in jobs]
        self._given = {
            source.path: path
            for job, own in zip(jobs, found, strict=True)
            for source, path in zip(own, job.inputs, strict=True)
        }
        recorded = (source for entries in self.record.written.values() for source in entries[-1].sources)
        self._moves, self._total = Moves(recorded, itertools.chain(*found)), len(self._given)
        with self._in_folder(taken_over), contextlib.ExitStack() as stack:
            if request.overwrite:
                command = request.settings.digest, request.pages, [job.output for job in jobs]
                self._fresh_from = stack.enter_context(self.folder.overwriting(command))
            for lot in _in_lots(list(zip(jobs, found, strict=True))):
                self._identify(lot)
                self._complete([output for job, sources in lot for output in self._planned(job, sources, request)])
                for job, sources in lot if request.overwrite else ():
                    self._remove_surplus(job, sources, request)
        self._say_what_was_not_applied([source for sources in found for source in sources])
        return self.report

    def update(self) -> Report:
        """Bring every output of the folder up to date with the corrections."""
        with self._in_folder(None):
            entries = [entry for name in list(self.record.written) if (entry := self.record.current(name))]
            lying = {
                source.sha256: source
                for entry in entries
                for source in entry.sources
                if self._moves.is_still_there(source)
            }

            def find(source: Source) -> Source:
                if self._moves.is_still_there(source):
                    return source if source.sha256 else source.identified(source.pages)
                return lying.get(source.sha256, source) if source.sha256 else source

            def plan(now: Entry | None) -> list[Slot]:
                if not now:
                    raise InputError("it was changed meanwhile; run the command that made it again")
                return matching.corrected(now, self._correction, find)

            self._complete(
                [Output(self.folder, each.name, each.job, _prefix_of(each), plan, {}, False) for each in entries]
            )
        return self.report

    @contextlib.contextmanager
    def _in_folder(self, taken_over: Corrections | None) -> Iterator[None]:
        try:
            with self.folder.in_use(), contextlib.closing(self.pool):
                with correcting(self.record) as corrections:
                    corrections.take_over(taken_over or Corrections())
                yield
        except OSError as error:
            if error.errno in DISK_FULL:
                raise DiskFullError(
                    f"the disk that holds {self.folder.path} is full; make room, and run again to resume"
                ) from error
            raise InputError(f"cannot write to {self.folder.path}: {error.strerror or error}") from error
        for notice, subjects in self._noticed.items():
            if len(subjects) > _MOST_NOTICES:
                log.warning(f"the same holds for {len(subjects) - _MOST_NOTICES} more: {notice}")

    def _identify(self, lot: list[tuple[Job, list[Source]]]) -> None:
        """Give each source its digest and its count of pages.

        A file is read only if its times differ from the record's.
        """
        unknown = []
        for job, sources in lot:
            last = (
                entry
                for name in self.record.names.get(job.output, ())
                for entry in self.record.written.get(name, ())[-1:]
            )
            known = {source.path: source for entry in last for source in entry.sources}
            for index, now in enumerate(sources):
                was = known.get(now.path)
                if was and was.sha256 and was.is_untouched(now):
                    sources[index] = was
                else:
                    unknown.append((sources, index))
        tasks = [Task(number, sources[index]) for number, (sources, index) in enumerate(unknown)]
        for outcome in self.pool.map(tasks, self.folder.partials, lambda task: True):
            sources, index = unknown[outcome.number]
            # A file that cannot be opened counts as one page, whose own turn gives the reason.
            sources[index] = outcome.source or sources[index]
        self._total -= sum(len(sources) for _, sources in lot)

    def _planned(self, job: Job, sources: list[Source], request: Request) -> Iterator[Output]:
        count, subject = (
            sum(source.pages for source in sources),
            str(job.inputs[0]) if len(sources) == 1 else job.output,
        )
        if request.pages and request.pages.goes_past(count):
            message = f"--pages goes past its last page, which is {count}"
            if any(number in request.pages for number in range(1, count + 1)):
                log.warning(f"{subject}: {message}")
            else:
                self._fail(subject, message)
        for name, pages in _outputs_of(job, sources, request.format).items():
            is_asked = not request.pages or any(number in request.pages for number, _, _ in pages)
            if is_asked and not self._is_redone_in_its_own_folder(name, pages[0][1]):
                prefix, plan = (
                    job.prefix if name == job.output else name[:-4],
                    functools.partial(self._slots, name, pages, request),
                )
                output = Output(
                    self.folder, name, job.output, prefix, plan, request.about, not (request.pages or request.add)
                )
                if output.error:
                    self._record_failure(output, [ScanPage(sources[0], 1, request.settings)], subject)
                    continue
                self.report.with_own_settings += sum(
                    bool(page.instead_of == request.settings) for page, _ in output.slots
                )
                yield output

    def _slots(self, name: str, pages: list[Wanted], request: Request, earlier: Entry | None) -> list[Slot]:
        if earlier and earlier.offset >= self._fresh_from:
            request = replace(request, overwrite=False)
        return matching.slots(self.folder.path / name, pages, earlier, request, self._moves, self._correction)

    def _is_redone_in_its_own_folder(self, name: str, source: Source) -> bool:
        """A page in a subfolder that was redone by hand has its line in that folder's record."""
        path = self.folder.path / name
        if self.folder.overwrite or "/" not in name or not (path.parent / NAME).exists() or self.record.current(name):
            return False
        entry = Record(path.parent).current(path.name)
        return entry is not None and entry.pages[0].source.has_content_of(source)

    def _complete(self, outputs: list[Output]) -> None:
        """Do the missing pages, and finish each output as soon as it has them all."""
        unfinished = dict.fromkeys(outputs)
        while unfinished:
            missing = [(output, page) for output in unfinished for page in output.missing.values()]
            self._total += len(missing)
            self._do_pages(missing, unfinished)
            for output in [output for output in unfinished if not output.missing]:
                self._finish(output, unfinished)

    def _do_pages(self, missing: list[tuple[Output, ScanPage]], unfinished: dict[Output, None]) -> None:
        def wanted(task: Task) -> bool:
            output, page = missing[task.number]
            if not (needed := output in unfinished and output.needs(page.key)):
                self._total -= 1
                self.report.resumed += len(output.done.get(page.key, page).results)
            return needed

        tasks = [
            Task(number, page.source, page, self._planned_with[page.correction], output.format)
            for number, (output, page) in enumerate(missing)
        ]
        with contextlib.closing(self.pool.map(tasks, self.folder.partials, wanted)) as outcomes:
            for outcome in outcomes:
                output, page = missing[outcome.number]
                self._take(output, page, outcome)
                if output in unfinished and not output.missing:
                    self._finish(output, unfinished)

    def _take(self, output: Output, page: ScanPage, outcome: Outcome) -> None:
        if outcome.disk_full:
            raise OSError(DISK_FULL[0], "")
        scan, error = str(self._given.get(page.source.path, page.source.path)), output.take(page, outcome)
        subject = f"{scan}: page {page.number}" if page.source.pages > 1 else scan
        for warning in outcome.warnings:
            log.warning(f"{subject}: {warning}")
        for notice in outcome.notices:
            if scan not in (subjects := self._noticed.setdefault(notice, set())) and len(subjects) < _MOST_NOTICES:
                log.warning(f"{scan}: {notice}")
            subjects.add(scan)
        if reason := error or outcome.unread:
            self._fail(subject, reason)
        results, self._turns = [] if error else outcome.results, self._turns + 1
        self.report.done += len(results)
        if self.progress:
            last = (
                PageReport.of(self.folder.path, Place(output.name, 1, page, results[0]), self.corrections)
                if results
                else None
            )
            self.progress(Progress(self._turns, self._total, subject, last, self.report))

    def _finish(self, output: Output, unfinished: dict[Output, None]) -> None:
        earlier = output.earlier
        if not (output.error or output.finish()):
            return
        del unfinished[output]
        if output.error:
            self._record_failure(output, [slot.page for slot in output.slots], output.name)
        elif entry := self.record.current(output.name):
            corrections = self.corrections
            self.report.pages += (
                PageReport.of(self.folder.path, each, corrections) for each in entry.places() if each.facts
            )
            if earlier and self._given and not self.folder.overwrite:
                self._say_what_changed(output, earlier)

    def _say_what_changed(self, output: Output, earlier: Entry) -> None:
        pages = output.pages
        pairs = [
            (earlier.pages[old], page) for (_, old), page in zip(output.slots, pages, strict=True) if old is not None
        ]
        if changed := [new for old, new in pairs if old.results and not old.source.has_content_of(new.source)]:
            lost = f"{len(changed)} of its earlier pages are" if len(pages) > 1 else "its earlier result is"
            log.warning(
                f"{self._given.get(changed[0].source.path)}: the input has changed, so {lost} replaced in {output.name}"
            )
        if gone := [
            page.source.path
            for page in pages
            if page.source.path not in self._given and not Path(page.source.path).exists()
        ]:
            log.warning(
                f"{output.name}: it keeps {len(gone)} pages whose scans are gone, such as {gone[0]}; "
                "--overwrite drops them"
            )

    def _say_what_was_not_applied(self, sources: list[Source]) -> None:
        present, names = {source.sha256 for source in sources}, {name_of(source.path): source for source in sources}
        for each in self.corrections.scans.values():
            now = names.get(each.name)
            if (
                now
                and now.sha256
                and each.sha256 not in present
                and each.correction.digest
                and (now.sha256, each.page) not in self.corrections.scans
            ):
                message = "the scan has changed since it was corrected, so those corrections are kept but not applied"
                log.warning(f"{self._given[now.path]}: {message}")

    def _record_failure(self, output: Output, tried: list[ScanPage], subject: str) -> None:
        if tried:
            self.record.append(Entry(output.name, output.job, tried, error=output.error))
        self._fail(subject, str(output.error))

    def _fail(self, subject: str, reason: str) -> None:
        self.report.failed.append(Failure.logged(subject, reason))

    def _remove_surplus(self, job: Job, sources: list[Source], request: Request) -> None:
        """Remove our own numbered pages from a time when the input had more of them."""
        if len(sources) == 1 and sources[0].sha256 and not request.pages:
            for name in self.record.names.get(job.output, {}).keys() - _outputs_of(job, sources, request.format):
                if (entry := self.record.current(name)) and entry.pages[0].source.path == sources[0].path:
                    self.folder.remove(entry.files)


def _in_lots(jobs: list[tuple[Job, list[Source]]]) -> Iterator[list[tuple[Job, list[Source]]]]:
    first = size = 0
    for last, (_, sources) in enumerate(jobs, 1):
        size += sum(source.size or 0 for source in sources)
        if last == len(jobs) or last - first >= _FILES_A_LOT or size >= _BYTES_A_LOT:
            yield jobs[first:last]
            first, size = last, 0


def _outputs_of(job: Job, sources: list[Source], file_format: str) -> dict[str, list[Wanted]]:
    pages = ((source, number) for source in sources for number in range(1, source.pages + 1))
    numbered = [(place, *page) for place, page in enumerate(pages, 1)]
    if file_format == "png" and len(numbered) > 1:
        return {f"{job.prefix}-{page[0]:04}.png": [page] for page in numbered}
    return {job.output: numbered}


def _prefix_of(entry: Entry) -> str:
    return entry.files[0].path.removesuffix("-1of2.png") if len(entry.files) > 1 else entry.name[:-4]
