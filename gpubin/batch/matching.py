"""Which pages of an earlier output are those of today's scans, and which must be done. One rule decides:

Without --overwrite, a page leaves an output only for a new result of that same page. Otherwise it is kept, or the run
refuses and says what to do.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import NamedTuple

from gpubin.batch.entries import Entry, ScanPage, Transcript
from gpubin.batch.plan import Ranges
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import Moves, Source
from gpubin.checking.flags import TEXT_NOT_READ
from gpubin.errors import InputError
from gpubin.io.discover import natural_order

# A page's number in its job, its scan, and its number in that.
Wanted = tuple[int, Source, int]
# Gives the digest of the correction of a scan's page.
DigestOf = Callable[[Source, int], str]


@dataclass(frozen=True)
class Request:
    """What the command asks for. `named` are the inputs that it gave as files, and not by their folder. `about` has a
    book's title, author and page size, where they are given; and `transcripts` finds the files with a page's text."""

    settings: RunSettings
    format: str
    pages: Ranges | None = None
    overwrite: bool = False
    add: bool = False
    named: frozenset[str] = frozenset()
    about: Mapping[str, str] = field(default_factory=dict)
    transcripts: Callable[[Source, int], tuple[Transcript, ...]] = lambda source, number: ()


class Slot(NamedTuple):
    """A place in an output. `old` is the index of the same page in the earlier output. A `page` with results is that
    one, kept; one that has none is to be done, and keeps the old one if it fails."""

    page: ScanPage
    old: int | None = None


def slots(
    path: Path, pages: Sequence[Wanted], earlier: Entry | None, request: Request, moves: Moves, correction_of: DigestOf
) -> list[Slot]:
    """List the pages of the output at `path`, in order. Raises an InputError to refuse."""
    settings, given = request.settings, list(dict.fromkeys(source for _, source, _ in pages))
    replaces_all = request.overwrite and not (request.pages or request.add)
    before = earlier.pages if earlier else []
    successors = _successors(earlier.sources, given, moves) if earlier else {}
    if earlier and not replaces_all:
        _check(path, earlier, given, successors, request)
        settings = _still_searchable(settings, earlier)
    old, found = {(successors.get(page.source), page.number): index for index, page in enumerate(before)}, []
    for place, source, number in pages:
        index, correction = old.get((source, number)), correction_of(source, number)
        page = ScanPage(source, number, settings, correction, transcripts=request.transcripts(source, number))
        if request.pages is None or place in request.pages:
            found.append(Slot(page if index is None else _renewed(page, before[index], request), index))
        elif index is not None:
            found.append(Slot(_as_it_is(before[index], source), index))
    return found if replaces_all else _with_the_rest(found, before, request.add)


def corrected(earlier: Entry, correction_of: DigestOf, find: Callable[[Source], Source]) -> list[Slot]:
    """List the same pages, with those to be done whose correction has changed. `find` gives a scan as it now lies."""

    def page(old: ScanPage) -> ScanPage:
        source = old.source if old.source.sha256 else find(old.source)
        correction = correction_of(source, old.number)
        if correction == old.correction:
            return old
        return ScanPage(
            find(source), old.number, old.settings.with_its_model(), correction, old.instead_of, old.transcripts
        )

    return [Slot(page(old), index) for index, old in enumerate(earlier.pages)]


def _still_searchable(settings: RunSettings, earlier: Entry) -> RunSettings:
    """A book keeps its text, as it keeps its title."""
    options = [each.options for each in (settings, *(page.settings for page in earlier.pages))]
    ocr, text = (
        next((each.ocr for each in options if each.ocr), None),
        next((each.text for each in options if each.text), ()),
    )
    return settings.with_options(ocr=ocr, text=text) if settings.command == "book" else settings


def _successors(old: list[Source], given: list[Source], moves: Moves) -> dict[Source, Source]:
    """Find for each earlier scan the one that it is now: the same content, anywhere, or a new version in its place.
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
    held = {page.source: None for page in earlier.pages if page.results}
    gone, known = [source for source in held if source not in successors], set(successors.values())
    homes = {(PurePath(source.path).parent, source.folder) for source in (*earlier.sources, *known)}
    strangers = [each for each in given if each not in known and (PurePath(each.path).parent, each.folder) not in homes]
    # Another volume may share a cover sheet with this one, and its folder is then known by that alone.
    moved_in = {now.folder for was, now in successors.items() if was.folder != now.folder}
    if (
        gone
        and not request.add
        and (not known or strangers or any(each not in known and each.folder in moved_in for each in given))
    ):
        raise InputError(
            f"{path} was made from another scan, {gone[0].path}; choose another output, or --overwrite replaces it"
            + ("" if path.suffix.lower() == ".png" else ", or --add puts these pages after its own")
        )
    for was in held:
        now = successors.get(was)
        # Nothing tells which pages it has lost or gained, so only a whole run of a longer file replaces them all.
        if now and now.sha256 and (now.pages < was.pages or (now.pages > was.pages and request.pages)):
            how = "run it without --pages" if now.pages > was.pages else "put the lost ones back"
            raise InputError(
                f"{now.path} had {was.pages} pages and now has {now.pages}; {how}, or --overwrite replaces {path}"
            )


def _renewed(page: ScanPage, old: ScanPage, request: Request) -> ScanPage:
    """Naming a page with other settings makes those its own, and they outlast the run that they replaced."""
    same_scan, usual = old.source.has_content_of(page.source), old.instead_of or old.settings
    if page.settings == old.settings:
        page = replace(page, instead_of=old.instead_of)
    elif page.settings == old.instead_of and not request.overwrite:
        page = replace(page, settings=old.settings, instead_of=old.instead_of)
    elif request.pages is not None or (page.source.pages == 1 and page.source.path in request.named):
        page = replace(page, instead_of=None if usual == page.settings else usual)
    if request.overwrite or not same_scan:
        return page
    page = replace(page, transcripts=page.transcripts or old.transcripts)
    is_done = page.recipe == old.recipe and not any(TEXT_NOT_READ in (facts.flags or ()) for facts in old.results)
    return replace(page, results=old.results, text_files=old.text_files) if is_done else page


def _as_it_is(old: ScanPage, now: Source) -> ScanPage:
    """A page that was not asked for. If its scan has changed it keeps the old one's name, so a later run redoes it."""
    if old.results:
        return replace(old, source=now) if old.source.has_content_of(now) else old
    return replace(old, source=now, error=None)


def _with_the_rest(found: list[Slot], before: list[ScanPage], at_the_end: bool) -> list[Slot]:
    """Pages whose scans were not given stay where they were. A new page goes among them by its name."""
    placed = {slot.old for slot in found}
    following: dict[int | None, list[Slot]] = defaultdict(list)
    last = None
    for index, page in enumerate(before):
        if index in placed:
            last = index
        elif page.results:
            following[last].append(Slot(page, index))
    result, waiting = [], following[None]
    for slot in found:
        while waiting and (at_the_end or slot.old is not None or _place(waiting[0].page) <= _place(slot.page)):
            result.append(waiting.pop(0))
        result.append(slot)
        waiting = waiting if slot.old is None else following[slot.old]
    return result + waiting


def _place(page: ScanPage) -> tuple[object, ...]:
    return natural_order(Path(page.source.path)), page.number
