"""Pages from any supported file. The content decides the format, not the name."""

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path

from gpubin.errors import GpubinError, InputError
from gpubin.io import formats, pixels
from gpubin.io.scan import Admit, Document, Scan

DEFAULT_MEGAPIXELS = 300


class Pages:
    """An open file. Whatever goes wrong with it or with a page is an InputError that gives the reason."""

    def __init__(self, path: Path) -> None:
        with _explained("the file"):
            self._document = _open(path)
            if not len(self._document):
                self.close()
                raise InputError("the file holds no page")

    def __len__(self) -> int:
        return len(self._document)

    def read(self, number: int, admit: Admit) -> Scan:
        """Pages count from 1."""
        with self._at(number):
            return self._document.read(number - 1, admit)

    def read_beside_others(self, number: int, admit: Admit) -> Scan | None:
        """None for a page that only one thread of a process can decode at a time, as some of a PDF's are."""
        with self._at(number):
            return getattr(self._document, "read_beside_others", self._document.read)(number - 1, admit)

    def _at(self, number: int) -> contextlib.AbstractContextManager[None]:
        if number > len(self):
            raise InputError(f"the file has {len(self)} page{'s' * (len(self) != 1)}, and no page {number}")
        return _explained("the file" if len(self) == 1 else "the page")

    def close(self) -> None:
        self._document.close()


def _open(path: Path) -> Document:
    with path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError("the file is empty")
    kind = formats.kind_of(path, head)
    if kind in formats.UNSUPPORTED.values():
        raise InputError(f"{kind} is unsupported; convert it to TIFF first")
    if kind == "tiff":
        from gpubin.io.read_tiff import Tiff

        return Tiff(path)
    if kind == "pdf":
        from gpubin.io.read_pdf import Pdf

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
    except NotImplementedError as error:
        raise InputError(f"cannot read {what}: it is of an unsupported kind ({error})") from error
    except Exception as error:  # Decoders raise every kind of error on a damaged file.
        reason = getattr(error, "strerror", None) or f"it is damaged ({error})"
        raise InputError(f"cannot read {what}: {reason}") from error


def read_pages(path: Path, admit: Admit) -> Generator[Scan]:
    with contextlib.closing(Pages(path)) as pages:
        for number in range(1, len(pages) + 1):
            yield pages.read(number, admit)


def within_reason(width: int, height: int) -> None:
    if width * height > DEFAULT_MEGAPIXELS * 10**6:
        raise InputError(f"a page of {width}x{height} is above {DEFAULT_MEGAPIXELS} megapixels")


def read_single(path: Path) -> Scan:
    """The only page of a file, in 8 bits."""
    try:
        with contextlib.closing(Pages(path)) as pages:
            if len(pages) > 1:
                raise InputError("the file has several pages, where one is expected")
            scan = pages.read(1, within_reason)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return replace(scan, pixels=pixels.to_8bit(scan.pixels))
