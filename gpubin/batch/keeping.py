"""What may replace what. This is the only place that decides it, by one rule:

Without --overwrite, a page or a pick leaves an output only for a new result of that same page. Otherwise it is kept,
or the run refuses and says what to do.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from gpubin.batch.plan import Ranges
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Entry, Leaf
from gpubin.batch.source import Moves, Source
from gpubin.errors import InputError
from gpubin.io.discover import natural_order

# A page's number in its job, its scan, and its number in that.
Wanted = tuple[int, Source, int]


@dataclass(frozen=True)
class Request:
    """What the command asks for. `named` are the inputs that it gave as files, and not by their folder. `about` has a
    book's title and author, where they are given."""

    recipe: Recipe
    format: str
    pages: Ranges | None = None
    overwrite: bool = False
    named: frozenset[str] = frozenset()
    about: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Slot:
    """A place in an output. `old` is the index of the earlier output's leaf for the same page. A `leaf` with results
    is that one, kept; one that has none is to be done, and keeps the old one if it fails."""

    leaf: Leaf
    old: int | None = None


def slots(path: Path, pages: Sequence[Wanted], earlier: Entry | None, request: Request, moves: Moves) -> list[Slot]:
    """The pages of the output at `path`, in order. Raises an InputError to refuse."""
    asked = [(source, page) for number, source, page in pages if request.pages is None or number in request.pages]
    if earlier is None:
        return [Slot(Leaf(source, page, request.recipe)) for source, page in asked]
    given = list(dict.fromkeys(source for _, source, _ in pages))
    successors = _successors(earlier.sources, given, moves)
    old = {(successors.get(leaf.source), leaf.page): index for index, leaf in enumerate(earlier.leaves)}
    if request.overwrite:
        return [_afresh(Leaf(*each, request.recipe), old.get(each), earlier, request) for each in asked]
    _check(path, earlier, given, successors, request)

    found, wanted = [], set(asked)
    for _, source, page in pages:
        index, leaf = old.get((source, page)), Leaf(source, page, request.recipe)
        if (source, page) in wanted:
            found.append(Slot(leaf if index is None else _renewed(leaf, earlier.leaves[index], request), index))
        elif index is not None:
            found.append(Slot(_as_it_is(earlier.leaves[index], source), index))
    return _with_the_rest(found, earlier)


def with_picks(earlier: Entry, picks: Mapping[int, Recipe]) -> list[Slot]:
    """The same pages, with other settings for the leaves at these indices."""

    def leaf(old: Leaf, recipe: Recipe | None) -> Leaf:
        if recipe is None or (recipe == old.recipe and old.results):
            return old
        return Leaf(old.source, old.page, recipe, old.instead_of or old.recipe, picked=True)

    return [Slot(leaf(old, picks.get(index)), index) for index, old in enumerate(earlier.leaves)]


def _successors(old: list[Source], given: list[Source], moves: Moves) -> dict[Source, Source]:
    """For each earlier scan, the one that it is now: the same content, anywhere, or a new version in its place.
    Scans with the same content, such as blank pages, are told apart by their paths."""
    by_digest: dict[str | None, list[Source]] = defaultdict(list)
    for source in given:
        by_digest[source.sha256].append(source)
    free, by_path, found = set(given), {source.path: source for source in given}, dict[Source, Source]()

    def take(was: Source, candidates: Iterable[Source | None]) -> None:
        if was not in found and (now := next((each for each in candidates if each in free), None)):
            found[was] = now
            free.remove(now)

    def twins(was: Source) -> list[Source]:
        return by_digest[was.sha256] if was.sha256 else [each for each in given if was.has_content_of(each)]

    for was in old:
        take(was, (now for now in [by_path.get(was.path)] if now and was.has_content_of(now)))
    for was in old:
        take(was, (now for now in twins(was) if PurePath(now.path).name == PurePath(was.path).name))
    for was in old:
        # A twin that still lies where it did has not become this one.
        take(
            was,
            () if moves.is_still_there(was) and len(old) > 1 and len(twins(was)) != _count(old, was) else twins(was),
        )
    # Some pages of a file may be from an older version of it than the others.
    newest = {was.path: now for was, now in found.items()}
    for was in old:
        now = newest.get(was.path) or by_path.get(was.path)
        if (
            was not in found
            and now
            and (now in free or was.path in newest)
            and _is_new_version(was, now, newest, moves)
        ):
            found[was] = newest[was.path] = now
            free.discard(now)
    return found


