"""One page, start to finish. It writes only into a hidden folder, so it is safe to kill or repeat."""

import functools
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import gpubin
from gpubin import backends, pipeline, sharing
from gpubin.backends import threads
from gpubin.batch import compiling, reading
from gpubin.batch.folder import save
from gpubin.batch.recipe import Recipe
from gpubin.batch.tasks import DISK_FULL, Outcome, Resources, Task
from gpubin.errors import GpubinError
from gpubin.framing import Frame
from gpubin.io import tags, write
from gpubin.io.pdf import write as write_pdf
from gpubin.io.pixels import prepared
from gpubin.io.scan import Aspect, Dpi, Scan

# A decoded colour page, its copy and the result, beside what the method itself needs.
_IO_BYTES_PER_PIXEL = 12
_NO_DPI = "it states no resolution, so its page in the PDF is one point to the pixel; --dpi gives it one"
_TEXT_LOST = "its text and bookmarks are not carried over; `gpubin book` keeps them"
_TEXT_MOVED = "it was cropped, levelled or split, so its own text no longer fits and is left out; --ocr reads it anew"


def process(task: Task, resources: Resources, announce: Callable[[int], None] = lambda pixels: None) -> Outcome:
    """`announce` is told the page's size as soon as that is known."""
    outcome = Outcome(task)
    try:
        source = outcome.source = task.source if task.identified else reading.identify(task.source)
        if task.recipe and (task.identified or source.pages == 1):
            with threads.limited_to(resources.threads):
                _Work(replace(task, source=source), task.recipe, resources, outcome).run(announce)
    except MemoryError as error:
        outcome.error, outcome.short_of_memory = f"not enough memory: {error}", True
    except GpubinError as error:
        outcome.error = str(error)
    except ImportError as error:
        outcome.error = f"a package cannot be loaded ({error}); it is missing, or memory is short"
    except OSError as error:
        outcome.error, outcome.disk_full = f"cannot write: {error.strerror or error}", error.errno in DISK_FULL
    except Exception as error:  # Whatever one page provokes, the others go on.
        outcome.short_of_memory = "Insufficient memory" in str(error)  # OpenCV's.
        outcome.error = (
            f"{'not enough memory' if outcome.short_of_memory else f'unexpected {type(error).__name__}'}: {error}"
        )
        outcome.device_broken = resources.backend == "cuda" and not outcome.short_of_memory
    if outcome.error:
        outcome.results = []
    return outcome


