"""Whether a GPU batch keeps the host's cores busy, with a stand-in device that only waits.

The real runner, workers, preparation, rating and turns at the device do the batch. Its rate is set beside that of a
bare pool, a process to a core, with the same work. Start-up is left out of both. The two take turns, since
the pace of shared cores drifts. It also times, for one page, what holds the GIL and what holds the device.
"""

import contextlib
import functools
import multiprocessing
import shutil
import sys
import tempfile
import threading
import time
import types
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import cv2
import numpy as np

import gpubin
from bench.batch import bind, link_pages, reduced_pages
from bench.common import machine, print_table
from bench.holding import holding_the_device
from gpubin import backends, methods
from gpubin.backends import cpu, device_queue, threads
from gpubin.batch import devices, limits, local, page, worker
from gpubin.batch.entries import ScanPage
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import Source
from gpubin.batch.tasks import Resources, Task

# The least that a fast card is thought to need for FAIR.
SECONDS_A_MEGAPIXEL = 0.0015
DISTINCT_PAGES = 4
WARM_UP = 12
ROUNDS = 3


def stand_in(waits: bool) -> None:
    """A method's result is worked out once for each size of page, and after that only waited for."""
    known: dict[Any, Any] = {}

    def recalling(method: methods.Method) -> methods.Method:
        def run(backend: Any, given: Any, params: Any) -> Any:
            if (key := (method.name, given.grey.shape)) not in known:
                known[key] = method.run(cpu, given, params)
            time.sleep(waits * SECONDS_A_MEGAPIXEL * given.grey.size / 1e6)
            return known[key]

        return replace(method, run=run)

    methods.BINARIZERS.update({name: recalling(method) for name, method in methods.BINARIZERS.items()})
    backends.select = lambda name: cpu
    devices = types.SimpleNamespace(
        use=lambda index: None,
        opened=lambda index, processes: device_queue.DeviceQueue([contextlib.nullcontext()], 1e12),
        is_out_of_memory=lambda error: False,
    )
    sys.modules["gpubin.backends.cuda"] = types.SimpleNamespace(devices=devices)


def serve(lanes: int) -> None:
    stand_in(waits=True)
    worker.serve(lanes)


def rate_after_warm_up(finished: list[float]) -> float:
    finished = sorted(finished)[WARM_UP:]
    return (len(finished) - 1) / (finished[-1] - finished[0])


def batch_rate(source: Path, method: str) -> float:
    finished, out, local.WORKER = [], Path(f"{source}-{method}"), "bench.feeding"
    with mock.patch.object(devices, "choose", lambda *_: devices.Devices("cuda", {0: False})):
        if failed := gpubin.run(source, out, method, lambda _: finished.append(time.time())).failed:
            sys.exit(failed[0].reason)
    shutil.rmtree(out)
    return rate_after_warm_up(finished)


def host_work(method: str, path: Path, number: int) -> float:
    cv2.setNumThreads(1)
    limits.keep_freed_memory()
    task = Task(0, source := Source.at(path), ScanPage(source, number, RunSettings.of("run", method, {})))
    outcome = page.process(task, Resources(path.parent.parent if path.suffix != ".pdf" else path.parent, "cuda", 300))
    outcome.files[0].partial.unlink()
    return time.time()


def host_rate(pages: list[tuple[Path, int]], method: str) -> float:
    with multiprocessing.get_context("spawn").Pool(threads.cores(), stand_in, (False,)) as pool:
        return rate_after_warm_up(pool.starmap(functools.partial(host_work, method), pages, chunksize=1))


def rates(scratch: Path, jpegs: list[Path]) -> Iterator[list[str]]:
    folder, book = link_pages(scratch / "files", jpegs, 60), bind(scratch / "book.pdf", jpegs, 60)
    for name, source, method in (("JPEGs", folder, "fair"), ("JPEGs", folder, "auto"), ("a PDF of them", book, "fair")):
        pages = [(path, 1) for path in sorted(source.glob("*"))] or [(source, n + 1) for n in range(60)]
        ours, allowed = np.transpose([(batch_rate(source, method), host_rate(pages, method)) for _ in range(ROUNDS)])
        least, share, most = np.quantile(ours / allowed, (0, 0.5, 1))
        yield [f"{name}, {method}", f"{np.median(ours):.1f}", f"{share:.0%} ({least:.0%} to {most:.0%})"]


def with_the_gil(method: str, jpegs: list[Path]) -> list[str]:
    """Milliseconds a page: on the host in all, with the GIL held, and at the longest stretch.

    A second thread asks for the GIL all the time, and sums its waits. So each of the many short holds counts too.
    """
    waits, done = [], threading.Event()

    def ask() -> None:
        last = time.perf_counter()
        while not done.is_set():
            time.sleep(0)
            waits.append(-last + (last := time.perf_counter()))

    for path in jpegs:
        host_work(method, path, 1)
    started = time.perf_counter()
    for path in jpegs:
        host_work(method, path, 1)
    alone = time.perf_counter() - started
    (asking := threading.Thread(target=ask)).start()
    for path in jpegs:
        host_work(method, path, 1)
    done.set()
    asking.join()
    held = (np.array(waits) - np.median(waits)).clip(0)
    return [
        method,
        *(f"{1000 * each:.1f}" for each in (alone / len(jpegs), held[held > 2e-5].sum() / len(jpegs), held.max())),
    ]


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        jpegs = reduced_pages(Path(name, "jpegs"), ".jpg", 10e6, DISTINCT_PAGES)
        if "--one-page" not in sys.argv:
            print_table(
                ["batch of 10-megapixel pages", "pages a second", "of what the cores allow"], rates(Path(name), jpegs)
            )
        holding = {method: f"{1000 * holding_the_device(method, jpegs):.1f}" for method in ("fair", "auto")}
        stand_in(waits=False)
        columns = ["ms on the host", "with the GIL", "its longest hold", "holding the device"]
        print_table(
            ["a 10-megapixel JPEG", *columns], ([*with_the_gil(each, jpegs), holding[each]] for each in holding)
        )
