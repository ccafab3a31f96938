"""One page, start to finish. It writes only into a hidden folder, so it is safe to kill or repeat."""

import functools
import hashlib
import re
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec.structs import replace

import gpubin
from gpubin import backends, pipeline, sharing
from gpubin.backends import threads
from gpubin.batch import compiling, reading
from gpubin.batch.entries import Facts, ScanPage
from gpubin.batch.folder import save
from gpubin.batch.tasks import DISK_FULL, Outcome, Resources, Task
from gpubin.batch.transcripts import ENDINGS
from gpubin.checking.flags import TEXT_NOT_READ, WORTH_A_LOOK
from gpubin.errors import GpubinError, InputError
from gpubin.framing.frame import FLAT
from gpubin.io import tags, write
from gpubin.io.scan import Aspect, Dpi, Scan, is_credible
from gpubin.pipeline import PageResult

if TYPE_CHECKING:
    from gpubin.io.pdf.text import Searchable
    from gpubin.text.parsing import Transcript

# A decoded colour page, its copy and the result, beside what the method itself needs.
_IO_BYTES_PER_PIXEL = 12
_NO_DPI = "it states no resolution, so its page in the PDF is one point to the pixel; --dpi gives it one"
_USUAL_SIZE = "it states no credible resolution, so its page gets a usual size; --dpi gives it one"
_TEXT_LOST = "its text and bookmarks are not carried over; `gpubin book` keeps them"


def process(task: Task, resources: Resources, announce: Callable[[int], None] = lambda pixels: None) -> Outcome:
    """`announce` is told the page's size as soon as that is known."""
    outcome = Outcome(task.number)
    try:
        if task.page:
            with threads.limited_to(resources.threads):
                _Work(task, task.page, resources, outcome).run(announce)
        else:
            outcome.source = reading.identify(task.source)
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
        kind = "not enough memory" if outcome.short_of_memory else f"unexpected {type(error).__name__}"
        outcome.error, outcome.device_broken = (
            f"{kind}: {error}",
            resources.backend == "cuda" and not outcome.short_of_memory,
        )
    if outcome.error:
        outcome.results = []
    return outcome


def identity_of(page: PageResult, command: str) -> str:
    """What a result is known by, so that a person's "right" holds for no other."""
    image = page.result.image if command == "book" else page.image
    digest = hashlib.sha256((np.packbits(image) if image.dtype == np.bool_ else image).tobytes())
    if command == "book" and page.ground:
        digest.update(page.ground.kept.tobytes())
    return digest.hexdigest()[:16]


