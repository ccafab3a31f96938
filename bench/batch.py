"""The command on many pages: beside a plain script, on a book beside its pages as files, and run again."""

import contextlib
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from bench.common import machine, print_table
from bench.memory import resident
from bench.pages import whole_pages

ROUNDS_OF_PAGES = 5
BOOK_PAGES = 500
BOOK_PIXELS = 1e6


def link_pages(folder: Path, sources: list[Path], count: int) -> Path:
    folder.mkdir()
    for index, source in zip(range(count), itertools.cycle(sources)):
        (folder / f"{index:05}{source.suffix}").symlink_to(source.resolve())
    return folder


def reduced_pages(folder: Path, suffix: str, pixels: float, count: int | None = None) -> list[Path]:
    """The whole pages, brought to one size."""
    folder.mkdir()
    for page in whole_pages()[:count]:
        image = page.pixels()
        scale = (pixels / np.prod(image.shape[:2])) ** 0.5
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        Image.fromarray(image).save(folder / f"{page.name}{suffix}", dpi=(150, 150))
    return sorted(folder.iterdir())


def bind(path: Path, jpegs: list[Path], count: int) -> Path:
    """A PDF that holds those very files, each page with its own copy."""
    import pypdfium2

    book = pypdfium2.PdfDocument.new()
    for _, source in zip(range(count), itertools.cycle(jpegs)):
        image = pypdfium2.PdfImage.new(book)
        image.load_jpeg(source, inline=True)
        width, height = (side * 72 / 150 for side in image.get_px_size())
        image.set_matrix(pypdfium2.PdfMatrix().scale(width, height))
        page = book.new_page(width, height)
        page.insert_obj(image)
        page.gen_content()
    book.save(path)
    return path


def timed(*arguments: object) -> tuple[float, float]:
    """Seconds, and the summed peak megabytes of a Python module and its workers."""
    started, peaks = time.perf_counter(), {}
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError, IndexError):  # A process may end while it is read.
                for pid in (process.pid, *Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()):
                    peaks[pid] = resident("VmHWM", pid)
            time.sleep(0.1)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - started, sum(peaks.values()) / 1e6


def run(source: Path, method: str) -> tuple[float, float]:
    options = ("--method", method, "--backend", "cpu", "--format", "pdf" if source.suffix == ".pdf" else "png")
    return timed("gpubin", "run", source, "-o", f"{source}-{method}", *options)


def beside_a_script(scratch: Path) -> Iterator[list[str]]:
    sources = [page.path for page in whole_pages()]
    count = ROUNDS_OF_PAGES * len(sources)
    warm_up, folder = link_pages(scratch / "few", sources, 4), link_pages(scratch / "pages", sources, count)
    theirs = timed("bench.plain_script", folder, scratch / "plain")[0]
    yield ["Pillow and doxapy's Sauvola", f"{count / theirs:.1f}", "1"]
    for method in ("sauvola", "fair", "auto"):
        run(warm_up, method)
        ours = run(folder, method)[0]
        yield [f"gpubin run --method {method}", f"{count / ours:.1f}", f"{ours / theirs:.2f}"]


def on_a_book(scratch: Path) -> Iterator[list[str]]:
    jpegs = reduced_pages(scratch / "jpegs", ".jpg", BOOK_PIXELS)
    files, _ = run(link_pages(scratch / "files", jpegs, BOOK_PAGES), "fair")
    (_, short), (book, long) = (run(bind(scratch / f"{n}.pdf", jpegs, n), "fair") for n in (100, BOOK_PAGES))
    yield [f"rate of a {BOOK_PAGES}-page PDF over that of its pages as files", f"{files / book:.0%}"]
    yield [f"peak memory for 100 and {BOOK_PAGES} pages", f"{short:.0f} and {long:.0f} MB"]
    yield ["the files again, over the first run's time", f"{run(scratch / 'files', 'fair')[0] / files:.1%}"]


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        print_table(["batch", "pages a second", "time over the script's"], beside_a_script(Path(name)))
        print_table(["measure", "result"], on_a_book(Path(name)))
