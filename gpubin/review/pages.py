"""The pages of an output folder, most doubtful first, and their pixels."""

import contextlib
import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gpubin import backends, rating
from gpubin.backends import threads
from gpubin.batch import record
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Entry, Leaf, Record
from gpubin.batch.source import Source
from gpubin.errors import InputError
from gpubin.framing import Frame
from gpubin.io import pixels
from gpubin.io.read import Pages
from gpubin.prepare import Needs, prepare
from gpubin.steps.page import MethodResult
from gpubin.steps.planes import to_grey


@dataclass(slots=True)
class Reviewed:
    """`page` counts within the file `output`. A page that failed has a `reason`, and may have no result."""

    output: str
    page: int
    leaf: Leaf
    facts: dict[str, Any] = field(default_factory=dict)
    in_book: bool = False
    reason: str | None = None
    note: str | None = None

    @property
    def recipe(self) -> Recipe:
        return self.leaf.recipe.of_half(self.facts.get("half"))

    @property
    def frame(self) -> Frame:
        """Releases before cropping noted no corners."""
        if "corners" in self.facts:
            return Frame(tuple(map(tuple, self.facts["corners"])))
        return Frame.whole((self.facts["height"], self.facts["width"]))

    def scan(self) -> np.ndarray:
        """Inverted or in one channel, if the recipe says so; but whole."""
        source, recipe = self.leaf.source, self.recipe
        now = Source.at(source.path)
        if now.size is None:
            raise InputError(
                f"its scan is no longer at {source.path}; run the same command on the new place to update that"
            )
        if not (source.is_untouched(now) or source.has_content_of(now.identified(source.pages))):
            raise InputError(f"its scan, {source.path}, has changed since")
        return pixels.prepared(_read(Path(source.path), self.leaf.page), recipe.invert, recipe.channel)

    def result(self, folder: Path) -> np.ndarray:
        """True is ink; or grey; or a book's page in colour."""
        if self.recipe.command == "book":
            from gpubin.book import sheet

            return sheet.drawn(folder / self.output, self.page, self.frame.shape)
        grey = to_grey(pixels.to_8bit(_read(folder / self.output, self.page)))
        return np.asarray(grey < 128 if self.recipe.command == "run" else grey)


def _read(path: Path, page: int) -> np.ndarray:
    with contextlib.closing(Pages(path)) as pages:
        return pages.read(page, lambda width, height: None).pixels


def open_record(folder: Path) -> Record:
    if not (folder / record.NAME).is_file():
        raise InputError(f"{folder} has no {record.NAME}; give the output folder of a run")
    return Record(folder)


def pages_of(entry: Entry) -> list[Reviewed]:
    in_book = len(entry.files) < 2 and sum(leaf.length for leaf in entry.leaves) > 1
    found = ((file, number, entry.leaves[index], facts) for file, number, index, facts in entry.pages())
    return [Reviewed(file, number, leaf, facts, in_book, leaf.error) for file, number, leaf, facts in found]


def gather(folder: Path) -> tuple[list[Reviewed], list[Reviewed]]:
    """The pages that have a result, and those that have failed."""
    history = open_record(folder)
    pages: list[Reviewed] = []
    failed: list[Reviewed] = []
    for name in history.written.keys() | history.failed.keys():
        entry, last_failure = history.current(name), history.failed.get(name)
        pages += (page for page in (pages_of(entry) if entry else ()) if page.facts)
        if attempt := last_failure or entry:
            whole = Reviewed(name, 1, attempt.leaves[0], {}, len(attempt.leaves) > 1, attempt.error)
            failed += [page for page in pages_of(attempt) if page.reason] or [whole] * bool(attempt.error)
        else:
            how = "was changed after the run" if (folder / name).exists() else "is missing"
            failed.append(Reviewed(name, 1, history.written[name][-1].leaves[0], reason=f"the result {how}"))
    _assess_unassessed(folder, [page for page in pages if "doubt" not in page.facts])
    pages.sort(key=lambda page: (bool(page.facts.get("accepted")), -page.facts["doubt"], page.output, page.page))
    return pages, sorted(failed, key=lambda page: (page.output, page.page))


def _assess_unassessed(folder: Path, pages: list[Reviewed]) -> None:
    if pages:
        logging.getLogger("gpubin").info(f"{len(pages)} pages are from an earlier release, and are read to assess them")
        backend = backends.select("cpu")
        threads.each(lambda page: page.facts.update(_assessment(backend, folder, page)), pages)


def _assessment(backend: Any, folder: Path, page: Reviewed) -> dict[str, Any]:
    try:
        result = page.result(folder)
    except InputError as error:
        page.note = f"The result cannot be read: {error}."
        return {"doubt": 1.0, "flags": []}
    try:
        scan = pixels.to_8bit(page.scan())
        if scan.shape[:2] != result.shape:
            raise InputError("its scan is now read at another size, so the page is worth redoing")
    except InputError as error:
        # The result then stands in for its scan, which still shows a page that is blank or black.
        page.note = f"Not compared with its scan: {error}."
        scan = ~result * np.uint8(255) if result.dtype == np.bool_ else result
    findings = prepare(backend, backend.upload(scan), Needs(settles_bilevel=False))
    return asdict(rating.rate(backend, findings, MethodResult(backend.upload(result))))
