"""`gpubin book` on the whole pages: its size beside a black-and-white PDF's, and its size, time and words beside
OCRmyPDF's. Then its peak memory on 100 and on 500 pages."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import img2pdf
import numpy as np
from PIL import Image

from bench import ocr
from bench.batch import link_pages, reduced_pages, timed
from bench.common import machine, print_table
from bench.pages import WholePage, whole_pages
from bench.release import EARLIER, checked_out, seconds_of
from gpubin.backends import threads

DPI = 300
LANGUAGE = "fra"


def found(page: WholePage, text: str) -> float:
    wanted = ocr.words(page.about["transcription"])
    return 100 * (wanted & ocr.words(text)).total() / wanted.total()


def words_found(book: Path, pages: list[WholePage]) -> str:
    # Without -raw it joins the halves of a broken word, which the transcriptions keep apart.
    text = subprocess.run(["pdftotext", "-raw", book, "-"], capture_output=True, check=True).stdout.decode()
    return f"{np.mean([found(*each) for each in zip(pages, text.split(chr(12)), strict=False)]):.1f}"


def sizes(scratch: Path) -> list[str]:
    pages = whole_pages(everything=True)
    folder = link_pages(scratch / "all", [page.path for page in pages], len(pages))
    with checked_out(EARLIER) as earlier:
        seconds_of(earlier, "run", folder, "-o", scratch / "a/plain.pdf")
    timed("gpubin", "book", folder, "-o", scratch / "b/book.pdf")
    plain, book = ((scratch / name).stat().st_size / 1e6 for name in ("a/plain.pdf", "b/book.pdf"))
    return [str(len(pages)), f"{plain:.2f}", f"{book:.2f}", f"{book / plain:.2f}"]


def beside_ocrmypdf(scratch: Path, pages: list[WholePage]) -> Iterator[list[str]]:
    folder, ours, theirs = scratch / "read", scratch / "c/book.pdf", scratch / "theirs.pdf"
    paths = sorted(link_pages(folder, [page.path for page in pages], len(pages)).iterdir())
    taken = timed("gpubin", "book", folder, "-o", ours, "--ocr", LANGUAGE, "--dpi", DPI)[0]
    yield ["gpubin book", f"{ours.stat().st_size / 1e6:.2f}", f"{taken:.0f}", words_found(ours, pages)]
    layout = img2pdf.get_fixed_dpi_layout_fun((DPI, DPI))
    (scratch / "scans.pdf").write_bytes(img2pdf.convert(list(map(str, paths)), layout_fun=layout))
    command, started = [sys.executable, "-m", "ocrmypdf", "-q", "--optimize", "3", "-l", LANGUAGE], time.perf_counter()
    subprocess.run([*command, scratch / "scans.pdf", theirs], check=True)
    taken = time.perf_counter() - started
    yield ["ocrmypdf --optimize 3", f"{theirs.stat().st_size / 1e6:.2f}", f"{taken:.0f}", words_found(theirs, pages)]
    for name in ("enhance auto", "auto"):
        treat = ocr.treated(name)

        def read(page: WholePage, treat=treat) -> float:
            return found(page, ocr.tesseract(treat(page.pixels()), "", "-l", LANGUAGE, "-c", "tessedit_do_invert=0"))

        yield [f"Tesseract alone, on {name}", "", "", f"{np.mean(threads.each(read, pages)):.1f}"]


def peaks(scratch: Path) -> list[str]:
    jpegs = reduced_pages(scratch / "small", ".jpg", 0.5e6)
    folders = []
    for count in (100, 500):
        folders.append(folder := scratch / f"in-{count}")
        folder.mkdir()
        # No two pages are alike, since a book holds like images only once.
        for number in range(count):
            image = Image.open(jpegs[number % len(jpegs)])
            image.crop((number // len(jpegs), 0, *image.size)).save(folder / f"{number}.jpg", dpi=(150, 150))
    return [
        f"{timed('gpubin', 'book', each, '-o', f'{each}-out/book.pdf', '--method', 'sauvola')[1]:.0f}"
        for each in folders
    ]


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        print_table(["pages", f"MB of `run` at {EARLIER}", "MB of `book`", "ratio"], [sizes(Path(name))])
        read = [page for page in whole_pages(everything=True) if page.about["language"] == LANGUAGE]
        print_table(
            [f"{len(read)} French pages", "MB", "seconds", "% of words found"], beside_ocrmypdf(Path(name), read)
        )
        print_table(["peak MB on 100 pages", "on 500"], [peaks(Path(name))])