class _Work:
    def __init__(self, task: Task, recipe: Recipe, resources: Resources, outcome: Outcome) -> None:
        self.task, self.recipe, self.resources, self.outcome = task, recipe, resources, outcome
        self.method, self.backend = recipe.settings().method, resources.backend

    def run(self, announce: Callable[[int], None]) -> None:
        task, started = self.task, time.perf_counter()
        limits = self._limits(on_host=self.backend != "cuda" or self.method.host_bound)
        read = reading.read_beside_others if self.resources.crowded else reading.read
        scan = read(task.source, task.page, limits, announce) or reading.read_apart(
            task.source, task.page, limits, announce
        )
        if self.recipe.halves:
            pages = [(own, self._processed(scan, own, half)[0]) for half, own in enumerate(self.recipe.halves, 1)]
        else:
            pages = [(self.recipe, done) for done in self._processed(scan, self.recipe)]
        for half, (recipe, done) in enumerate(pages, 1):
            self._save_stages(done.result.stages, f"{task.stage_prefix}{f'-{half}of2' * (len(pages) > 1)}")
            facts = self._saved(scan, recipe, done, first=half == 1)
            self.outcome.results.append(facts | ({"half": half} if len(pages) > 1 else {}))
        negative = any(done.negative for _, done in pages)
        self.outcome.warnings += [*scan.warnings, *[pipeline.NEGATIVE] * negative]
        for facts in self.outcome.results:
            facts["seconds"] = round((time.perf_counter() - started) / len(pages), 3)

    def _limits(self, on_host: bool) -> reading.Limits:
        needed = self.method.bytes_per_pixel * on_host + _IO_BYTES_PER_PIXEL
        return reading.Limits(self.resources.max_megapixels, needed, self.resources.memory)

    def _processed(self, scan: Scan, recipe: Recipe, half: int = 0) -> list[pipeline.PageResult]:
        pixels, settings = prepared(scan.pixels, recipe.invert, recipe.channel), recipe.settings(half)
        if self.backend == "cuda":
            if pages := sharing.on_gpu(pixels, settings, self.resources.device, self.resources.processes):
                return pages
            self._limits(on_host=True).admit(pixels.shape[1], pixels.shape[0])
            self.backend = "cpu"
            self.outcome.warnings.append(sharing.TOO_LARGE)
        work = functools.partial(pipeline.process, pixels, settings, backends.select(self.backend))
        if self.resources.backend == "cpu" and self.resources.own_process:
            return compiling.together(work, pixels, recipe, self.resources.partials, self.resources.threads)
        return work()

    def _saved(self, scan: Scan, recipe: Recipe, done: pipeline.PageResult, first: bool) -> dict[str, Any]:
        """Gives the page's facts."""
        image, dpi = done.result.image, _resolution(scan.dpi, recipe.dpi)
        assert done.rating
        facts = {
            "width": image.shape[1],
            "height": image.shape[0],
            **({"dpi": None, "aspect": tuple(dpi)} if isinstance(dpi, Aspect) else {"dpi": dpi}),
            "corners": done.frame.corners,
            "backend": self.backend,
            "chosen": done.result.chosen,
            **asdict(done.rating),
        }
        about = {**scan.tags, tags.SOFTWARE: f"gpubin {gpubin.__version__}, method {recipe.method}"}
        chunks: Iterable[bytes]
        if recipe.command == "book":
            page, bookmarks = self._for_a_book(scan, recipe, done, dpi)
            chunks, facts = [page], facts | ({"bookmarks": bookmarks} if bookmarks and first else {})
        elif self.task.format == "pdf":
            chunks = write_pdf.pdf([(image, dpi)])
            self.outcome.notices += [_TEXT_LOST] * scan.searchable
        elif self.task.format == "tiff":
            chunks = write.tiff([write.encode(image, dpi)._replace(tags=about)])
        else:
            chunks = [write.png(image, dpi, about)]
        self.outcome.notices += [_NO_DPI] * (self.task.format == "pdf" and not facts["dpi"])
        self.outcome.files.append(save(self.resources.partials, chunks))
        return facts

    def _for_a_book(self, scan: Scan, recipe: Recipe, done: pipeline.PageResult, dpi: Dpi) -> tuple[bytes, list[Any]]:
        from gpubin.book import page

        own = reading.text(self.task.source, self.task.page) if scan.searchable else None
        fits = done.frame.corners == Frame.whole(scan.pixels.shape).corners
        self.outcome.notices += [_TEXT_MOVED] * bool(own and own.layer and not fits)
        host = backends.beside(backends.select(self.backend), done.samples)
        return page.make(host, done, dpi, own if fits else None, recipe.ocr, recipe.whole), own.bookmarks if own else []

    def _save_stages(self, stages: Mapping[str, Any], prefix: str) -> None:
        for step, (name, stage) in enumerate(stages.items(), 1):
            if isinstance(stage, dict):
                rows = [stage.keys(), *zip(*stage.values(), strict=True)]
                suffix, data = "csv", "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
            else:
                suffix, data = "png", write.png(stage)
            self.outcome.stages[f"{prefix}-{step}-{name}.{suffix}"] = save(self.resources.partials, [data])


def _resolution(stated: Dpi, given: float | None) -> Dpi:
    if not given or (stated and not isinstance(stated, Aspect)):
        return stated
    across, down = stated or (1, 1)
    return given * across / max(across, down), given * down / max(across, down)
