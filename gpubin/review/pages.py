"""The pages of an output folder, most doubtful first, and their pixels."""

import contextlib
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpubin import api, backends
from gpubin.backends import threads
from gpubin.batch import record
from gpubin.batch.record import Leaf, Record
from gpubin.batch.source import Source
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.read import Pages
from gpubin.steps import doubt, masks
from gpubin.steps.border import without_border
from gpubin.steps.negative import looks_negative
from gpubin.steps.page import Notes, Page


@dataclass(slots=True)
class Reviewed:
    """`page` counts within the file `output`. A page that failed has a `reason`, and may have no result."""

    output: str
    page: int
    leaf: Leaf
    in_book: bool = False
    reason: str | None = None
    note: str | None = None

    @property
    def facts(self) -> dict[str, Any]:
        return self.leaf.facts or {}

    def scan(self) -> np.ndarray:
        """As the method was given it."""
        source, recipe = self.leaf.source, self.leaf.recipe
        now = Source.at(source.path)
        if now.size is None:
            raise InputError(
                f"its scan is no longer at {source.path}; run the same command on the new place to update that"
            )
        if not (source.is_untouched(now) or source.has_content_of(now.identified(source.pages))):
            raise InputError(f"its scan, {source.path}, has changed since")
        return pixels.prepared(_read(Path(source.path), self.leaf.page), recipe.invert, recipe.channel)

    def result(self, folder: Path) -> np.ndarray:
        """True is ink; or grey."""
        grey = pixels.to_grey(pixels.to_8bit(_read(folder / self.output, self.page)))
        return np.asarray(grey < 128 if self.leaf.recipe.command == "run" else grey)


def _read(path: Path, page: int) -> np.ndarray:
    with contextlib.closing(Pages(path)) as pages:
        return pages.read(page, lambda width, height: None).pixels


def open_record(folder: Path) -> Record:
    if not (folder / record.NAME).is_file():
        raise InputError(f"{folder} has no {record.NAME}; give the output folder of a run")
    return Record(folder)


def gather(folder: Path) -> tuple[list[Reviewed], list[Reviewed]]:
    """The pages that have a result, and those that have failed."""
    history = open_record(folder)
    pages: list[Reviewed] = []
    failed: list[Reviewed] = []
    for name in history.written.keys() | history.failed.keys():
        entry, last_failure = history.current(name), history.failed.get(name)
        leaves = entry.leaves if entry else []
        pages += (Reviewed(name, number, leaf, len(leaves) > 1) for number, leaf in enumerate(leaves, 1) if leaf.facts)
        if attempt := last_failure or entry:
            in_book = len(attempt.leaves) > 1
            reasons = [(number, leaf, leaf.error) for number, leaf in enumerate(attempt.leaves, 1) if leaf.error]
            whole = [(1, attempt.leaves[0], attempt.error)] if attempt.error else []
            failed += (Reviewed(name, number, leaf, in_book, reason) for number, leaf, reason in reasons or whole)
        else:
            how = "was changed after the run" if (folder / name).exists() else "is missing"
            failed.append(Reviewed(name, 1, history.written[name][-1].leaves[0], reason=f"the result {how}"))
    _assess_unassessed(folder, [page for page in pages if "doubt" not in page.facts])
    pages.sort(key=lambda page: (-page.facts["doubt"], page.output, page.page))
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
        grey = backend.upload(api.grey_of(pixels.to_8bit(page.scan()), Notes()))
        if grey.shape != result.shape:
            raise InputError("its scan is now read at another size, so the page is worth redoing")
    except InputError as error:
        # The result then stands in for its scan, which still shows a page that is blank or black.
        page.note = f"Not compared with its scan: {error}."
        grey = ~result * np.uint8(255) if result.dtype == np.bool_ else backend.upload(result)
    scan = Page(grey)
    inside = without_border(backend, scan).inside
    notes = Notes(
        negative=looks_negative(backend, scan), border=0 if inside is None else 1 - masks.share(backend, inside)
    )
    return doubt.assess(backend, grey, backend.upload(result), notes)
