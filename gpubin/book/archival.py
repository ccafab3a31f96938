"""A book's pages as PDF/A-2b, with its title, its author and its bookmarks."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pikepdf
from pikepdf import pdfa

import gpubin

_FLAVOUR = "2b"


def save(
    pages: Path,
    out: Path,
    about: Mapping[str, str],
    bookmarks: Iterable[tuple[int, str, int]],
    labels: Sequence[str | None],
) -> None:
    """A bookmark is its depth, its title and the index of its page. A page with no label shows its number."""
    with pikepdf.open(pages) as book:
        with book.open_outline() as outline:
            lists = [outline.root]
            for depth, title, index in bookmarks:
                del lists[depth + 1 :]
                lists[-1].append(item := pikepdf.OutlineItem(title, index))
                lists.append(item.children)
        if any(labels):
            styles = ({"/P": label} if label else {"/S": pikepdf.Name.D, "/St": n} for n, label in enumerate(labels, 1))
            book.Root.PageLabels = {"/Nums": [each for pair in enumerate(styles) for each in pair]}
        with book.open_metadata(set_pikepdf_as_editor=False) as metadata:
            if about.get("language"):
                book.Root.Lang, metadata["dc:language"] = about["language"], {about["language"]}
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
