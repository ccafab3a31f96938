"""A TIFF or a PDF, gathered a page at a time from its pieces and from the file that it replaces."""

import contextlib
import io
import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf
import tifffile
from PIL import Image, ImageDraw, ImageFont

from gpubin.batch.folder import Folder, save
from gpubin.batch.record import Entry, Leaf
from gpubin.batch.tasks import Written
from gpubin.errors import InputError
from gpubin.io import write
from gpubin.io.pdf import write as write_pdf

# A4 at 150 dpi.
_NOTICE_SIZE, _NOTICE_DPI = (1240, 1754), (150.0, 150.0)
_PART = 1 << 20


def bind(
    folder: Folder,
    name: str,
    file_format: str,
    leaves: list[Leaf],
    kept: list[int | None],
    earlier: Entry | None,
    about: Mapping[str, str],
) -> Written:
    """`kept` has, for each leaf that is taken from the earlier file, its index there."""
    starts = [0, *itertools.accumulate(leaf.length for leaf in (earlier.leaves if earlier else ()))]
    opened, single = (_tiff, write.tiff) if file_format == "tiff" else (_pdf, write_pdf.pdf)

    def pages() -> Iterator[Any]:
        with contextlib.ExitStack() as stack:
            stored = None
            for leaf, index in zip(leaves, kept, strict=True):
                if leaf.results and index is not None:
                    stored = stored or stack.enter_context(opened(folder.path / name))
                    yield from map(stored, range(starts[index], starts[index + 1]))
                    continue
                if leaf.results and not (piece := folder.piece(name, leaf)):
                    raise InputError("its finished pages were removed meanwhile; run the command again")
                for data in piece[1] if leaf.results and piece else [b"".join(single([_notice(leaf)]))]:
                    with opened(io.BytesIO(data)) as page:
                        yield page(0)

    bound = save(folder.partials, (write.tiff if file_format == "tiff" else write_pdf.joined)(pages()))
    if not any(leaf.recipe.command == "book" for leaf in leaves):
        return bound
    from gpubin.book import archival

    finished = bound.partial.with_suffix(".pdf")
    archival.save(bound.partial, finished, about, _bookmarks(leaves))
    bound.partial.unlink()
    with finished.open("rb") as file:
        finished.unlink()
        return save(folder.partials, iter(lambda: file.read(_PART), b""))


@contextlib.contextmanager
def _tiff(file: Any) -> Iterator[Callable[[int], Any]]:
    with tifffile.TiffFile(file) as tiff:
        yield lambda index: write.tiff_page(tiff, index)


@contextlib.contextmanager
def _pdf(file: Any) -> Iterator[Callable[[int], Any]]:
    with pikepdf.open(file) as document:
        yield list(document.pages).__getitem__


def _bookmarks(leaves: list[Leaf]) -> list[tuple[int, str, int]]:
    """Those of each input, in its own order."""
    inputs = {path: number for number, path in enumerate(dict.fromkeys(leaf.source.path for leaf in leaves))}
    pages = ((inputs[leaf.source.path], facts) for leaf in leaves for facts in leaf.results or ({},))
    found: list[Any] = [
        (number, *each, index) for index, (number, facts) in enumerate(pages) for each in facts.get("bookmarks", ())
    ]
    return [(depth, title, index) for _, _, depth, title, index in sorted(found)]


def _notice(leaf: Leaf) -> write.Encoded:
    """What keeps a failed page's place."""
    name = ascii(Path(leaf.source.path).name)[1:-1]
    what = f"gpubin could not process page {leaf.page} of\n{name[:56]}"
    text = f"This page is missing.\n\n{what}\n\nThe run record gives the reason."
    sheet = Image.new("L", _NOTICE_SIZE)
    ImageDraw.Draw(sheet).multiline_text((100, 200), text, 255, ImageFont.load_default(36), spacing=14)
    return write.encode(np.asarray(sheet) > 127, _NOTICE_DPI)
