"""The names of a page's text files: those that --text writes, and those that --text-from reads."""

import logging
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath

from gpubin.batch.entries import ScanPage, Transcript
from gpubin.batch.source import Source, digest
from gpubin.errors import InputError
from gpubin.io.formats import SUFFIXES

ENDINGS = {"alto": ".xml", "hocr": ".hocr", "txt": ".txt"}
# In the order in which they are preferred, where a page has several.
_READ = (".xml", ".alto", ".page", ".hocr", ".html", ".xhtml")
# What exports put beside their pages.
_NO_PAGES = ("mets", "metadata", "doc")
_MOST_NAMED = 10
_ADDED = re.compile(rf"(-[12]of2)?([._-](?:alto|page|hocr))?({'|'.join(map(re.escape, SUFFIXES))})?$")


def kinds_of(given: str | Iterable[str]) -> tuple[str, ...]:
    named = {kind.strip().lower() for kind in (given.split(",") if isinstance(given, str) else given)}
    if unknown := named - ENDINGS.keys():
        raise InputError(f"--text takes {', '.join(ENDINGS)}, joined by commas; not '{min(unknown)}'")
    return tuple(kind for kind in ENDINGS if kind in named)


def stems_of(pages: Sequence[ScanPage]) -> list[str]:
    """Name each page after its scan, with as much of its path as tells it from the others."""
    paths = {page.source.path: PurePath(page.source.path) for page in pages}
    counts = Counter(_key(path.stem) for path in paths.values())
    alike = [path for path in paths.values() if counts[_key(path.stem)] > 1]
    root = os.path.commonpath([path.parent for path in alike]) if alike else ""
    stems = {name: path.stem for name, path in paths.items()} | {
        str(path): path.relative_to(root).as_posix() for path in alike
    }
    return [stems[page.source.path] + (f"-{page.number:04}" if page.source.pages > 1 else "") for page in pages]


class Transcripts:
    """The files below a folder, paired with scans by name."""

    def __init__(self, folder: Path, scans: Sequence[Path]) -> None:
        if not os.path.isdir(folder):
            raise InputError(f"--text-from: {folder} is no folder")
        found = (path for path in sorted(folder.rglob("[!.]*")) if path.suffix.lower() in _READ and path.is_file())
        self.paths = [path for path in found if path.stem.lower() not in _NO_PAGES]
        if not self.paths:
            raise InputError(f"--text-from: {folder} holds no ALTO, PAGE or hOCR files")
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for path in self.paths:
            stem = _key(path.stem)
            for name in {stem, _ADDED.sub("", stem), re.sub("-[12]of2$", "", stem)}:
                self._by_name[name].append(path)
        self._paired: set[Path] = set()
        self._scans = Counter(_key(Path(os.path.realpath(path)).stem) for path in scans)

    def of(self, source: Source, number: int) -> tuple[Transcript, ...]:
        """The files of one page: one, or those of a spread's halves. Where names repeat, their folders decide."""
        scan = Path(source.path)
        endings = (f"-{number:04}", f"_{number:04}", f"-{number}", f"_{number}") if source.pages > 1 else ("",)
        found = [
            path
            for name in (scan.stem, scan.name)
            for end in endings
            for path in self._by_name.get(_key(name + end), ())
        ]
        if self._scans[_key(scan.stem)] > 1:
            by_folder = [path for path in found if scan.parent.name in path.parent.parts]
            found = [path for path in by_folder or found if _key(scan.name) in _key(path.name)] or by_folder
        self._paired.update(found)
        found = [path for path in found if _key(path.stem) == _key(scan.stem)] or found
        halves: dict[str, Path] = {}
        for path in sorted(found, key=lambda path: _READ.index(path.suffix.lower())):
            halves.setdefault("".join(re.findall("-[12]of2$", path.stem)), path)
        return tuple(Transcript(os.path.realpath(path), digest(path)) for _, path in sorted(halves.items()))

    def name_the_unpaired(self) -> None:
        unpaired = [str(path) for path in self.paths if path not in self._paired]
        more = f" and {len(unpaired) - _MOST_NAMED} more" if len(unpaired) > _MOST_NAMED else ""
        if unpaired:
            logging.getLogger("gpubin").warning(f"no scan has the name of {', '.join(unpaired[:_MOST_NAMED])}{more}")


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
