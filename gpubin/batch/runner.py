"""A run: skip the pages that are done, hand the rest to a pool, and finish each file as its last page comes in."""

import contextlib
import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from gpubin.batch import outputs, partials, pieces
from gpubin.batch.jobs import DISK_FULL, Outcome, Pool, Task
from gpubin.batch.making import Making
from gpubin.batch.outputs import Output, Request
from gpubin.batch.plan import Job
from gpubin.batch.record import Entry, Leaf
from gpubin.batch.shelf import Shelf
from gpubin.batch.source import Source
from gpubin.batch.tally import Listener, Tally
from gpubin.errors import GpubinError, InputError
from gpubin.io.formats import may_be_a_book
from gpubin.steps.doubt import worth_a_look


class DiskFullError(GpubinError):
    pass


@dataclass(slots=True)
class _Progress:
    """A job under way. `open` counts the surveys and files that it waits for; `unseen` is whether its one input is
    only assumed to have one page."""

    job: Job
    request: Request
    sources: list[Source]
    open: int = 0
    unseen: bool = False
    worked: bool = False
    failed: bool = False
    paths: dict[str, Path] = field(default_factory=dict)

    def subject(self, leaf: Leaf | None = None) -> str:
        if leaf is None:
            return str(self.job.inputs[0]) if len(self.job.inputs) == 1 else self.job.output
        return f"{self.paths.get(leaf.source.path, leaf.source.path)}" + f": page {leaf.page}" * (leaf.source.pages > 1)


