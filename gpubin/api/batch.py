"""The public functions for many pages. They give the same bytes as the commands, which call them."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from gpubin import backends, methods
from gpubin.backends.interface import MAX_PIXELS
from gpubin.batch import devices, transcripts
from gpubin.batch.folder import Folder
from gpubin.batch.matching import Request
from gpubin.batch.plan import Plan, Ranges, make_plan
from gpubin.batch.record import Record
from gpubin.batch.report import Progress, Report
from gpubin.batch.run import Run
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import legible
from gpubin.batch.tasks import Pool
from gpubin.corrections.store import Corrections
from gpubin.errors import InputError
from gpubin.io.formats import SUFFIX_OF
from gpubin.io.pixels import checked_channel
from gpubin.io.read import DEFAULT_MEGAPIXELS

AnyPath = str | os.PathLike[str]
Listener = Callable[[Progress], None] | None
_DPI = (10, 100_000)
_TIDY = ("crop", "deskew", "split", "upright", "dewarp")


@dataclass(frozen=True)
class _Options:
    """Those that `run` and `make_book` share.

    Any other name is one of the method's parameters, as are those in `set`.
    """

    backend: str = "auto"
    set: Mapping[str, object] = field(default_factory=dict)
    crop: bool = False
    deskew: bool = False
    split: bool = False
    upright: bool = False
    dewarp: bool = False
    tidy: bool = False
    right_to_left: bool = False
    dpi: float | None = None
    invert: bool = False
    channel: str = "grey"
    keep_border: bool = False
    corrections: AnyPath | None = None
    pages: str | int | None = None
    add: bool = False
    overwrite: bool = False
    stages: AnyPath | None = None
    jobs: int | None = None
    devices: Sequence[int] = ()
    max_megapixels: float = DEFAULT_MEGAPIXELS
    scheduler: str | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> "_Options":
        own = cls(**{each.name: given.pop(each.name) for each in fields(cls) if each.name in given})
        if not 0 < own.max_megapixels <= MAX_PIXELS / 1e6:
            raise InputError(f"--max-megapixels must be above 0 and at most {MAX_PIXELS // 10**6}")
        if own.dpi is not None and not _DPI[0] <= own.dpi <= _DPI[1]:
            raise InputError(f"--dpi must be from {_DPI[0]} to {_DPI[1]}")
        if own.jobs is not None and own.jobs < 1:
            raise InputError("--jobs must be at least 1")
        if own.right_to_left and not (own.split or own.tidy):
            raise InputError("--right-to-left orders the two pages of a spread, so it needs --split")
        if own.devices and own.scheduler:
            raise InputError("--devices is for local runs; on a cluster, each worker brings its own GPU")
        return replace(own, set={**own.set, **given})

    def settings(self, command: str, method: str, **more: Any) -> RunSettings:
        switches = {name: bool(getattr(self, name)) for name in ("invert", "keep_border", "right_to_left")}
        switches |= {name: bool(getattr(self, name) or self.tidy) for name in _TIDY}
        stages, dpi = self.stages and os.path.realpath(self.stages), self.dpi and float(self.dpi)
        more |= {"channel": checked_channel(self.channel), "stages": stages, "dpi": dpi}
        return RunSettings.of(command, method, self.set, **switches, **more)

    def pool(self, method: str) -> Pool:
        if self.scheduler is None:
            from gpubin.batch.local import LocalPool

            return LocalPool(devices.choose(self.backend, [method], self.devices), self.jobs, self.max_megapixels)
        from gpubin.batch.cluster import ClusterPool

        return ClusterPool(self.scheduler, backends.requested(self.backend), self.jobs, self.max_megapixels)


def run(
    inputs: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    method: str = methods.DEFAULT,
    progress: Listener = None,
    *,
    grey: bool = False,
    format: str | None = None,
    **options: Any,
) -> Report:
    """Binarize scans into the folder or the file `out`, as `gpubin run` does; or with `grey`, as `gpubin enhance` does.

    `options` are the command's, such as `crop=True`, and the method's own parameters. `progress` is called after each
    page. A page that fails is in the report, and raises nothing.
    """
    if format not in (None, *SUFFIX_OF):
        raise InputError(f"--format must be one of {', '.join(SUFFIX_OF)}, not '{format}'")
    own = _Options.of(options)
    plan, request = _planned(inputs, Path(out), format, own.settings("enhance" if grey else "run", method), own)
    return _do(plan, request, own, progress)


def make_book(
    inputs: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    method: str = methods.DEFAULT,
    progress: Listener = None,
    *,
    ocr: str | None = None,
    title: str | None = None,
    author: str | None = None,
    page_size: str | None = None,
    keep_paper: bool = False,
    text: str | Iterable[str] = (),
    text_from: AnyPath | None = None,
    **options: Any,
) -> Report:
    """Make one small, searchable PDF of the scans, as `gpubin book` does. Takes what `run` takes, too."""
    from gpubin.book import sizes
    from gpubin.text import tesseract

    if Path(out).suffix.lower() != ".pdf" or os.path.isdir(out):
        raise InputError(f"a book is a .pdf file, not {out}")
    if ocr is not None:
        tesseract.check(ocr)
    sizes.paper_of(sizes.DEFAULT if page_size is None else page_size)
    own, about = _Options.of(options), _writable(title=title, author=author, page_size=page_size)
    settings = own.settings("book", method, ocr=ocr, keep_paper=bool(keep_paper), text=transcripts.kinds_of(text))
    plan, request = _planned(inputs, Path(out), None, settings, own)
    if text_from is None:
        return _do(plan, replace(request, about=about), own, progress)
    files = transcripts.Transcripts(Path(text_from), plan.jobs[0].inputs)
    report = _do(plan, replace(request, about=about, transcripts=files.of), own, progress, files.paths)
    files.name_the_unpaired()
    return report


def _writable(**about: str | None) -> dict[str, str]:
    from gpubin.text.words import UNWRITABLE

    texts = {key: legible(text) for key, text in about.items() if text is not None}
    for key, text in texts.items():
        if UNWRITABLE.search(text):
            raise InputError(f"--{key} holds a control character, or bytes that are not UTF-8: {text}")
    return texts


def as_paths(inputs: AnyPath | Iterable[AnyPath]) -> list[Path]:
    if not (paths := [Path(each) for each in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]):
        raise InputError("give at least one scan, or a folder of them")
    return paths


def _planned(
    inputs: AnyPath | Iterable[AnyPath], out: Path, file_format: str | None, settings: RunSettings, own: _Options
) -> tuple[Plan, Request]:
    paths, ranges = as_paths(inputs), None if own.pages is None else Ranges.parse(str(own.pages))
    plan = make_plan(paths, out, file_format, Path(own.stages) if own.stages else None)
    if own.add and plan.folder == out:
        raise InputError("--add puts pages at the end of one file, so -o must name a .pdf or a .tif")
    return plan, Request(settings, plan.format, ranges, own.overwrite, own.add, frozenset(map(os.path.realpath, paths)))


def _do(plan: Plan, request: Request, own: _Options, progress: Listener, also_read: Iterable[Path] = ()) -> Report:
    taken_over = None if own.corrections is None else Corrections.read(Path(own.corrections))
    inputs = (*(path for job in plan.jobs for path in job.inputs), *also_read)
    folder = Folder(Record(plan.folder), inputs, own.overwrite)
    return Run(folder, own.pool(request.settings.method), progress).do(plan, request, taken_over)
