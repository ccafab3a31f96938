"""A worker's pages. The file stays open between the pages of a book."""

import contextlib
import multiprocessing
import signal
import threading
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

from gpubin.batch import memory
from gpubin.batch.source import Source, digest
from gpubin.errors import InputError
from gpubin.io.read import Pages
from gpubin.io.scan import Scan

_own = threading.local()


@dataclass(frozen=True)
class Limits:
    """`share` is the bytes of memory that this page may have, where it shares the machine."""

    megapixels: float
    bytes_per_pixel: int
    share: int | None

    def admit(self, width: int, height: int) -> None:
        megapixels = width * height / 1e6
        if megapixels > self.megapixels:
            raise InputError(
                f"a page of {width}x{height} ({megapixels:.4g} megapixels) "
                f"is above --max-megapixels {self.megapixels:g}"
            )
        needed = width * height * self.bytes_per_pixel
        free = min(memory.available(), self.share or needed)
        if needed > free:
            raise MemoryError(
                f"a page of {megapixels:.0f} megapixels needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is free"
            )


def identify(source: Source) -> Source:
    return source.identified(len(_opened(source)))


def read(source: Source, page: int, limits: Limits) -> Scan:
    pages = _opened(source)
    try:
        return pages.read(page, limits.admit)
    finally:
        if page >= len(pages):
            _close()


def _opened(source: Source) -> Pages:
    now = Source.at(source.path)
    if getattr(_own, "source", None) != now:
        _close()
        _own.pages, _own.source, _own.proven = Pages(Path(source.path)), now, None
    if not source.is_untouched(now) and _own.proven != source:
        if source.sha256 != digest(source.path):
            raise InputError("the file has changed meanwhile; run the command again")
        _own.proven = source
    return _own.pages


def _close() -> None:
    if getattr(_own, "source", None):
        _own.source = None
        _own.pages.close()


def read_apart(source: Source, page: int, limits: Limits) -> Scan:
    """In a process that belongs to the calling thread. PDFium decodes one page at a time in a process."""
    if not (getattr(_own, "helper", None) and _own.helper.is_alive()):
        context = multiprocessing.get_context("spawn")
        _own.pipe, theirs = context.Pipe()
        _own.helper = context.Process(target=_serve, args=(theirs,), daemon=True)
        _own.helper.start()
        theirs.close()
    try:
        _own.pipe.send((source, page, limits))
        answer = _own.pipe.recv()
    except (EOFError, OSError):
        _own.helper.join()
        raise InputError("the PDF decoder died on it") from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(EOFError, OSError):
        while request := pipe.recv():
            try:
                pipe.send(read(*request))
            except (InputError, MemoryError) as error:
                pipe.send(error)
