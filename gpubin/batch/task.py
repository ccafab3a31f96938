"""One page, start to finish. It writes only into hidden folders, so it is safe to kill or repeat."""

import functools
import threading
import time
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from gpubin import api, backends
from gpubin.backends import threads, turns
from gpubin.batch import partials, pieces, reading
from gpubin.batch.jobs import DISK_FULL, Outcome, Resources, Task
from gpubin.batch.recipe import Recipe
from gpubin.errors import GpubinError
from gpubin.io import write
from gpubin.io.pixels import prepared, to_grey
from gpubin.io.scan import Aspect, Dpi
from gpubin.steps import colour_only
from gpubin.steps.page import Notes

# A decoded colour page, its copy and the result, beside what the method itself needs.
_IO_BYTES_PER_PIXEL = 12
_device_locks: dict[int, threading.Lock] = defaultdict(threading.Lock)


def process(task: Task, resources: Resources) -> Outcome:
    outcome = Outcome(task)
    try:
        source = outcome.source = task.source if task.identified else reading.identify(task.source)
        if task.recipe and (task.identified or source.pages == 1):
            with threads.limited_to(resources.threads):
                _PageWork(replace(task, source=source), task.recipe, resources, outcome).run()
    except MemoryError as error:
        outcome.error, outcome.short_of_memory = f"not enough memory: {error}", True
    except GpubinError as error:
        outcome.error = str(error)
    except OSError as error:
        outcome.error, outcome.disk_full = f"cannot write: {error.strerror or error}", error.errno in DISK_FULL
    except Exception as error:  # Whatever one page provokes, the others go on.
        outcome.error = f"unexpected {type(error).__name__}: {error}"
        outcome.device_broken = resources.backend == "cuda"
    return outcome


def _reduced(recipe: Recipe, with_colour: bool, pixels: np.ndarray) -> np.ndarray:
    """No more than the method needs."""
    pixels = prepared(pixels, recipe.invert, recipe.channel)
    if with_colour:
        return pixels
    grey = np.asarray(to_grey(pixels))
    return pixels if colour_only.find(pixels, grey) else grey


class _PageWork:
    def __init__(self, task: Task, recipe: Recipe, resources: Resources, outcome: Outcome) -> None:
        self.task, self.recipe, self.resources, self.outcome = task, recipe, resources, outcome
        self.method, self.params = recipe.configured()

    def run(self) -> None:
        task, backend, started = self.task, self.resources.backend, time.perf_counter()
        limits = self._limits(on_host=backend != "cuda" or self.method.host_bound)
        read = reading.read_beside_others if self.resources.crowded else reading.read
        if scan := read(task.source, task.page, limits):
            pixels = prepared(scan.pixels, self.recipe.invert, self.recipe.channel)
        else:
            prepare = functools.partial(_reduced, self.recipe, self.method.uses_colour(self.params))
            pixels = (scan := reading.read_apart(task.source, task.page, limits, prepare)).pixels
        done = self._on_gpu(pixels) if backend == "cuda" else None
        if done is None:
            backend = "cpu" if backend == "cuda" else backend
            done = self._apply(backend, pixels)
        result, notes = done
        self.outcome.warnings += [*scan.warnings, *notes.warnings]
        self._save_stages(notes.stages)
        height, width = result.shape
        dpi = {"dpi": None, "aspect": tuple(scan.dpi)} if isinstance(scan.dpi, Aspect) else {"dpi": scan.dpi}
        facts = {
            "width": width,
            "height": height,
            **dpi,
            "backend": backend,
            "chosen": notes.chosen,
            **notes.assessment,
        }
        self._save(result, scan.dpi, facts | {"seconds": round(time.perf_counter() - started, 3)})

    def _limits(self, on_host: bool) -> reading.Limits:
        needed = self.method.bytes_per_pixel * on_host + _IO_BYTES_PER_PIXEL
        return reading.Limits(self.resources.max_megapixels, needed, self.resources.memory)

    def _apply(self, backend: str, pixels: np.ndarray) -> tuple[np.ndarray, Notes]:
        notes = Notes(keep_stages=self.recipe.stages is not None, assess=True)
        return api.apply(
            self.method, self.params, backends.select(backend), pixels, notes, self.recipe.keep_border
        ), notes

    def _on_gpu(self, pixels: np.ndarray) -> tuple[np.ndarray, Notes] | None:
        """None if the page does not fit."""
        from gpubin.backends.cuda import devices

        devices.use(self.resources.device)
        try:
            with turns.sharing(_device_locks[self.resources.device]):
                return self._apply("cuda", pixels)
        except Exception as error:
            if not devices.is_out_of_memory(error):
                raise
        devices.release_memory()
        self._limits(on_host=True).admit(pixels.shape[1], pixels.shape[0])
        self.outcome.warnings.append("the page does not fit in GPU memory, so it is done on the CPU")
        return None

    def _save(self, result: np.ndarray, dpi: Dpi, facts: dict[str, Any]) -> None:
        folder, piece = self.resources.partials, self.task.piece
        if piece:
            written = partials.save(folder, pieces.contents(facts, write.encode(result, dpi).data))
            pieces.keep(written.partial, piece)
        elif self.task.format == "png":
            self.outcome.file = partials.save(folder, [write.png(result, dpi)])
        else:
            self.outcome.file = partials.save(
                folder, (write.tiff if self.task.format == "tiff" else write.pdf)([(result, dpi)])
            )
        self.outcome.facts = facts

    def _save_stages(self, stages: dict[str, Any]) -> None:
        for step, (name, stage) in enumerate(stages.items(), 1):
            if isinstance(stage, dict):
                rows = [stage.keys(), *zip(*stage.values(), strict=True)]
                suffix, data = "csv", "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
            else:
                suffix, data = "png", write.png(stage)
            self.outcome.stages[f"{self.task.stage_prefix}-{step}-{name}.{suffix}"] = partials.save(
                self.resources.partials, [data]
            )
