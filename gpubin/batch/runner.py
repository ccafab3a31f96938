"""A run: find out what each job's inputs hold, hand the pages that are missing to a pool, and finish each output."""

import contextlib
import functools
import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, Protocol

from gpubin.batch import keeping
from gpubin.batch.folder import Folder
from gpubin.batch.keeping import Request, Slot, Wanted
from gpubin.batch.output import Key, Output, State
from gpubin.batch.plan import Job
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import NAME, Entry, Leaf, Record
from gpubin.batch.source import Moves, Source
from gpubin.batch.tasks import DISK_FULL, Outcome, Pool, Task
from gpubin.errors import GpubinError, InputError
from gpubin.io.formats import may_be_a_book
from gpubin.rating.flags import worth_a_look

# A notice that is true of every scan in a box is said for this many.
_MOST_NOTICES = 3


class DiskFullError(GpubinError):
    pass


@dataclass
class Tally:
    """Files are counted by job. `pages` is how many this run has to do, as far as is known yet."""

    files: int = 0
    done: int = 0
    skipped: int = 0
    failed: list[str] = field(default_factory=list)
    pages: int = 0
    pages_done: int = 0
    pages_failed: int = 0
    pages_resumed: int = 0
    with_own_settings: int = 0
    worth_a_look: int = 0


class Listener(Protocol):
    """`subject` is an input as the user gave it, with its page if it has several."""

    def page_done(self, subject: str, name: str, facts: dict[str, Any]) -> None: ...

    def warning(self, subject: str, message: str) -> None: ...

    def error(self, subject: str, message: str) -> None: ...


@dataclass(slots=True)
class _Work:
    """A job under way. `open` counts the surveys and then the outputs that it waits for."""

    job: Job
    request: Request
    sources: list[Source]
    paths: dict[str, Path]
    open: int = 0
    worked: bool = False
    failed: bool = False

    def subject(self, leaf: Leaf | None = None) -> str:
        if leaf is None:
            return str(self.job.inputs[0]) if len(self.job.inputs) == 1 else self.job.output
        return f"{self.paths.get(leaf.source.path, leaf.source.path)}" + f": page {leaf.page}" * (leaf.source.pages > 1)

    def outputs(self) -> dict[str, list[Wanted]]:
        pages = [(source, page) for source in self.sources for page in range(1, source.pages + 1)]
        numbered = [(number, *page) for number, page in enumerate(pages, 1)]
        if self.request.format == "png" and len(pages) > 1:
            return {f"{self.job.numbered}-{page[0]:04}.png": [page] for page in numbered}
        return {self.job.output: numbered}


