"""Pages from any supported file. The content decides the format, not the name."""

import contextlib
import logging
import stat
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpubin.errors import GpubinError, InputError
from gpubin.io import formats
from gpubin.io.scan import MOST_PAGES, Admit, Aspect, Document, Dpi, Scan

if TYPE_CHECKING:
    from gpubin.io.pdf.text import Searchable

DEFAULT_MEGAPIXELS = 300


class Pages:
    """An open file. Whatever goes wrong with it or with a page is an InputError that gives the reason."""

    def __init__(self, path: Path) -> None:
        with _explained("the file"):
            self._document = _open(path)
            if not 0 < (count := len(self._document)) <= MOST_PAGES:
                self.close()
                raise InputError(
                    f"the file has over {MOST_PAGES:,} pages; split it" if count else "the file holds no page"
                )

    def __len__(self) -> int:
        return len(self._document)

    def read(self, number: int, admit: Admit) -> Scan:
        """Pages count from 1."""
        with self._at(number):
            return self._document.read(number - 1, admit)

    def read_beside_others(self, number: int, admit: Admit) -> Scan | None:
        """Read a page, or give None for one that only one thread of a process can decode at a time, as some of a
        PDF's are."""
        with self._at(number):
            return getattr(self._document, "read_beside_others", self._document.read)(number - 1, admit)

    def text(self, number: int) -> "Searchable | None":
        """What a PDF has of a page beside its pixels."""
        with self._at(number):
            return self._document.text(number - 1) if hasattr(self._document, "text") else None

    def _at(self, number: int) -> contextlib.AbstractContextManager[None]:
        if number > len(self):
            raise InputError(f"the file has no page {number}, since it ends with page {len(self)}")
        return _explained("the file" if len(self) == 1 else "the page")

    def close(self) -> None:
        self._document.close()


def _open(path: Path) -> Document:
    if not stat.S_ISREG(path.stat().st_mode):  # Opening a pipe would wait for ever.
        raise InputError("it is not a regular file, but a folder, a pipe or a device")
    with path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError("the file is empty")
    kind = formats.kind_of(path, head)
    if kind in formats.UNSUPPORTED.values():
        raise InputError(
            f"{kind} is unsupported; {'unpack it' if kind == formats.ARCHIVE else 'convert it to TIFF'} first"
        )
    if kind == "tiff":
        from gpubin.io.read_tiff import Tiff

        return Tiff(path)
    if kind == "pdf":
        from gpubin.io.pdf.read import Pdf

        return Pdf(path)
    if kind == "pnm":
        from gpubin.io.read_pnm import Pnm

        return Pnm(path)
    if kind in ("avif", "jxl", "heic"):
        from gpubin.io import read_modern

        return read_modern.Heic(path) if kind == "heic" else read_modern.Frames(path, kind)
    from gpubin.io.read_image import Picture

    return Picture(path)


@contextlib.contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except (GpubinError, MemoryError):
        raise
    except ImportError as error:
        raise InputError(
            f"cannot read {what}: its decoder is missing or broken ({error}); install gpubin again"
        ) from error
    except NotImplementedError as error:
        raise InputError(f"cannot read {what}: it is of an unsupported kind ({error})") from error
    except Exception as error:  # Decoders raise every kind of error on a damaged file.
        reason = getattr(error, "strerror", None) or f"it is damaged ({error})"
        raise InputError(f"cannot read {what}: {reason}") from error


class LazyPage:
    """A page of a file, with its `path` and its `number` from 1. It is decoded when `pixels` or `dpi` is first used."""

    def __init__(self, path: Path, number: int, pages: Pages, lock: threading.Lock) -> None:
        self.path, self.number, self._pages, self._lock = path, number, pages, lock
        self._scan: Scan | None = None

    def __repr__(self) -> str:
        return f"<page {self.number} of {self.path}>"

    @property
    def pixels(self) -> np.ndarray:
        """Grey or RGB bytes; or from a 1-bit file, booleans in which True is white."""
        return self._read().pixels

    @property
    def dpi(self) -> Dpi:
        """Across and down, or None if the file states none."""
        dpi = self._read().dpi
        return None if isinstance(dpi, Aspect) else dpi

    def _read(self) -> Scan:
        with self._lock, _naming(f"{self.path}: page {self.number}"):
            self._scan = self._scan or _told(self._pages.read(self.number, within_reason), self.path)
            return self._scan


def lazy_pages(path: Path) -> Iterator[LazyPage]:
    """The file is opened at once, and stays open as long as any of its pages is held."""
    with _naming(path):
        pages, lock = Pages(path), threading.Lock()
    weakref.finalize(pages, pages._document.close)
    return (LazyPage(path, number, pages, lock) for number in range(1, len(pages) + 1))


@contextlib.contextmanager
def _naming(subject: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error


def _told(scan: Scan, path: Path) -> Scan:
    for warning in scan.warnings:
        logging.getLogger("gpubin").warning(f"{path}: {warning}")
    return scan


def within_reason(width: int, height: int) -> None:
    if width * height > DEFAULT_MEGAPIXELS * 10**6:
        raise InputError(f"a page of {width}x{height} is above {DEFAULT_MEGAPIXELS} megapixels")


def read_single(path: Path) -> Scan:
    with _naming(path), contextlib.closing(Pages(path)) as pages:
        if len(pages) > 1:
            raise InputError(f"the file has {len(pages)} pages, where one is expected; `gpubin.read` gives each")
        return _told(pages.read(1, within_reason), path)
