"""One input file, start to finish. It writes only into the partials folder, so it is safe to kill or repeat."""

import hashlib
import os
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from gpubin import api, backends
from gpubin.backends import threads
from gpubin.batch import memory
from gpubin.batch.jobs import DISK_FULL, Job, Outcome, Resources, Settings, Written
from gpubin.errors import GpubinError, InputError
from gpubin.io import write
from gpubin.io.pixels import prepared
from gpubin.io.read import read_pages
from gpubin.io.scan import Dpi, Scan
from gpubin.steps.page import Notes

T = TypeVar("T")

# A decoded colour page, its copy and the result, beside what the method itself needs.
_IO_BYTES_PER_PIXEL = 12
_device_turns: dict[int, threading.Lock] = defaultdict(threading.Lock)


def process(job: Job, settings: Settings, resources: Resources) -> Outcome:
    outcome, started = Outcome(job), time.perf_counter()
    try:
        _Task(settings, resources, outcome).run()
    except MemoryError as error:
        outcome.error, outcome.short_of_memory = f"not enough memory: {error}", True
    except GpubinError as error:
        outcome.error = str(error)
    except OSError as error:
        outcome.error, outcome.disk_full = (
            f"cannot write: {error.strerror or error}",
            error.errno in DISK_FULL,
        )
    except Exception as error:  # Whatever one file provokes, the others go on.
        outcome.error = f"unexpected {type(error).__name__}: {error}"
        outcome.device_broken = resources.backend == "cuda"
    outcome.seconds = time.perf_counter() - started
    return outcome


class _Task:
    def __init__(self, settings: Settings, resources: Resources, outcome: Outcome) -> None:
        self.settings, self.resources, self.outcome = settings, resources, outcome
        self.method = settings.find_method()
        self.params = self.method.configure(settings.given)

    def run(self) -> None:
        job, outputs = self.outcome.job, self.outcome.outputs
        # With one core to its name, a task leaves the overlapping to the other workers.
        overlap = _ahead if self.resources.threads > 1 or self.resources.backend == "cuda" else iter
        pages = overlap(map(self._compute, overlap(read_pages(job.source, self._admit))))
        if self.settings.format != "png":
            encode = write.tiff if self.settings.format == "tiff" else write.pdf
            outputs.append(self._save(job.output, encode(pages)))
            return
        for number, page in enumerate(pages, 1):
            outputs.append(self._save(f"{job.numbered}-{number:04}.png", [write.png(*page)]))
        if len(outputs) == 1:
            outputs[0] = Written(outputs[0].partial, job.output, outputs[0].sha256)

    def _admit(self, width: int, height: int) -> None:
        megapixels, limit = width * height / 1e6, self.settings.max_megapixels
        if megapixels > limit:
            raise InputError(
                f"a page of {width}x{height} ({megapixels:.4g} megapixels) is above --max-megapixels {limit:g}"
            )
        self._check_memory(width * height, on_host=self.resources.backend != "cuda" or self.method.host_bound)

    def _check_memory(self, pixels: int, on_host: bool) -> None:
        needed = pixels * (self.method.bytes_per_pixel * on_host + _IO_BYTES_PER_PIXEL)
        free = min(memory.available(), self.resources.memory or needed)
        if needed > free:
            raise MemoryError(
                f"a page of {pixels / 1e6:.0f} megapixels needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is free"
            )

    def _compute(self, scan: Scan) -> tuple[np.ndarray, Dpi]:
        pixels = prepared(scan.pixels, self.settings.invert, self.settings.channel)
        notes, backend = Notes(keep_stages=self.settings.stages is not None), self.resources.backend
        with threads.limited_to(self.resources.threads):
            result = self._on_gpu(pixels, notes) if backend == "cuda" else None
            if result is None:
                backend = "cpu" if backend == "cuda" else backend
                result = api.apply(self.method, self.params, backends.select(backend), pixels, notes)
        height, width = result.shape
        self.outcome.pages.append(
            {"width": width, "height": height, "dpi": scan.dpi, "backend": backend, "chosen": notes.chosen}
        )
        self._save_stages(notes.stages)
        return result, scan.dpi

    def _on_gpu(self, pixels: np.ndarray, notes: Notes) -> np.ndarray | None:
        """None if the page does not fit."""
        from gpubin.backends.cuda import devices

        with _device_turns[self.resources.device], devices.using(self.resources.device):
            try:
                return np.asarray(api.apply(self.method, self.params, backends.select("cuda"), pixels, notes))
            except Exception as error:
                if not devices.is_out_of_memory(error):
                    raise
            notes.stages.clear()
            devices.release_memory()
        self._check_memory(pixels.shape[0] * pixels.shape[1], on_host=True)
        self.outcome.warnings.append(
            f"page {len(self.outcome.pages) + 1} does not fit in GPU memory, so it is done on the CPU"
        )
        return None

    def _save_stages(self, stages: dict[str, Any]) -> None:
        folder = f"{self.settings.stages}/{os.path.splitext(self.outcome.job.output)[0]}"  # noqa: PTH122
        for step, (name, stage) in enumerate(stages.items(), 1):
            stem = f"{folder}/page{len(self.outcome.pages)}-{step}-{name}"
            if isinstance(stage, dict):
                rows = [stage.keys(), *zip(*stage.values(), strict=True)]
                suffix, data = "csv", "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
            else:
                suffix, data = "png", write.png(stage)
            self.outcome.stages.append(self._save(f"{stem}.{suffix}", [data]))

    def _save(self, name: str, chunks: Iterable[bytes]) -> Written:
        partial, digest = self.resources.partials / uuid.uuid4().hex, hashlib.sha256()
        try:
            with partial.open("wb") as file:
                for chunk in chunks:
                    file.write(chunk)
                    digest.update(chunk)
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            partial.unlink(missing_ok=True)
            raise
        return Written(partial, name, digest.hexdigest())


def _ahead(items: Iterable[T]) -> Iterator[T]:
    """The same items, with the next one being made in another thread meanwhile."""
    source = iter(items)
    with ThreadPoolExecutor(1) as maker:
        upcoming = maker.submit(next, source, None)
        while (item := upcoming.result()) is not None:
            upcoming = maker.submit(next, source, None)
            yield item
