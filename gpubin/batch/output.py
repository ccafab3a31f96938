"""One output, from the pages that it lacks to its place in the folder."""

import enum
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from gpubin.batch.folder import Folder, stamp_of
from gpubin.batch.keeping import Slot
from gpubin.batch.record import Entry, Leaf, Stamp
from gpubin.batch.tasks import Outcome, Written
from gpubin.errors import InputError
from gpubin.io.formats import FORMAT_OF

# The slots of an output, given how it was made before.
Planner = Callable[[Entry | None], list[Slot]]
Key = tuple[str, int]


class State(enum.Enum):
    """An output waits for its pages, is then whole, and ends in one of the last three."""

    WAITING = enum.auto()
    WHOLE = enum.auto()
    UP_TO_DATE = enum.auto()
    WRITTEN = enum.auto()
    FAILED = enum.auto()


def key_of(leaf: Leaf) -> Key:
    return leaf.source.path, leaf.page


class Output:
    """Another run may change the file meanwhile. It is then planned anew, and the pages that this run did still count.

    `waiting` has the pages to be done, with their numbers in the output. `error` says why it failed.
    """

    def __init__(
        self, folder: Folder, name: str, job: str, plan: Planner, about: Mapping[str, str], complete: bool
    ) -> None:
        self.folder, self.name, self.job, self.format = folder, name, job, FORMAT_OF[PurePosixPath(name).suffix.lower()]
        self._plan, self._about, self._complete = plan, about, complete
        self.state, self.error = State.WAITING, ""
        self.slots: list[Slot] = []
        self.waiting: dict[Key, tuple[int, Leaf]] = {}
        # What came of this run's pages, and their files unless those are kept as pieces.
        self._done: dict[Key, Leaf] = {}
        self._files: dict[Key, list[Written]] = {}
        self._stages: list[Stamp] = []
        self._plan_anew()
        self._lacked_pages = bool(self.waiting)
        self.resumed = sum(not self.needs(key) for key in list(self.waiting))

    @property
    def leaves(self) -> list[Leaf]:
        """As they stand. A page that has failed keeps the result that it had."""

        def standing(slot: Slot) -> Leaf:
            leaf = slot.leaf if slot.leaf.results else self._done.get(key_of(slot.leaf), slot.leaf)
            old = self.earlier.leaves[slot.old] if self.earlier and slot.old is not None else None
            return old if old and old.results and not leaf.results else leaf

        return list(map(standing, self.slots))

    def _plan_anew(self) -> None:
        record = self.folder.record
        self.earlier, self._attempts = record.current(self.name), len(record.written.get(self.name, ()))
        try:
            self.slots = self._plan(self.earlier)
            if self.earlier and not all(stamp.matches(record.folder) for stamp in self.earlier.files):
                self.slots = [replace(slot, leaf=replace(slot.leaf, results=())) for slot in self.slots]
            leaves = ((number, slot.leaf) for number, slot in enumerate(self.slots, 1))
            to_do = {key_of(leaf): (number, leaf) for number, leaf in leaves if not (leaf.results or leaf.error)}
            if to_do:
                self.folder.check(self.name)
        except InputError as error:
            self.state, self.error, self.waiting = State.FAILED, str(error), {}
            return
        self._done = {
            key: leaf for key, leaf in self._done.items() if key in to_do and leaf.recipe == to_do[key][1].recipe
        }
        self.waiting = {key: each for key, each in to_do.items() if key not in self._done}
        self.state = State.WAITING if self.waiting else State.WHOLE

    def _catch_up(self) -> None:
        self.folder.record.refresh()
        if len(self.folder.record.written.get(self.name, ())) != self._attempts:
            self._plan_anew()

    def needs(self, key: Key, or_catch_up: bool = False) -> bool:
        """Whether this page is still to be done. A killed run or another one may have left it as a piece."""
        if or_catch_up and self.state is State.WAITING:
            self._catch_up()
        if (
            key in self.waiting
            and self.format != "png"
            and (piece := self.folder.piece(self.name, self.waiting[key][1]))
        ):
            self._settle(replace(self.waiting[key][1], results=piece[0]))
        return key in self.waiting

    def hear(self, key: Key, outcome: Outcome) -> str | None:
        """Gives the reason if the page has failed."""
        if key not in self.waiting or self.waiting[key][1].recipe != outcome.task.recipe:
            return outcome.error
        leaf = self.waiting[key][1]
        try:
            if outcome.error:
                raise InputError(outcome.error)
            self._stages += [self.folder.put_stage(name, file) for name, file in outcome.stages.items()]
            leaf, self._files[key] = replace(leaf, results=tuple(outcome.results)), outcome.files
            if len(self.slots) > 1:
                self.folder.keep_piece(self.name, leaf, self._files.pop(key))
        except InputError as error:
            leaf = replace(leaf, error=str(error))
        self._settle(leaf)
        return leaf.error

    def _settle(self, leaf: Leaf) -> None:
        self._done[key_of(leaf)] = leaf
        del self.waiting[key_of(leaf)]
        if not self.waiting:
            self.state = State.WHOLE

    def finish(self) -> None:
        """Once it is whole. It may turn out to be waiting again."""
        if not self._done and self._is_as_before() and self.leaves == self.earlier.leaves:  # type: ignore[union-attr]
            self.state = State.UP_TO_DATE
        else:
            self._write_if_still_whole()
        if self.state is State.UP_TO_DATE and self._lacked_pages and self._complete:
            # Another run has bound the book, and may have ended before it could clear up.
            self.folder.drop_pieces(self.name, (), complete=True)

    def _write_if_still_whole(self) -> None:
        with self.folder.alone():
            self._catch_up()
            if self.state is State.WHOLE:
                try:
                    self._write()
                except InputError as error:
                    self.state, self.error = State.FAILED, str(error)

    def _is_as_before(self) -> bool:
        if not self.earlier or (dict(self.earlier.about) | dict(self._about)) != self.earlier.about:
            return False
        same = zip(self.leaves, self.earlier.leaves, strict=False)
        in_order = [slot.old for slot in self.slots] == list(range(len(self.earlier.leaves)))
        return in_order and all(new.results is old.results or not (new.results or old.results) for new, old in same)

    def _write(self) -> None:
        leaves, record = self.leaves, self.folder.record
        tried = [self._done.get(key_of(slot.leaf), slot.leaf) for slot in self.slots]
        error = "; ".join(_reasons(tried)) or None
        if self._is_as_before() or not any(leaf.results for leaf in leaves):
            if self.earlier and [leaf.source for leaf in leaves] != [leaf.source for leaf in self.earlier.leaves]:
                # The scans have moved or were copied. Noting where they are spares the next run from reading them.
                record.append(replace(self.earlier, leaves=leaves))
            if error:
                record.append(Entry(self.name, self.job, tried, error=error))
            self.state = State.UP_TO_DATE
            return
        about = dict(self.earlier.about if self.earlier and not self.folder.overwrite else {}) | dict(self._about)
        files = self._files_of(leaves, about)
        for name, file in files.items():
            self.folder.check(name, file)
        stamps = tuple(stamp_of(name, file) for name, file in files.items())
        record.append(Entry(self.name, self.job, leaves, stamps, tuple(self._stages), error, about))
        for name, file in files.items():
            self.folder.put(name, file)
        # A spread that is now one page, or a page that is now two.
        self.folder.remove(
            stamp for entry in record.written[self.name] for stamp in entry.files if stamp.path not in files
        )
        if self.format != "png":
            self.folder.drop_pieces(self.name, self._done.values(), self._complete)
        self.state = State.WRITTEN

    def _files_of(self, leaves: list[Leaf], about: Mapping[str, str]) -> dict[str, Written]:
        own = self._files.get(key_of(leaves[0]), []) if len(leaves) == 1 else []
        if len(own) == 1 and leaves[0].recipe.command != "book":
            return {self.name: own[0]}
        if self.format == "png":
            return {f"{self.name[:-4]}-{half}of2{self.name[-4:]}": file for half, file in enumerate(own, 1)}
        from gpubin.batch import binding  # Only a run with books needs the codecs in its main process.

        for key in self._files.keys() & self._done.keys():
            self.folder.keep_piece(self.name, self._done[key], self._files.pop(key))
        kept = [
            slot.old
            if self.earlier and slot.old is not None and leaf.results is self.earlier.leaves[slot.old].results
            else None
            for slot, leaf in zip(self.slots, leaves, strict=True)
        ]
        return {self.name: binding.bind(self.folder, self.name, self.format, leaves, kept, self.earlier, about)}


def _reasons(leaves: list[Leaf]) -> Iterator[str]:
    for leaf in leaves:
        if leaf.error:
            name = f"{Path(leaf.source.path).name}, " * (leaf.source != leaves[0].source)
            yield f"{name}page {leaf.page}: {leaf.error}" if name or leaf.source.pages > 1 else leaf.error
