"""The files that a job should give, and which of their pages are there already."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from gpubin.batch.plan import Job
from gpubin.batch.ranges import Ranges
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Entry, Leaf, Stamp
from gpubin.batch.source import Source


@dataclass
class Output:
    """A file in the making. `earlier` describes the one that it replaces, and `stored` maps its own pages to that
    one's, by position. A leaf with facts from the start is taken from there; so is one that fails, if it can be."""

    name: str
    job: str
    leaves: list[Leaf]
    earlier: Entry | None = None
    stored: dict[int, int] = field(default_factory=dict)
    stages: list[Stamp] = field(default_factory=list)

    def to_do(self) -> list[int]:
        return [position for position, leaf in enumerate(self.leaves) if leaf.facts is None and leaf.error is None]

    def is_as_before(self) -> bool:
        """Whether the earlier file holds just these pages, all of them sound."""
        if self.earlier is None or list(self.stored.items()) != [(n, n) for n in range(len(self.earlier.leaves))]:
            return False
        pairs = zip(self.leaves, self.earlier.leaves, strict=False)
        return len(self.leaves) == len(self.stored) and all(new.facts is old.facts for new, old in pairs)


@dataclass(frozen=True)
class Request:
    """What the command asks for. `named` are the inputs that it gave as files, and not by their folder."""

    recipe: Recipe
    format: str
    pages: Ranges | None = None
    overwrite: bool = False
    named: frozenset[str] = frozenset()


def files_of(job: Job, sources: list[Source], file_format: str) -> dict[str, list[tuple[int, Source, int]]]:
    """For each file, its pages: their number in the job, their source, and their number in that."""
    pages = [(source, page) for source in sources for page in range(1, source.pages + 1)]
    numbered = [(number, *page) for number, page in enumerate(pages, 1)]
    if file_format == "png" and len(pages) > 1:
        return {f"{job.numbered}-{page[0]:04}.png": [page] for page in numbered}
    return {job.output: numbered}


def work_out(
    name: str, job: str, pages: Iterable[tuple[int, Source, int]], earlier: Entry | None, request: Request
) -> Output:
    output, old_leaves = Output(name, job, [], earlier), earlier.leaves if earlier else []
    positions = {(leaf.source, leaf.page): position for position, leaf in enumerate(old_leaves)}
    pages = list(pages)
    was = _same_content(earlier.sources if earlier else [], {source for _, source, _ in pages})
    for number, source, page in pages:
        position = positions.get((was.get(source), page))  # type: ignore[arg-type]
        old = None if position is None or request.overwrite else replace(old_leaves[position], source=source)
        if request.pages is None or number in request.pages:
            leaf = _wanted(Leaf(source, page, request.recipe), old, request)
            if position is not None and request.overwrite and _is_named(source, request):
                _mark_own(leaf, old_leaves[position])
        elif old is not None:  # Redoing some pages of a book must not cost it the others.
            leaf = old if old.facts else replace(old, error=None)
        else:
            continue
        if position is not None and old_leaves[position].facts:
            output.stored[len(output.leaves)] = position
        output.leaves.append(leaf)
    return output


def _same_content(old: list[Source], new: set[Source]) -> dict[Source, Source]:
    by_digest: dict[str | None, Source] = {source.sha256: source for source in old if source.sha256}
    exact, undigested = set(old), [source for source in old if not source.sha256]
    pairs = (
        (
            now,
            now
            if now in exact
            else by_digest.get(now.sha256) or next((s for s in undigested if s.has_content_of(now)), None),
        )
        for now in new
    )
    return {now: was for now, was in pairs if was}


def _is_named(source: Source, request: Request) -> bool:
    return request.pages is not None or (source.pages == 1 and source.path in request.named)


def _wanted(leaf: Leaf, old: Leaf | None, request: Request) -> Leaf:
    """A page's own settings outlast the run that they replaced; those picked in a review outlast any run of the
    folder. Naming the page with new settings makes those its own."""
    if old is None:
        return leaf
    named = _is_named(leaf.source, request)
    if old.recipe == leaf.recipe or old.instead_of == leaf.recipe or (old.picked and not named):
        return old if old.facts else replace(old, error=None)
    return _mark_own(leaf, old) if named else leaf


def _mark_own(leaf: Leaf, old: Leaf) -> Leaf:
    usual = old.instead_of or old.recipe
    leaf.instead_of = None if usual == leaf.recipe else usual
    return leaf


def with_picks(earlier: Entry, picks: dict[int, Recipe]) -> Output:
    """The file again, with other settings for the pages at these positions."""
    output = Output(earlier.name, earlier.job, list(map(replace, earlier.leaves)), earlier)
    output.stored = {position: position for position, leaf in enumerate(earlier.leaves) if leaf.facts}
    for position, recipe in picks.items():
        old = earlier.leaves[position]
        if old.recipe != recipe or not old.facts:
            output.leaves[position] = Leaf(old.source, old.page, recipe, old.instead_of or old.recipe, picked=True)
    return output
