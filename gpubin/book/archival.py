"""A book's pages as PDF/A-2b, with its title, its author and its bookmarks."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pikepdf
from pikepdf import pdfa

import gpubin

_FLAVOUR = "2b"


def save(pages: Path, out: Path, about: Mapping[str, str], bookmarks: Iterable[tuple[int, str, int]]) -> None:
    """A bookmark is its depth, its title and the index of its page."""
    with pikepdf.open(pages) as book:
        with book.open_outline() as outline:
            lists = [outline.root]
            for depth, title, index in bookmarks:
                del lists[depth + 1 :]
                lists[-1].append(item := pikepdf.OutlineItem(title, index))
                lists.append(item.children)
        with book.open_metadata(set_pikepdf_as_editor=False) as metadata:
            if about.get("title"):
                metadata["dc:title"] = about["title"]
                book.Root.ViewerPreferences = pikepdf.Dictionary(DisplayDocTitle=True)
            if about.get("author"):
                metadata["dc:creator"] = [about["author"]]
        pdfa.prepare(book, _FLAVOUR)
        # Without the time of day, the same scans give the same bytes.
        with book.open_metadata(set_pikepdf_as_editor=False, update_docinfo=False) as metadata:
            del metadata["xmp:MetadataDate"]
            metadata["pdf:Producer"] = book.docinfo["/Producer"] = f"gpubin {gpubin.__version__}"
        book.save(out, **pdfa.resolve_save_kwargs(_FLAVOUR, deterministic_id=True))
