"""One output, from the pages that it lacks to its place in the folder."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from gpubin.batch import transcripts
from gpubin.batch.entries import Entry, ScanPage, Stamp
from gpubin.batch.folder import Folder, Piece, locked, save, stamp_of
from gpubin.batch.matching import Slot
from gpubin.batch.tasks import Outcome, Written
from gpubin.errors import InputError
from gpubin.io.formats import format_of

Key = tuple[str, int]


class Output:
    """`plan` lists its slots, given how it was made before. Another run may change the file meanwhile; it is then
    planned anew, and the pages that this run did still count.

    `missing` has the pages to be done, and `done` what came of this run's. `error` says why it failed as a whole. The
    PNGs of a spread are named after `prefix`. It is `complete` if the run wants all of its pages.
    """

    def __init__(
        self,
        folder: Folder,
        name: str,
        job: str,
        prefix: str,
        plan: Callable[[Entry | None], list[Slot]],
        about: Mapping[str, str],
        complete: bool,
    ) -> None:
        self.folder, self.name, self.job, self.format = folder, name, job, format_of(Path(name))
        self._prefix, self._plan, self._about, self._complete = prefix, plan, about, complete
        self.error: str | None = None
        self.slots: list[Slot] = []
        self.missing: dict[Key, ScanPage] = {}
        self.done: dict[Key, ScanPage] = {}
        self._files: list[Written] = []
        self._stages: list[Stamp] = []
        self._plan_anew()
        self._lacked_pages = bool(self.missing)

    @property
    def pages(self) -> list[ScanPage]:
        """The output's pages as they stand. A page that has failed keeps the result that it had."""

        def standing(slot: Slot) -> ScanPage:
            page = slot.page if slot.page.results else self.done.get(slot.page.key, slot.page)
            old = self.earlier.pages[slot.old] if self.earlier and slot.old is not None else None
            return old if old and old.results and not page.results else page

        return list(map(standing, self.slots))

    def _plan_anew(self) -> None:
        record = self.folder.record
        self.earlier, self._attempts = record.current(self.name), len(record.written.get(self.name, ()))
        try:
            self.slots = self._plan(self.earlier)
            is_whole = not self.earlier or all(stamp.matches(record.folder) for stamp in self.earlier.files)
            for index, (page, old) in enumerate(self.slots):
                if not is_whole or any(not (record.folder / stamp.path).exists() for stamp in page.text_files):
                    self.slots[index] = Slot(replace(page, results=()), old)
            to_do = {page.key: page for page, _ in self.slots if not (page.results or page.error)}
            if to_do:
                self.folder.check(self.name, self.name)
        except InputError as error:
            self.error, self.missing = str(error), {}
            return
        self.done = {key: page for key, page in self.done.items() if key in to_do and page.recipe == to_do[key].recipe}
        self.missing = {key: page for key, page in to_do.items() if key not in self.done}

    def _catch_up(self) -> None:
        self.folder.record.refresh()
        if len(self.folder.record.written.get(self.name, ())) != self._attempts:
            self._plan_anew()

    def needs(self, key: Key) -> bool:
        """Tell whether this page is still to be done. A killed run or another one may have left it as a piece."""
        self._catch_up()
        if key in self.missing and self.format != "png" and (piece := self.folder.piece(self.name, self.missing[key])):
            self.done[key] = replace(self.missing.pop(key), results=piece.results)
        return key in self.missing

    def take(self, page: ScanPage, outcome: Outcome) -> str | None:
        """Take what came of a page, and give the reason if it has failed."""
        if page.key not in self.missing or self.missing[page.key].recipe != page.recipe:
            return outcome.error
        page = replace(self.missing.pop(page.key), results=tuple(outcome.results), error=outcome.error)
        try:
            for ending, file in outcome.stages.items() if page.results else ():
                self._put_stage(page, ending, file)
            self._files = outcome.files
            if page.results and self.format != "png":
                files = [file.partial.read_bytes() for file in outcome.files]
                self.folder.keep_piece(self.name, page, Piece(page.results, files, outcome.texts))
                for file in outcome.files:
                    file.partial.unlink()
        except InputError as error:
            page = replace(page, results=(), error=str(error))
        self.done[page.key] = page
        return page.error

    def _put_stage(self, page: ScanPage, ending: str, file: Written) -> None:
        number = page.number if len(self.slots) == 1 else [slot.page.key for slot in self.slots].index(page.key) + 1
        name = f"{page.settings.options.stages}/{PurePosixPath(self.job).with_suffix('')}/page{number}{ending}"
        self.folder.check(name, file=file)
        self._stages.append(stamp_of(name, file))
        self.folder.put(name, file)

    def finish(self) -> bool:
        """Assemble and record it. False if another run has changed it so that pages are missing again."""
        if self.done or not self._is_as_before() or not self._is_as_recorded():
            with locked(self.folder.path):
                self._catch_up()
                try:
                    if not (self.missing or self.error):
                        self._write()
                except InputError as error:
                    self.error = str(error)
        if self._lacked_pages and self.format != "png" and not (self.missing or self.error):
            self.folder.drop_pieces(self.name, self.done.values(), self._complete)
        return not self.missing

    def _is_as_before(self) -> bool:
        if not self.earlier or (dict(self.earlier.about) | dict(self._about)) != self.earlier.about:
            return False
        same = zip(self.pages, self.earlier.pages, strict=False)
        in_order = [slot.old for slot in self.slots] == list(range(len(self.earlier.pages)))
        return in_order and all(new.results is old.results or not (new.results or old.results) for new, old in same)

    def _is_as_recorded(self) -> bool:
        """Tell whether the scans and the model lie where the record says."""

        def places(pages: list[ScanPage]) -> list[object]:
            return [(page.source, page.settings.parameters.get("model"), page.transcripts) for page in pages]

        return not self.earlier or places(self.pages) == places(self.earlier.pages)

    def _write(self) -> None:
        pages, record = self.pages, self.folder.record
        tried = [self.done.get(slot.page.key, slot.page) for slot in self.slots]
        error = "; ".join(_reasons(tried)) or None
        if self._is_as_before() or not any(page.results for page in pages):
            if self.earlier and not self._is_as_recorded():
                record.append(replace(self.earlier, pages=pages))
            if error:
                record.append(Entry(self.name, self.job, tried, error=error))
            return
        starts_anew = not self.earlier or (self.folder.overwrite and self._complete)
        about = ({} if starts_anew or not self.earlier else dict(self.earlier.about)) | dict(self._about)
        files, texts = self._assembled(pages, about), self._with_text_files(pages)
        for name, file in (files | texts).items():
            self.folder.check(name, self.name, file)
        stamps = tuple(stamp_of(name, file) for name, file in files.items())
        record.append(Entry(self.name, self.job, pages, stamps, tuple(self._stages), error, about))
        for name, file in (texts | files).items():
            self.folder.put(name, file)
        # A spread that is now one page, or a page that is now two.
        wanted = {*files, *(stamp.path for page in pages for stamp in page.text_files)}
        for entry in record.written[self.name][-2:-1]:
            earlier = (*entry.files, *(stamp for page in entry.pages for stamp in page.text_files))
            self.folder.remove(stamp for stamp in earlier if stamp.path not in wanted)

    def _assembled(self, pages: list[ScanPage], about: Mapping[str, str]) -> dict[str, Written]:
        if self.format == "png" and len(self._files) == 1:
            return {self.name: self._files[0]}
        if self.format == "png":
            return {f"{self._prefix}-{half}of2.png": file for half, file in enumerate(self._files, 1)}
        from gpubin.batch import binding  # Only a run with books needs the codecs in its main process.

        before = self.earlier.pages if self.earlier else []
        kept = [
            old if old is not None and page.results is before[old].results else None
            for page, (_, old) in zip(pages, self.slots, strict=True)
        ]
        return {self.name: binding.bind(self.folder, self.name, pages, kept, before, about)}

    def _with_text_files(self, pages: list[ScanPage]) -> dict[str, Written]:
        """Write the new pages' text files, and note them in `pages`. One that is an input of this run is left alone."""
        files, stems = dict[str, Written](), transcripts.stems_of(pages)
        for index, page in enumerate(pages):
            if page.settings.options.text and page.key in self.done and (piece := self.folder.piece(self.name, page)):
                named = {
                    f"{PurePosixPath(self.name).stem}-text/{stems[index]}{end}": data
                    for end, data in piece.texts.items()
                }
                own = {
                    name: save(self.folder.partials, [data])
                    for name, data in named.items()
                    if not self.folder.is_input(name)
                }
                pages[index], files = (
                    replace(page, text_files=tuple(stamp_of(*each) for each in own.items())),
                    files | own,
                )
        return files


def _reasons(pages: list[ScanPage]) -> Iterator[str]:
    for page in (page for page in pages if page.error):
        name = "" if page.source == pages[0].source else f"{Path(page.source.path).name}, "
        yield f"{name}page {page.number}: {page.error}" if name or page.source.pages > 1 else str(page.error)
