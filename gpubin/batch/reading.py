"""A worker's pages. The file stays open between the pages of a book."""

import contextlib
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from gpubin.backends import threads
from gpubin.batch import limits as machine
from gpubin.batch.source import Source, digest
from gpubin.errors import InputError
from gpubin.io import quiet
from gpubin.io.read import Pages
from gpubin.io.scan import Admit, Scan

if TYPE_CHECKING:
    from gpubin.io.pdf.text import Searchable

Announce = Callable[[int], None]
_own = threading.local()


def _quietly(pixels: int) -> None:
    pass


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
        if needed > machine.free_memory():
            machine.give_back_freed_memory()
        free = min(machine.free_memory(), self.share or needed)
        if needed > free:
            raise MemoryError(
                f"a page of {megapixels:.0f} megapixels needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is free"
            )


def identify(source: Source) -> Source:
    try:
        return source.identified(len(_opened(source)))
    finally:
        _close()


def read(source: Source, page: int, limits: Limits, announce: Announce = _quietly, crowded: bool = False) -> Scan:
    """Decode a page. If this process is `crowded` with other pages, one that would hold them up is read in another."""
    with _opened_for(source, page) as pages:
        scan = (pages.read_beside_others if crowded else pages.read)(page, _admitting(limits, announce))
    return scan or read_apart(source, page, limits, announce)


def text(source: Source, page: int) -> "Searchable | None":
    return _opened(source).text(page)


def _admitting(limits: Limits, announce: Announce) -> Admit:
    def admit(width: int, height: int) -> None:
        limits.admit(width, height)
        announce(width * height)

    return admit


@contextlib.contextmanager
def _opened_for(source: Source, page: int) -> Iterator[Pages]:
    pages = _opened(source)
    try:
        yield pages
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


def read_apart(source: Source, page: int, limits: Limits, announce: Announce = _quietly) -> Scan:
    """Decode a page in a process that belongs to the calling thread. PDFium decodes one page at a time in a process."""
    if not (getattr(_own, "helper", None) and _own.helper.is_alive()):
        context = multiprocessing.get_context("spawn")
        # Pickling a page through a pipe takes longer than decoding it, so its pixels have a socket of their own.
        (_own.pipe, their_pipe), (_own.socket, their_socket) = context.Pipe(), socket.socketpair()
        _own.helper = context.Process(target=_serve, args=(their_pipe, their_socket), daemon=True)
        _own.helper.start()
        their_pipe.close()
        their_socket.close()
    try:
        _own.pipe.send((source, page, limits))
        while isinstance(answer := _own.pipe.recv(), int):
            announce(answer)
        if isinstance(answer, Exception):
            raise answer
        shape, scan = answer
        return replace(scan, pixels=_received(_own.socket, np.empty(shape, scan.pixels.dtype)))
    except (EOFError, OSError):
        _own.helper.kill()
        _own.helper.join()
        raise InputError("the PDF decoder died on it") from None


def _received(channel: socket.socket, pixels: np.ndarray) -> np.ndarray:
    room = pixels.reshape(-1).view(np.uint8).data
    while room:
        if not (count := channel.recv_into(room, 0, socket.MSG_WAITALL)):
            raise EOFError
        room = room[count:]
    return pixels


def _serve(pipe: Connection, channel: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    cv2.setNumThreads(1)
    quiet.libraries()
    if hasattr(os, "nice"):
        os.nice(5)  # The thread that drives the device should not wait for a core.
    with contextlib.suppress(EOFError, OSError), threads.limited_to(1):
        while True:
            source, page, limits = pipe.recv()
            try:
                scan = read(source, page, limits, pipe.send)
                pixels = np.ascontiguousarray(scan.pixels)
            except (InputError, MemoryError) as error:
                pipe.send(error)
                continue
            pipe.send((pixels.shape, replace(scan, pixels=pixels[:0])))
            channel.sendall(pixels.reshape(-1).view(np.uint8).data)
    _close()
