"""The served review: how soon it shows a long book, how long a page takes beside its own processing, and its memory."""

import json
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

import gpubin
from bench.batch import reduced_pages
from bench.browser import chromium, served, settle
from bench.common import machine, print_table, seconds
from gpubin import pipeline
from gpubin.backends import cpu
from gpubin.book import layers
from gpubin.methods import auto

SIZES = (40, 400)
OPENED = 60


def book_of(count: int, jpegs: list[Path], scratch: Path) -> Path:
    """No two scans are alike, since like ones share their corrections."""
    (folder := scratch / f"scans-{count}").mkdir()
    for number in range(count):
        image = Image.open(jpegs[number % len(jpegs)])
        image.crop((number // len(jpegs), 0, *image.size)).save(folder / f"{number:03}.jpg", dpi=(150, 150))
    gpubin.make_book(folder, book := scratch / f"out-{count}/book.pdf")
    return book


def first_screen(book: Path) -> float:
    """Until the list shows, with the thumbnails that are in view."""
    with served(book) as (address, _), chromium(book.parent) as browser:

        def load(_: object) -> None:
            browser.get("data:,")
            browser.get(address)
            settle(browser)

        return seconds(load, [None], repeats=3)


def own_processing(scan: Path) -> None:
    settings = pipeline.PageSettings(auto.AUTO, auto.AutoParams(), for_a_book=True)
    layers.of(pipeline.process(next(gpubin.read(scan)).pixels, settings, cpu)[None], None, False, False)


def opening(book: Path, scans: list[Path]) -> Iterator[list[str]]:
    with served(book) as (address, server):

        def ask(path: str, body: dict | None = None) -> float:
            started = time.perf_counter()
            urllib.request.urlopen(address + path, body and json.dumps(body).encode()).read()
            return time.perf_counter() - started

        ask("pages/1")
        own_processing(scans[0])
        times, megabytes = [], []
        for number in range(150, 150 + OPENED):
            change = {"pages": [{"number": number}], "pick": {"set": {"sensitivity": 0.6}}}
            opened, changed = ask(f"pages/{number}"), ask("picks", change) + ask(f"pages/{number}")
            times.append([seconds(own_processing, [scans[number - 1]]), opened, changed])
            megabytes.append(psutil.Process(server.pid).memory_info().rss / 1e6)
    own, opened, changed = np.sum(times, axis=0)
    yield ["opening a page, over its own processing", f"{opened / own:.2f}"]
    yield ["changing a setting, over the same", f"{changed / own:.2f}"]
    thirds = (f"{max(each):.0f}" for each in np.array_split(megabytes, 3))
    yield [f"the server's most MB in each third of {OPENED} pages", ", ".join(thirds)]


def rows(scratch: Path) -> Iterator[list[str]]:
    jpegs = reduced_pages(scratch / "jpegs", ".jpg", 1e6)
    books = [book_of(count, jpegs, scratch) for count in SIZES]
    for count, book in zip(SIZES, books, strict=True):
        yield [f"seconds to the first screen of {count} pages", f"{first_screen(book):.2f}"]
    yield from opening(books[-1], sorted((scratch / f"scans-{SIZES[-1]}").iterdir()))


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        print_table(["measure", "result"], rows(Path(name)))
