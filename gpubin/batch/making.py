"""One output file, from the pages that it lacks to its place on the shelf."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from gpubin.batch import partials, pieces
from gpubin.batch.jobs import FORMAT_OF, Outcome, Task, Written
from gpubin.batch.outputs import Output
from gpubin.batch.record import Entry
from gpubin.batch.shelf import Shelf
from gpubin.errors import InputError


@dataclass
class Making:
    """`errors` has the pages that failed in this run, by position."""

    output: Output
    shelf: Shelf
    waiting: set[int] = field(default_factory=set)
    errors: dict[int, str] = field(default_factory=dict)
    file: Written | None = None

    def resume(self) -> int:
        """Take up the pages that a killed run left; give their number."""
        self.waiting = set(self.output.to_do())
        if self.shelf.overwrite:
            pieces.discard(self.shelf.folder, self.output.name)
        return sum(self.take_piece(position) for position in sorted(self.waiting))

    def take_piece(self, position: int) -> bool:
        piece = self._piece(position)
        self.output.leaves[position].facts = facts = pieces.facts_in(piece) if piece else None
        if facts:
            self.waiting.remove(position)
        return facts is not None

    def _piece(self, position: int) -> Path | None:
        output = self.output
        return (
            pieces.path_for(self.shelf.folder, output.name, output.leaves[position]) if len(output.leaves) > 1 else None
        )

    def task(self, number: int, position: int, identified: bool) -> Task:
        leaf, stem = self.output.leaves[position], os.path.splitext(self.output.job)[0]  # noqa: PTH122
        page = position + 1 if len(self.output.leaves) > 1 else leaf.page
        file_format, prefix = (
            FORMAT_OF[Path(self.output.name).suffix.lower()],
            f"{leaf.recipe.stages}/{stem}/page{page}",
        )
        return Task(number, leaf.source, identified, leaf.page, leaf.recipe, file_format, self._piece(position), prefix)

    def hear(self, position: int, outcome: Outcome) -> None:
        self.waiting.remove(position)
        leaf = self.output.leaves[position]
        try:
            if outcome.error:
                raise InputError(outcome.error)
            self.output.stages += [self.shelf.put_stage(name, file) for name, file in outcome.stages.items()]
            leaf.facts, self.file = outcome.facts, outcome.file
        except InputError as error:
            self.errors[position] = leaf.error = str(error)

    def finish(self, workspace: Path) -> None:
        """Raises an InputError if the file cannot be written. Call it while no other run may write."""
        output, record = self.output, self.shelf.record
        tried = list(output.leaves)
        # A page that fails keeps the result that it had.
        for position in self.errors.keys() & output.stored.keys():
            assert output.earlier
            output.leaves[position] = replace(
                output.earlier.leaves[output.stored[position]], source=tried[position].source
            )
        error = "; ".join(self._reasons()) or None
        if output.is_as_before() or not any(leaf.facts for leaf in output.leaves):
            record.append(Entry(output.name, output.job, tried, error=error))
            return
        now = record.current(output.name)
        if now is not output.earlier:
            if len(output.leaves) > 1:
                raise InputError(f"{self.shelf.folder / output.name} was changed meanwhile; run the command again")
            output.earlier, output.stored = now, {}
        file = self.file or self._bound(workspace)
        if objection := self.shelf.objection(output, file):
            file.partial.unlink()
            raise InputError(objection)
        self.shelf.put(output, file, error)
        pieces.discard(self.shelf.folder, output.name)

    def _bound(self, workspace: Path) -> Written:
        from gpubin.batch.binding import bind  # Only a run with books needs the codecs in its main process.

        try:
            return partials.save(workspace, bind(self.shelf.folder, self.output))
        except FileNotFoundError as error:
            raise InputError("its finished pages were removed meanwhile; run the command again") from error

    def _reasons(self) -> Iterator[str]:
        for position, leaf in enumerate(self.output.leaves):
            if reason := self.errors.get(position, leaf.error):
                name = f"{Path(leaf.source.path).name}, " * (leaf.source != self.output.leaves[0].source)
                yield f"{name}page {leaf.page}: {reason}" if name or leaf.source.pages > 1 else reason
