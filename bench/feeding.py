"""Whether a GPU batch keeps the host's cores busy, with a stand-in device that only waits.

The real runner, worker and device lock do the batch. Its rate is set beside that of a bare pool, a process to a
core, which does only what the host must: decoding, Howe's cut and encoding. Start-up is left out of both. The two
take turns, since the pace of shared cores drifts. Name PNG, PDF or howe to run fewer batches.
"""

import functools
import multiprocessing
import shutil
import sys
import tempfile
import time
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pikepdf
from gpubin.batch.outputs import Request
from gpubin.batch.shelf import Shelf
from gpubin.batch.tally import Tally

from bench.batch import bind, link_pages, reduced_pages
from bench.common import machine, print_table
from gpubin import api, backends
from gpubin.backends import cpu, threads
from gpubin.batch import local, reading, worker
from gpubin.batch.plan import make_plan
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Record
from gpubin.batch.runner import Run
from gpubin.batch.source import Source
from gpubin.io import write
from gpubin.methods import howe
from gpubin.steps.page import Notes

# The least that a fast card is thought to need for FAIR. A slower stand-in would itself limit a book of JPEG pages.
SECONDS_A_MEGAPIXEL = 0.0015
DISTINCT_PAGES, WARM_UP = 4, 12


def stand_in(waits: bool) -> None:
    """The device's share of a page is worked out once for each size of page, and after that only waited for."""
    known: dict[Any, Any] = {}
    real_run, real_terms = api._run, howe.energy_terms

    def recalled(work: Any, page: Any) -> Any:
        if page.grey.shape not in known:
            known[page.grey.shape] = work()
        time.sleep(waits * SECONDS_A_MEGAPIXEL * page.grey.size / 1e6)
        return known[page.grey.shape]

    def run(method: Any, params: Any, backend: Any, page: Any, notes: Notes, one_bit: bool) -> np.ndarray:
        notes.assessment = {}
        if method.name == "howe":
            return howe.howe.__wrapped__(backend, page, params, notes)
        return recalled(lambda: real_run(method, params, backend, page, Notes(), one_bit), page)

    api._run, backends.select = run, lambda name: cpu
    howe.energy_terms = lambda backend, page, *rest: recalled(lambda: real_terms(backend, page, *rest), page)
    devices = types.SimpleNamespace(use=lambda index: None, is_out_of_memory=lambda error: False)
    sys.modules["gpubin.backends.cuda"] = types.SimpleNamespace(devices=devices)


def serve(pipe: Any, lanes: int) -> None:
    stand_in(waits=True)
    worker.serve(pipe, lanes)


def rate_after_warm_up(finished: list[float]) -> float:
    finished = sorted(finished)[WARM_UP:]
    return (len(finished) - 1) / (finished[-1] - finished[0])


def batch_rate(source: Path, method: str) -> float:
    finished, local._serve = [], serve
    listener = types.SimpleNamespace(
        page_done=lambda *_: finished.append(time.time()), warning=lambda *_: None, error=lambda *why: sys.exit(why)
    )
    plan, pool = make_plan([source], Path(f"{source}-{method}"), "png", None), local.LocalPool("cuda", [0], None, 300)
    request = Request(Recipe.of("run", method, {}), plan.format)
    Run(Shelf(Record(plan.folder), (), False), Tally(), listener).do(plan.jobs, request, pool)
    shutil.rmtree(plan.folder)
    return rate_after_warm_up(finished)


def host_work(method: str, path: Path, page: int) -> float:
    cv2.setNumThreads(1)
    with threads.limited_to(1):
        scan = reading.read(Source.at(path), page, reading.Limits(300, 0, None))
        write.png(api.binarize(scan.pixels, method), scan.dpi)
    return time.time()


def host_rate(pages: list[tuple[Path, int]], method: str) -> float:
    with multiprocessing.get_context("spawn").Pool(threads.cores(), stand_in, (False,)) as pool:
        return rate_after_warm_up(pool.starmap(functools.partial(host_work, method), pages, chunksize=1))


def for_pdfium(book: Path, path: Path) -> Path:
    """The same pages, described so that only PDFium decodes them, as it does every other coding."""
    with pikepdf.open(book) as document:
        for page in document.pages:
            for image in page.Resources.XObject.values():
                image.DecodeParms = pikepdf.Dictionary(ColorTransform=1)
        document.save(path)
    return path


def rows(scratch: Path, wanted: list[str]) -> Iterator[list[str]]:
    large, small, jpegs = (
        reduced_pages(scratch / name, suffix, pixels, DISTINCT_PAGES)
        for name, suffix, pixels in (("large", ".png", 10e6), ("small", ".png", 0.5e6), ("jpegs", ".jpg", 10e6))
    )
    book = bind(scratch / "book.pdf", jpegs, 120)
    for name, source, count, method, rounds in (
        ("PNGs of 10 megapixels", link_pages(scratch / "pngs", large, 70), 70, "fair", 7),
        ("one PDF of such pages", book, 120, "fair", 5),
        ("that PDF, decoded by PDFium", for_pdfium(book, scratch / "other.pdf"), 120, "fair", 5),
        ("howe, on half a megapixel", link_pages(scratch / "cuts", small, 80), 80, "howe", 1),
    ):
        if wanted and not any(word in name for word in wanted):
            continue
        pages = [(path, 1) for path in sorted(source.glob("*"))] or [(source, n + 1) for n in range(count)]
        ours, allowed = np.transpose([(batch_rate(source, method), host_rate(pages, method)) for _ in range(rounds)])
        least, share, most = np.quantile(ours / allowed, (0, 0.5, 1))
        yield [name, f"{np.median(ours):.1f}", f"{np.median(allowed):.1f}", f"{share:.0%} ({least:.0%} to {most:.0%})"]


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        print_table(["batch", "pages a second", "what the cores allow", "share"], rows(Path(folder), sys.argv[1:]))
