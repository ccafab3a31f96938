"""The pages of an output folder, and their pixels."""

import contextlib
import logging
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
import numpy as np

from gpubin import checking
from gpubin.backends import threads
from gpubin.batch import record
from gpubin.batch.entries import Entry, Facts, Place, ScanPage
from gpubin.batch.record import Record
from gpubin.batch.source import Source
from gpubin.checking import doubt
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.discover import natural_order
from gpubin.io.read import Pages
from gpubin.io.scan import Scan
from gpubin.prepare import blank, border, negative, prepare
from gpubin.steps.page import MethodResult
from gpubin.steps.planes import to_grey


@dataclass(frozen=True, slots=True)
class Reviewed:
    """A page that has failed has a `reason`, and one that could not be compared with its scan has a `note`."""

    place: Place
    in_book: bool = False
    reason: str | None = None
    note: str | None = None

    @property
    def facts(self) -> Facts:
        assert self.place.facts
        return self.place.facts

    @property
    def name(self) -> str:
        return f"{self.place.file}, page {self.place.number}" if self.in_book else self.place.file


def open_record(folder: Path) -> Record:
    """Read the record of an output folder, or of the one that holds this file."""
    folder = folder.parent if folder.is_file() else folder
    if not (folder / record.NAME).is_file():
        raise InputError(f"{folder} has no {record.NAME}; give the output folder of a run")
    return Record(folder)


def scan_of(page: ScanPage) -> Scan:
    source, now = page.source, Source.at(page.source.path)
    if now.size is None:
        raise InputError("its scan is no longer at its place; run the same command on the new place to update that")
    if not (source.is_untouched(now) or source.has_content_of(now.identified(source.pages))):
        raise InputError("its scan has changed since")
    return _read(Path(source.path), page.number)


def result_of(folder: Path, place: Place, shape: tuple[int, int] | None = None) -> np.ndarray:
    """Read a stored result: a mask of ink, a grey page, or a book's page in colour, which can be drawn at any
    `shape`."""
    assert place.facts
    if (command := place.scan.settings.command) == "book":
        from gpubin.book import sheet

        return sheet.rendered(folder / place.file, place.number, shape or (place.facts.height, place.facts.width))
    grey = to_grey(pixels.to_8bit(_read(folder / place.file, place.number).pixels))
    return grey < 128 if command == "run" else grey


def _read(path: Path, number: int) -> Scan:
    with contextlib.closing(Pages(path)) as pages:
        return pages.read(number, lambda width, height: None)


def gather(history: Record) -> tuple[list[Reviewed], list[Reviewed]]:
    """Give the pages that have a result, and those that have failed; each in the order of their books."""
    pages, failed = list[Reviewed](), list[Reviewed]()
    for name in sorted(history.written.keys() | history.failed.keys(), key=lambda name: natural_order(Path(name))):
        entry, last_failure = history.current(name), history.failed.get(name)
        pages += (page for page in (_pages_of(entry) if entry else ()) if page.place.facts)
        if not (attempt := last_failure or entry):
            how = "was changed after the run" if (history.folder / name).exists() else "is missing"
            failed.append(
                Reviewed(Place(name, 1, history.written[name][-1].pages[0], None), reason=f"the result {how}")
            )
        elif own := [page for page in _pages_of(attempt) if page.reason]:
            failed += own
        elif attempt.error:
            failed.append(Reviewed(Place(name, 1, attempt.pages[0], None), len(attempt.pages) > 1, attempt.error))
    if unrated := sum(page.facts.doubt is None for page in pages):
        logging.getLogger("gpubin").info(f"{unrated} pages are from an earlier release, and are read to assess them")
        pages = threads.each(lambda page: _assessed(history.folder, page) if page.facts.doubt is None else page, pages)
    return pages, failed


def _pages_of(entry: Entry) -> list[Reviewed]:
    places = list(entry.places())
    return [Reviewed(place, len(entry.files) < 2 and len(places) > 1, place.scan.error) for place in places]


def _assessed(folder: Path, page: Reviewed) -> Reviewed:
    def rated(note: str | None, **facts: object) -> Reviewed:
        return replace(page, place=page.place._replace(facts=msgspec.structs.replace(page.facts, **facts)), note=note)

    try:
        result, note = MethodResult(result_of(folder, page.place)), None
    except InputError as error:
        return rated(f"The result cannot be read: {error}.", doubt=1.0, flags=())
    try:
        scan = pixels.to_8bit(scan_of(page.place.scan).pixels)
        scan = ~scan if page.place.scan.settings.options.invert else scan
        if scan.shape[:2] != result.image.shape:
            raise InputError("its scan is now read at another size, so the page is worth redoing")
    except InputError as error:
        # The result then stands in for its scan, which still shows a page that is blank or black.
        note = f"Not compared with its scan: {error}."
        scan = ~result.image * np.uint8(255) if result.image.dtype == np.bool_ else result.image
    prepared = prepare(scan, [negative.flag, border.find, blank.measure_unless_plain])
    residue = checking.check(scan, prepared, result, None)
    rating = doubt.rate(prepared, result, residue, residue.ground(None, None), False, ())
    return rated(note, **{key: getattr(rating, key) for key in ("ink", "border", "doubt", "flags", "left_out")})