class Run:
    def __init__(self, shelf: Shelf, tally: Tally, listener: Listener) -> None:
        self.shelf, self.record, self.tally, self.listener = shelf, shelf.record, tally, listener
        # What makes each waiting task, or finds that it is no longer needed; and what hears of each task that is out.
        self._waiting: deque[Callable[[int], Task | None]] = deque()
        self._hearers: dict[int, Callable[[Outcome], None]] = {}
        self._numbers = itertools.count()
        self._workspace = Path()

    def __len__(self) -> int:
        return len(self._waiting)

    def take(self) -> Task | None:
        while self._waiting:
            if task := self._waiting.popleft()(next(self._numbers)):
                return task
        return None

    def do(self, jobs: Iterable[Job], request: Request, pool: Pool) -> None:
        self._run((functools.partial(self._start, job, request) for job in jobs), pool)

    def redo(self, files: Iterable[Output], pool: Pool) -> None:
        """Make files again whose pages were chosen elsewhere."""

        def start(output: Output) -> None:
            job = Job(tuple(dict.fromkeys(Path(leaf.source.path) for leaf in output.leaves)), output.name, "")
            self.tally.files += 1
            self._open_files(_Progress(job, Request(output.leaves[0].recipe, ""), []), [output])

        self._run((functools.partial(start, output) for output in files), pool)

    def _run(self, starts: Iterable[Callable[[], None]], pool: Pool) -> None:
        folder = self.shelf.folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with partials.workspace(folder) as self._workspace:
                for start in starts:
                    start()
                with contextlib.closing(pool.run(self, self._workspace)) as outcomes:
                    for outcome in outcomes:
                        if outcome.disk_full:
                            raise OSError(DISK_FULL[0], "")
                        self._hearers.pop(outcome.task.number)(outcome)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise DiskFullError(
                    f"the disk that holds {folder} is full; make room, and run again to resume"
                ) from error
            raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error

    def _start(self, job: Job, request: Request) -> None:
        """An input is read only if its times differ from the record's."""
        self.tally.files += 1
        names = self.record.names.get(job.output, ())
        known = {s.path: s for name in names for entry in self.record.written.get(name, ())[-1:] for s in entry.sources}
        state = _Progress(job, request, [Source.at(path) for path in job.inputs])
        state.paths = {source.path: path for source, path in zip(state.sources, job.inputs, strict=True)}
        for index, now in enumerate(state.sources):
            if now.path in known and known[now.path].is_untouched(now):
                state.sources[index] = known[now.path]
            elif len(job.inputs) == 1 and not (known or request.pages or may_be_a_book(job.inputs[0])):
                state.unseen = True
            else:
                state.open += 1
                self.tally.pages += 1
                # Ahead of all pages, so that their number is soon known.
                self._waiting.appendleft(functools.partial(self._survey, state, index))
        if not state.open:
            self._plan(state)

    def _survey(self, state: _Progress, index: int, number: int) -> Task:
        def hear(outcome: Outcome) -> None:
            # A file that cannot be opened counts as one page, whose own turn gives the reason.
            state.sources[index] = outcome.source or state.sources[index]
            state.open -= 1
            self.tally.pages -= 1
            if not state.open:
                self._plan(state)

        self._hearers[number] = hear
        return Task(number, state.sources[index])

    def _plan(self, state: _Progress) -> None:
        job, request = state.job, state.request
        files = outputs.files_of(job, state.sources, request.format)
        if request.pages and request.pages.goes_past(count := sum(source.pages for source in state.sources)):
            state.failed = not any(number in request.pages for number in range(1, count + 1))
            say = self.listener.error if state.failed else self.listener.warning
            say(state.subject(), f"--pages goes past its last page, which is {count}")
        if request.pages:
            files = {name: pages for name, pages in files.items() if any(page[0] in request.pages for page in pages)}
        self._open_files(
            state,
            [
                outputs.work_out(name, job.output, pages, self.record.current(name), request)
                for name, pages in files.items()
            ],
        )

    def _open_files(self, state: _Progress, files: list[Output]) -> None:
        state.open = len(files) + 1
        for output in files:
            if output.is_as_before() or self.shelf.is_redone_in_its_own_folder(output):
                self._skip(state, output)
            elif objection := self.shelf.objection(output):
                self._refuse(state, output, objection)
            else:
                making = Making(output, self.shelf)
                self.tally.pages_resumed += making.resume()
                self.tally.pages += len(making.waiting)
                self._waiting += (functools.partial(self._page, state, making, n) for n in sorted(making.waiting))
                self._finish_if_whole(state, making)
        self._close_one(state)

    def _page(self, state: _Progress, making: Making, position: int, number: int) -> Task | None:
        self._hearers[number] = functools.partial(self._hear, state, making, position)
        if self._done_by_another_run(making.output):
            making.waiting.remove(position)
        elif self.shelf.overwrite or not making.take_piece(position):
            return making.task(number, position, identified=not state.unseen)
        del self._hearers[number]
        self.tally.pages -= 1
        self._finish_if_whole(state, making)
        return None

    def _done_by_another_run(self, output: Output) -> Entry | None:
        self.record.refresh()
        last = self.record.written.get(output.name, [None])[-1]
        if last is None or last is output.earlier or self.record.current(output.name) is not last:
            return None
        same = len(last.leaves) == len(output.leaves) and all(
            theirs.facts
            and (theirs.page, theirs.recipe) == (ours.page, ours.recipe)
            and theirs.source.has_content_of(ours.source)
            for theirs, ours in zip(last.leaves, output.leaves, strict=True)
        )
        return last if same else None

    def _hear(self, state: _Progress, making: Making, position: int, outcome: Outcome) -> None:
        leaf = making.output.leaves[position]
        if state.unseen and outcome.source:
            state.unseen, state.sources[0], leaf.source = False, outcome.source, outcome.source
            if outcome.source.pages > 1:
                self.tally.pages -= 1
                self._plan(state)
                return
        making.hear(position, outcome)
        for warning in outcome.warnings:
            self.listener.warning(state.subject(leaf), warning)
        if leaf.facts is None:
            self.tally.pages_failed += 1
            state.failed = True
            self.listener.error(state.subject(leaf), making.errors[position])
        else:
            self.tally.pages_done += 1
            self.listener.page_done(state.subject(leaf), making.output.name, leaf.facts)
        self._finish_if_whole(state, making)

    def _finish_if_whole(self, state: _Progress, making: Making) -> None:
        if making.waiting:
            return
        output = making.output
        with partials.alone_in(self.shelf.folder):
            if theirs := self._done_by_another_run(output):
                pieces.discard(self.shelf.folder, output.name)
                self._close_file(state, theirs.leaves)
                return
            try:
                losses = self.shelf.losses(output)
                making.finish(self._workspace)
            except InputError as error:
                self._refuse(state, output, str(error))
                return
        if losses and not making.errors:
            lost = f"{losses} of its earlier pages are" if len(output.leaves) > 1 else "its earlier result is"
            self.listener.warning(state.subject(), f"the input has changed, so {lost} replaced in {output.name}")
        state.worked = True
        self._close_file(state, output.leaves)

    def _skip(self, state: _Progress, output: Output) -> None:
        earlier = output.earlier
        if earlier and [leaf.source for leaf in earlier.leaves] != [leaf.source for leaf in output.leaves]:
            # The scans have moved or were copied. Noting where they are spares the next run from reading them.
            self.record.append(replace(earlier, leaves=output.leaves))
        self._close_file(state, output.leaves)

    def _refuse(self, state: _Progress, output: Output, reason: str) -> None:
        self.record.append(Entry(output.name, output.job, output.leaves, error=reason))
        self.listener.error(state.subject(), reason)
        state.failed = True
        self._close_one(state)

    def _close_file(self, state: _Progress, leaves: list[Leaf]) -> None:
        self.tally.worth_a_look += sum(worth_a_look(leaf.facts) for leaf in leaves if leaf.facts)
        self.tally.with_own_settings += sum(
            leaf.instead_of is not None and leaf.recipe != state.request.recipe for leaf in leaves
        )
        self._close_one(state)

    def _close_one(self, state: _Progress) -> None:
        state.open -= 1
        if state.open:
            return
        if state.failed:
            self.tally.failed.append(state.subject())
        elif state.worked:
            self.tally.done += 1
            if len(state.sources) == 1:
                names = outputs.files_of(state.job, state.sources, state.request.format)
                self.shelf.remove_surplus(state.job.output, state.sources[0], names)
        else:
            self.tally.skipped += 1