class _Work:
    def __init__(self, task: Task, page: ScanPage, resources: Resources, outcome: Outcome) -> None:
        self.task, self.page, self.resources, self.outcome = task, page, resources, outcome
        self.settings_of = functools.partial(page.settings.for_a_page, task.correction)
        self.method, self.backend, self.is_book = (
            self.settings_of(None).method,
            resources.backend,
            page.settings.command == "book",
        )

    def run(self, announce: Callable[[int], None]) -> None:
        source, number, started = self.task.source, self.page.number, time.perf_counter()
        own = reading.text(source, number) if self.is_book else None
        limits = self._limits(on_host=self.backend != "cuda" or self.method.host_bound)
        scan = reading.read(source, number, limits, announce, self.resources.crowded)
        pages, transcripts = self._processed(scan.pixels), list(self._transcripts(scan))
        for half, (side, page) in enumerate(pages.items(), 1):
            ending, dpi = f"-{half}of2" if side else "", page.frame.resolution(self.page.settings.resolution(scan.dpi))
            facts = self._facts(page, dpi, half if side else 0)
            self._save_stages(page.result.stages, ending)
            if self.is_book:
                data, facts = self._for_a_book(scan, page, side, facts, own, transcripts)
            else:
                about = {**scan.tags, tags.SOFTWARE: f"gpubin {gpubin.__version__}, method {page.settings.method.name}"}
                data = write.to_bytes(self.task.format, page.image, dpi, about)
            self.outcome.files.append(save(self.resources.partials, [data]))
            self.outcome.results.append(facts)
        seconds = round((time.perf_counter() - started) / len(pages), 3)
        self.outcome.results = [replace(facts, seconds=seconds) for facts in self.outcome.results]
        self._notify(scan, any(page.is_negative for page in pages.values()))

    def _limits(self, on_host: bool) -> reading.Limits:
        needed = (self.method.bytes_per_pixel if on_host else 0) + _IO_BYTES_PER_PIXEL
        return reading.Limits(self.resources.max_megapixels, needed, self.resources.memory)

    def _processed(self, pixels: np.ndarray) -> dict[str | None, PageResult]:
        resources, division = self.resources, self.page.settings.division(self.task.correction)
        work = functools.partial(pipeline.process, pixels, self.settings_of, division=division)
        if self.backend == "cuda":
            if pages := sharing.on_gpu(work, resources.device, resources.processes, resources.insists):
                return pages
            self._limits(on_host=True).admit(pixels.shape[1], pixels.shape[0])
            self.backend = "cpu"
        on_host = functools.partial(work, backends.select(self.backend))
        if resources.backend == "cpu" and resources.own_process:
            return compiling.together(on_host, pixels, self.page.settings, resources.partials, resources.threads)
        return on_host()

    def _facts(self, page: PageResult, dpi: Dpi, half: int) -> Facts:
        (height, width), rating = page.frame.shape, page.rating
        assert rating
        result = identity_of(page, self.page.settings.command)
        return Facts(
            width=width,
            height=height,
            dpi=None if isinstance(dpi, Aspect) else dpi,
            aspect=(dpi[0], dpi[1]) if isinstance(dpi, Aspect) else None,
            half=half,
            corners=tuple((float(x), float(y)) for x, y in page.frame.corners),
            bend=None if page.frame.bend == FLAT else page.frame.bend,
            backend=self.backend,
            chosen={key: np.asarray(value).item() for key, value in page.chosen.items()},
            ink=rating.ink,
            border=rating.border,
            doubt=rating.doubt,
            flags=rating.flags,
            left_out=rating.left_out,
            result=result,
            made=round(time.time(), 3),
        )

    def _transcripts(self, scan: Scan) -> Iterator["Transcript"]:
        for path in (Path(each.path) for each in self.page.transcripts):
            from gpubin.text import parsing

            try:
                with path.open("rb") as file:
                    found = parsing.parse(file.read(parsing.MOST_BYTES + 1))
                if not found.fits(scan.pixels.shape):
                    sizes = (
                        f"{found.size[0]:g}x{found.size[1]:g}, and the scan {scan.pixels.shape[1]}x{len(scan.pixels)}"
                    )
                    raise InputError(f"its page is {sizes}")
                yield found
            except OSError as error:
                raise InputError(f"cannot read its text in {path}: {error.strerror}; give --text-from again") from error
            except InputError as error:
                self.outcome.warnings.append(f"the text in {path} is not used: {error}")

    def _for_a_book(
        self,
        scan: Scan,
        page: PageResult,
        side: str | None,
        facts: Facts,
        own: "Searchable | None",
        files: list["Transcript"],
    ) -> tuple[bytes, Facts]:
        from gpubin.book import layers, sheet, words
        from gpubin.text import delivery, languages
        from gpubin.text.words import PageText

        options = self.page.settings.corrected(self.task.correction, side).options
        found = words.of(page, scan.pixels.shape, files, own.text if own else PageText(), options.ocr)
        master = delivery.Master(
            Path(self.task.source.path).name,
            scan.pixels.shape,
            self.page.number,
            lambda points: page.frame.to_scan(found.upright.to_scan(points)),
        )
        ending = f"-{facts.half}of2" if side else ""
        self.outcome.texts |= {
            ending + ENDINGS[kind]: delivery.written(kind, found.text, master) for kind in options.text
        }
        language = (options.ocr and languages.tag_of(options.ocr)) or (own and own.language) or ""
        facts = replace(
            facts, language=language if re.fullmatch(r"[a-zA-Z]{2,8}(-\w{1,8})*", language, re.ASCII) else None
        )
        if own:
            facts = replace(facts, label=own.label, bookmarks=tuple(own.bookmarks) if facts.half < 2 else ())
        if found.error:
            self.outcome.unread = f"the page is kept, but its text was not read: {found.error}"
            facts = replace(
                facts, flags=(*(facts.flags or ()), TEXT_NOT_READ), doubt=max(facts.doubt or 0, WORTH_A_LOOK)
            )
        whole = bool(self.task.correction.of_side(side).whole)
        return sheet.make(
            layers.of(page, facts.resolution, options.keep_paper, whole), facts.resolution, found.text, found.turns
        ), facts

    def _notify(self, scan: Scan, negative: bool) -> None:
        outcome, dpi = self.outcome, self.outcome.results[0].dpi
        outcome.warnings += [*scan.warnings, *([pipeline.NEGATIVE] if negative else [])]
        if self.is_book and not is_credible(dpi):
            outcome.notices.append(_USUAL_SIZE)
        elif self.task.format == "pdf" and not self.is_book:
            outcome.notices += [
                notice for notice, holds in ((_NO_DPI, not dpi), (_TEXT_LOST, scan.searchable)) if holds
            ]

    def _save_stages(self, stages: Mapping[str, Any], ending: str) -> None:
        for step, (name, stage) in enumerate(stages.items(), 1):
            if isinstance(stage, dict):
                rows = [stage.keys(), *zip(*stage.values(), strict=True)]
                suffix, data = "csv", "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
            else:
                suffix, data = "png", write.png(stage)
            self.outcome.stages[f"{ending}-{step}-{name}.{suffix}"] = save(self.resources.partials, [data])