def _count(old: list[Source], like: Source) -> int:
    return sum(source.sha256 == like.sha256 for source in old)


def _is_new_version(was: Source, now: Source, newest: Mapping[str, Source], moves: Moves) -> bool:
    if was.path in newest:
        return was.pages > 1
    return was.folder in (None, now.folder) and not moves.was_renamed(was, now)


def _check(
    path: Path, earlier: Entry, given: list[Source], successors: Mapping[Source, Source], request: Request
) -> None:
    held = {leaf.source: None for leaf in earlier.leaves if leaf.results}
    gone, known = [source for source in held if source not in successors], set(successors.values())
    homes = {(PurePath(source.path).parent, source.folder) for source in (*earlier.sources, *known)}
    strangers = [each for each in given if each not in known and (PurePath(each.path).parent, each.folder) not in homes]
    # Another volume may share a cover sheet with this one, and its folder is then known by that alone.
    moved_in = {now.folder for was, now in successors.items() if was.folder != now.folder}
    if gone and (not known or strangers or any(each not in known and each.folder in moved_in for each in given)):
        raise InputError(
            f"{path} was made from another scan, {gone[0].path}; choose another output, or --overwrite replaces it"
        )
    for was in held:
        now = successors.get(was)
        # Nothing tells which pages it has lost or gained, so only a whole run of a longer file replaces them all.
        if now and now.sha256 and (now.pages < was.pages or (now.pages > was.pages and request.pages)):
            how = "run it without --pages" if now.pages > was.pages else "put the lost ones back"
            raise InputError(
                f"{now.path} had {was.pages} pages and now has {now.pages}; {how}, or --overwrite replaces {path}"
            )


def _is_named(source: Source, request: Request) -> bool:
    return request.pages is not None or (source.pages == 1 and source.path in request.named)


def _renewed(leaf: Leaf, old: Leaf, request: Request) -> Leaf:
    """A page's own settings outlast the run that they replaced; those picked in a review outlast any run of the
    folder. Naming the page with new settings makes those its own, and what was painted on it stays."""
    named = _is_named(leaf.source, request)
    if leaf.recipe in (old.recipe, old.instead_of) or (old.picked and not named):
        leaf = replace(leaf, recipe=old.recipe, instead_of=old.instead_of, picked=old.picked)
    elif named:
        marks = old.recipe.marks + tuple(mark for half in old.recipe.halves for mark in half.marks)
        leaf = replace(
            _with_own_settings(replace(leaf, recipe=replace(leaf.recipe, marks=marks)), old), picked=old.picked
        )
    is_done = leaf.recipe == old.recipe and old.source.has_content_of(leaf.source)
    return replace(leaf, results=old.results) if is_done else leaf


def _with_own_settings(leaf: Leaf, old: Leaf) -> Leaf:
    usual = old.instead_of or old.recipe
    return replace(leaf, instead_of=None if usual == leaf.recipe else usual)


def _afresh(leaf: Leaf, index: int | None, earlier: Entry, request: Request) -> Slot:
    named = index is not None and _is_named(leaf.source, request)
    return Slot(_with_own_settings(leaf, earlier.leaves[index or 0]) if named else leaf, index)


def _as_it_is(old: Leaf, now: Source) -> Leaf:
    """A page that was not asked for. If its scan has changed it keeps the old one's name, so a later run redoes it."""
    if old.results:
        return replace(old, source=now) if old.source.has_content_of(now) else old
    return replace(old, source=now, error=None)


def _with_the_rest(found: list[Slot], earlier: Entry) -> list[Slot]:
    """Pages whose scans were not given stay where they were. A new page goes among them by its name."""
    placed = {slot.old for slot in found}
    following: dict[int | None, list[Slot]] = defaultdict(list)
    last = None
    for index, leaf in enumerate(earlier.leaves):
        if index in placed:
            last = index
        elif leaf.results:
            following[last].append(Slot(leaf, index))
    result, waiting = [], following[None]
    for slot in found:
        while waiting and (slot.old is not None or _place(waiting[0].leaf) <= _place(slot.leaf)):
            result.append(waiting.pop(0))
        result.append(slot)
        waiting = waiting if slot.old is None else following[slot.old]
    return result + waiting


def _place(leaf: Leaf) -> tuple[object, ...]:
    return natural_order(Path(leaf.source.path)), leaf.page