class Run:
    def __init__(self, folder: Folder, tally: Tally, listener: Listener) -> None:
        self.folder, self.record, self.tally, self.listener = folder, folder.record, tally, listener
        # What makes each waiting task, or finds that it is no longer needed; and what hears of each task that is out.
        self._waiting: deque[Callable[[int], Task | None]] = deque()
        self._hearers: dict[int, Callable[[Outcome], None]] = {}
        self._numbers, self._noticed = itertools.count(), dict[str, set[str]]()
        # With --overwrite, the place in the record from which lines are of this command.
        self._moves, self._fresh_from = Moves((), ()), float("inf")

    def __len__(self) -> int:
        return len(self._waiting)

    def take(self) -> Task | None:
        while self._waiting:
            if task := self._waiting.popleft()(next(self._numbers)):
                return task
        return None

    def do(self, jobs: Sequence[Job], request: Request, pool: Pool) -> None:
        found = [[Source.at(path) for path in job.inputs] for job in jobs]
        recorded = (source for entries in self.record.written.values() for source in entries[-1].sources)
        self._moves = Moves(recorded, itertools.chain(*found))
        with self._in_folder(), contextlib.ExitStack() as stack:
            if request.overwrite:
                command = request.recipe.digest, request.pages, [job.output for job in jobs]
                self._fresh_from = stack.enter_context(self.folder.overwriting(command))
            for job, sources in zip(jobs, found, strict=True):
                self._start(
                    _Work(job, request, sources, {s.path: path for s, path in zip(sources, job.inputs, strict=True)})
                )
            self._drain(pool)

    def redo(self, picks: Iterable[tuple[Entry, Mapping[int, Recipe]]], pool: Pool) -> None:
        """Make outputs again, with other settings for some of their leaves."""

        def plan(entry: Entry, recipes: Mapping[int, Recipe], now: Entry | None) -> list[Slot]:
            if now is not entry:
                raise InputError(f"{self.folder.path / entry.name} was changed meanwhile; review it again")
            return keeping.with_picks(entry, recipes)

        with self._in_folder():
            for entry, recipes in picks:
                job = Job(tuple(Path(source.path) for source in entry.sources), entry.job, "")
                work = _Work(job, Request(entry.leaves[0].recipe, ""), [], {}, open=1)
                self.tally.files += 1
                self._open(
                    work, Output(self.folder, entry.name, entry.job, functools.partial(plan, entry, recipes), {}, False)
                )
            self._drain(pool)

    @contextlib.contextmanager
    def _in_folder(self) -> Iterator[None]:
        try:
            with self.folder.in_use():
                yield
        except OSError as error:
            if error.errno in DISK_FULL:
                message = f"the disk that holds {self.folder.path} is full; make room, and run again to resume"
                raise DiskFullError(message) from error
            raise InputError(f"cannot write to {self.folder.path}: {error.strerror or error}") from error

    def _drain(self, pool: Pool) -> None:
        with contextlib.closing(pool.run(self, self.folder.partials)) as outcomes:
            for outcome in outcomes:
                if outcome.disk_full:
                    raise OSError(DISK_FULL[0], "")
                self._hearers.pop(outcome.task.number)(outcome)

    def _start(self, work: _Work) -> None:
        """An input is read only if its times differ from the record's."""
        self.tally.files += 1
        last = (
            entry
            for name in self.record.names.get(work.job.output, ())
            for entry in self.record.written.get(name, ())[-1:]
        )
        known = {(source.path, source.size, source.mtime_ns): source for entry in last for source in entry.sources}
        work.open = 1
        for index, now in enumerate(work.sources):
            was = known.get((now.path, now.size, now.mtime_ns))
            if was and was.is_untouched(now) and (was.sha256 or was.folder is None):
                work.sources[index] = was
                continue
            work.open += 1
            self.tally.pages += 1
            # Surveys go ahead of all pages, so that their number is soon known.
            put = self._waiting.append if not known and self._is_a_new_single_page(work) else self._waiting.appendleft
            put(functools.partial(self._survey, work, index))
        self._surveyed(work)

    def _is_a_new_single_page(self, work: _Work) -> bool:
        """Most scans are. Their survey does the page too, so that the file is read once."""
        job = work.job
        is_new = job.output not in self.record.written and not os.path.lexists(self.folder.path / job.output)
        return is_new and len(job.inputs) == 1 and not (work.request.pages or may_be_a_book(job.inputs[0]))

    def _survey(self, work: _Work, index: int, number: int) -> Task:
        def hear(outcome: Outcome) -> None:
            # A file that cannot be opened counts as one page, whose own turn gives the reason.
            work.sources[index] = outcome.source or work.sources[index]
            self.tally.pages -= 1
            self._surveyed(work, outcome if outcome.results or (outcome.task.recipe and outcome.error) else None)

        self._hearers[number] = hear
        self.record.refresh()
        recipe = work.request.recipe if self._is_a_new_single_page(work) else None
        return Task(
            number,
            work.sources[index],
            False,
            1,
            recipe,
            work.request.format,
            _stage_prefix(recipe, work.job.output, 1),
        )

    def _surveyed(self, work: _Work, page: Outcome | None = None) -> None:
        work.open -= 1
        if work.open:
            return
        request, outputs = work.request, work.outputs()
        if request.pages and request.pages.goes_past(count := sum(source.pages for source in work.sources)):
            work.failed = not any(number in request.pages for number in range(1, count + 1))
            say = self.listener.error if work.failed else self.listener.warning
            say(work.subject(), f"--pages goes past its last page, which is {count}")
        if request.pages:
            outputs = {
                name: pages for name, pages in outputs.items() if any(each[0] in request.pages for each in pages)
            }
        work.open = len(outputs) + 1
        for name, pages in outputs.items():
            if self._is_redone_in_its_own_folder(name, pages[0][1]):
                self._close(work)
                continue
            plan = functools.partial(self._slots, name, pages, request)
            self._open(work, Output(self.folder, name, work.job.output, plan, request.about, not request.pages), page)
        self._close(work)

    def _slots(self, name: str, pages: list[Wanted], request: Request, earlier: Entry | None) -> list[Slot]:
        if (
            earlier
            and earlier.offset >= self._fresh_from
            and all(leaf.recipe == request.recipe for leaf in earlier.leaves)
        ):
            request = replace(request, overwrite=False)
        return keeping.slots(self.folder.path / name, pages, earlier, request, self._moves)

    def _is_redone_in_its_own_folder(self, name: str, source: Source) -> bool:
        """A page in a subfolder that was redone by hand has its line in that folder's record."""
        path = self.folder.path / name
        if self.folder.overwrite or "/" not in name or not (path.parent / NAME).exists() or self.record.current(name):
            return False
        entry = Record(path.parent).current(path.name)
        return entry is not None and entry.leaves[0].source.has_content_of(source)

    def _open(self, work: _Work, output: Output, page: Outcome | None = None) -> None:
        self.tally.pages_resumed += output.resumed
        self.tally.pages += len(output.waiting)
        if page and output.waiting:
            self._hear(work, output, *next(iter(output.waiting.items())), page)
            return
        self._waiting += (functools.partial(self._page, work, output, key) for key in output.waiting)
        self._go_on(work, output)

    def _page(self, work: _Work, output: Output, key: Key, number: int) -> Task | None:
        was_waiting = output.state is State.WAITING
        if not output.needs(key, or_catch_up=True):
            self.tally.pages -= 1
            if was_waiting:
                self._go_on(work, output)
            return None
        place, leaf = each = output.waiting[key]
        self._hearers[number] = functools.partial(self._hear, work, output, key, each)
        prefix = _stage_prefix(leaf.recipe, output.job, place if len(output.slots) > 1 else leaf.page)
        return Task(number, leaf.source, True, leaf.page, leaf.recipe, output.format, prefix)

    def _hear(self, work: _Work, output: Output, key: Key, each: tuple[int, Leaf], outcome: Outcome) -> None:
        was_waiting, subject = output.state is State.WAITING, work.subject(each[1])
        error = output.hear(key, outcome)
        for warning in outcome.warnings:
            self.listener.warning(subject, warning)
        for notice in outcome.notices:
            self._notice(str(work.paths.get(key[0], key[0])), notice)
        if error:
            self.tally.pages_failed += 1
            work.failed = True
            self.listener.error(subject, error)
        else:
            self.tally.pages_done += 1
            self.listener.page_done(subject, output.name, outcome.results[0])
        if was_waiting:
            self._go_on(work, output)

    def _notice(self, subject: str, notice: str) -> None:
        subjects = self._noticed.setdefault(notice, set())
        if subject not in subjects and len(subjects) <= _MOST_NOTICES:
            subjects.add(subject)
            self.listener.warning(subject if len(subjects) <= _MOST_NOTICES else "and others", notice)

    def _go_on(self, work: _Work, output: Output) -> None:
        if output.state is State.WHOLE:
            output.finish()
            self.tally.pages += len(output.waiting)
            self._waiting += (functools.partial(self._page, work, output, key) for key in output.waiting)
        if output.state is State.WAITING:
            return
        if output.state is State.FAILED:
            tried = [slot.leaf for slot in output.slots] or [
                Leaf(source, 1, work.request.recipe) for source in work.sources[:1]
            ]
            if tried:
                self.record.append(Entry(output.name, output.job, tried, error=output.error))
            self.listener.error(work.subject(), output.error)
            work.failed = True
        else:
            self._report(work, output)
        self._close(work)

    def _report(self, work: _Work, output: Output) -> None:
        leaves, earlier = output.leaves, output.earlier
        work.worked |= output.state is State.WRITTEN
        self.tally.worth_a_look += sum(worth_a_look(facts) for leaf in leaves for facts in leaf.results)
        self.tally.with_own_settings += sum(
            bool(leaf.instead_of) and leaf.recipe != work.request.recipe for leaf in leaves
        )
        if not (earlier and work.sources) or self.folder.overwrite:
            return
        pairs = [
            (earlier.leaves[slot.old], leaf)
            for slot, leaf in zip(output.slots, leaves, strict=True)
            if slot.old is not None
        ]
        if changed := sum(bool(old.results) and not old.source.has_content_of(new.source) for old, new in pairs):
            lost = f"{changed} of its earlier pages are" if len(leaves) > 1 else "its earlier result is"
            self.listener.warning(work.subject(), f"the input has changed, so {lost} replaced in {output.name}")
        if gone := [
            leaf for leaf in leaves if leaf.source.path not in work.paths and not Path(leaf.source.path).exists()
        ]:
            message = f"it keeps {len(gone)} pages whose scans are gone, such as {gone[0].source.path}"
            self.listener.warning(output.name, f"{message}; --overwrite drops them")

    def _close(self, work: _Work) -> None:
        work.open -= 1
        if work.open:
            return
        if work.failed:
            self.tally.failed.append(work.subject())
        elif work.worked:
            self.tally.done += 1
            if self.folder.overwrite and len(work.sources) == 1:
                self._remove_surplus(work)
        else:
            self.tally.skipped += 1

    def _remove_surplus(self, work: _Work) -> None:
        """Our own numbered pages from a time when the input had more of them."""
        for name in self.record.names.get(work.job.output, {}).keys() - work.outputs():
            if (entry := self.record.current(name)) and entry.leaves[0].source.path == work.sources[0].path:
                self.folder.remove(entry.files)


def _stage_prefix(recipe: Recipe | None, job: str, page: int) -> str:
    return f"{recipe.stages}/{PurePosixPath(job).with_suffix('')}/page{page}" if recipe and recipe.stages else ""
