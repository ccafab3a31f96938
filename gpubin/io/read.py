"""Pages from any supported file, one at a time. The content decides the format, not the name."""

import contextlib
from collections.abc import Generator
from pathlib import Path

from gpubin.errors import GpubinError, InputError
from gpubin.io import pixels
from gpubin.io.scan import Admit, Scan

DEFAULT_MEGAPIXELS = 300
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_pages(path: Path, admit: Admit) -> Generator[Scan]:
    try:
        with path.open("rb") as file:
            head = file.read(1024)
        if not head:
            raise InputError("the file is empty")
        if head.startswith(_TIFF_MAGIC):
            from gpubin.io.read_tiff import read
        elif head.startswith(b"%PDF-") or (path.suffix.lower() == ".pdf" and b"%PDF-" in head):
            from gpubin.io.read_pdf import read
        else:
            from gpubin.io.read_image import read
        count = 0
        for scan in read(path, admit):
            count += 1
            yield scan
        if not count:
            raise InputError("the file holds no page")
    except (GpubinError, MemoryError):
        raise
    except Exception as error:  # Decoders raise every kind of error on a damaged file.
        reason = getattr(error, "strerror", None) or f"it is damaged or unsupported ({error})"
        raise InputError(f"cannot read the file: {reason}") from error


def within_reason(width: int, height: int) -> None:
    if width * height > DEFAULT_MEGAPIXELS * 10**6:
        raise InputError(f"a page of {width}x{height} is above {DEFAULT_MEGAPIXELS} megapixels")


def read_single(path: Path) -> Scan:
    """The only page of a file, in 8 bits."""
    try:
        with contextlib.closing(read_pages(path, within_reason)) as pages:
            scan = next(pages)
            if next(pages, None) is not None:
                raise InputError("the file has several pages, where one is expected")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return Scan(pixels.to_8bit(scan.pixels), scan.dpi)
