"""A TIFF or a PDF, gathered a page at a time from its pieces and from the file that it replaces."""

import contextlib
import io
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf
import tifffile
from PIL import Image, ImageDraw, ImageFont

from gpubin.batch.entries import Facts, ScanPage
from gpubin.batch.folder import Folder, save, sealed
from gpubin.batch.tasks import Written
from gpubin.book import archival, sizes
from gpubin.errors import InputError
from gpubin.io import write
from gpubin.io.formats import format_of
from gpubin.io.pdf.write import joined

# A4.
_NOTICE = Facts(width=1240, height=1754, dpi=(150.0, 150.0), backend="", chosen={})


def bind(
    folder: Folder,
    name: str,
    pages: list[ScanPage],
    kept: list[int | None],
    before: list[ScanPage],
    about: Mapping[str, str],
) -> Written:
    """`kept` has, for each page that is taken from the earlier file, its index among those that were there `before`."""
    file_format, starts = format_of(Path(name)), [0, *itertools.accumulate(len(page.results) or 1 for page in before)]
    opened, is_book = _tiff if file_format == "tiff" else _pdf, any(page.settings.command == "book" for page in pages)

    def contents(page: ScanPage) -> list[bytes]:
        if not page.results:
            return [write.to_bytes(file_format, _notice(page), _NOTICE.dpi)]
        if not (piece := folder.piece(name, page)):
            raise InputError("its finished pages were removed meanwhile; run the command again")
        return piece.files

    def sheets() -> Iterator[Any]:
        with contextlib.ExitStack() as stack:
            stored = None
            for page, index in zip(pages, kept, strict=True):
                if page.results and index is not None:
                    stored = stored or stack.enter_context(opened(folder.path / name))
                    yield from map(stored, range(starts[index], starts[index + 1]))
                    continue
                for data in contents(page):
                    with opened(io.BytesIO(data)) as sheet:
                        yield sheet(0)

    facts = [each for page in pages for each in page.results or (_NOTICE,)]
    if len(facts) == 1 and kept[0] is None and not is_book:
        return save(folder.partials, contents(pages[0]))
    bound = folder.partials / f"bound.{file_format}"
    if file_format == "tiff":
        files = (folder.path / name, *(folder.piece_path(name, page) for page in pages))
        write.tiff(bound, sheets(), sum(path.stat().st_size for path in files if path.exists()))
        return sealed(bound)
    if not is_book:
        return save(folder.partials, joined(sheets()))
    fits = sizes.fitted(
        [(each.width, each.height, each.resolution) for each in facts], about.get("page_size", sizes.DEFAULT)
    )
    plain = save(folder.partials, joined(itertools.starmap(sizes.placed, zip(sheets(), fits, strict=True)))).partial
    languages = Counter(each.language for each in facts if each.language)
    about = {**about, "language": max(languages, key=languages.__getitem__, default="")}
    archival.save(plain, bound, about, _bookmarks(pages), [each.label for each in facts])
    plain.unlink()
    return sealed(bound)


@contextlib.contextmanager
def _tiff(file: Any) -> Iterator[Callable[[int], Any]]:
    with tifffile.TiffFile(file) as tiff:
        yield lambda index: write.tiff_page(tiff, index)


@contextlib.contextmanager
def _pdf(file: Any) -> Iterator[Callable[[int], Any]]:
    with pikepdf.open(file) as document:
        yield list(document.pages).__getitem__


def _bookmarks(pages: list[ScanPage]) -> list[tuple[int, str, int]]:
    """Gather each input's bookmarks, in that input's own order."""
    inputs = {path: number for number, path in enumerate(dict.fromkeys(page.source.path for page in pages))}
    every = ((inputs[page.source.path], facts) for page in pages for facts in page.results or (_NOTICE,))
    found = [(number, *each, index) for index, (number, facts) in enumerate(every) for each in facts.bookmarks]
    return [(depth, title, index) for _, _, depth, title, index in sorted(found)]


def _notice(page: ScanPage) -> np.ndarray:
    """What keeps a failed page's place."""
    name = ascii(Path(page.source.path).name)[1:-1]
    what = f"gpubin could not process page {page.number} of\n{name[:56]}"
    text = f"This page is missing.\n\n{what}\n\nThe run record gives the reason."
    sheet = Image.new("L", (_NOTICE.width, _NOTICE.height))
    ImageDraw.Draw(sheet).multiline_text((100, 200), text, 255, ImageFont.load_default(36), spacing=14)
    return np.asarray(sheet) > 127
