"""`gpubin run`, `enhance` and `book`, which share their options."""

import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from gpubin import backends
from gpubin.backends.interface import MAX_PIXELS
from gpubin.batch import devices as gpus
from gpubin.batch.folder import Folder
from gpubin.batch.keeping import Request
from gpubin.batch.plan import Plan, Ranges, make_plan
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Record
from gpubin.batch.runner import Run
from gpubin.batch.source import legible
from gpubin.batch.tasks import Pool
from gpubin.cli import options
from gpubin.cli.output import printable
from gpubin.cli.progress import Progress
from gpubin.errors import InputError
from gpubin.io.formats import SUFFIX_OF
from gpubin.io.pixels import CHANNELS
from gpubin.io.read import DEFAULT_MEGAPIXELS
from gpubin.methods.params import parse_assignments

_ONLY_FOR_BOOKS, _NOT_FOR_BOOKS = ("ocr", "title", "author"), ("file_format",)
_DPI = 10, 100_000


def make_command(name: str, default_method: str, default_out: str) -> Callable[..., None]:
    is_book = name == "book"
    about_out = "The PDF to write." if is_book else "Output folder; or a file: a .pdf or .tif takes all inputs."

    def command(
        inputs: options.Inputs,
        out: Annotated[Path, typer.Option("--out", "-o", help=about_out)] = Path(default_out),
        ocr: Annotated[str | None, typer.Option(metavar="fra+eng", help="Add text, read by Tesseract.")] = None,
        title: Annotated[str | None, typer.Option(metavar="TEXT", help="The book's title.")] = None,
        author: Annotated[str | None, typer.Option(metavar="TEXT", help="The book's author.")] = None,
        method: options.MethodName = default_method,
        backend: options.BackendName = "auto",
        assignments: options.Assignments = None,
        file_format: Annotated[
            str | None, options.naming("--format", SUFFIX_OF, "png, tiff or pdf.", show_default="png")
        ] = None,
        crop: Annotated[bool, typer.Option("--crop", help="Cut each page to its leaf.")] = False,
        deskew: Annotated[bool, typer.Option("--deskew", help="Level its lines, by up to 10 degrees.")] = False,
        split: Annotated[bool, typer.Option("--split", help="Make two pages of a spread.")] = False,
        right_to_left: Annotated[
            bool, typer.Option("--right-to-left", help="With --split: the right page comes first.")
        ] = False,
        dpi: Annotated[float | None, typer.Option(metavar="N", help="The resolution of scans that state none.")] = None,
        invert: options.Invert = False,
        channel: options.Channel = "grey",
        keep_border: options.KeepBorder = False,
        pages: Annotated[
            str | None, typer.Option(metavar="1-20,35", help="Only these pages of each file, or of the book.")
        ] = None,
        stages: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the method's stages here.")] = None,
        jobs: Annotated[
            int | None, typer.Option(min=1, help="Pages in progress at once.", show_default="one per core")
        ] = None,
        devices: Annotated[str | None, typer.Option(metavar="0,1", help="GPUs to use.", show_default="all")] = None,
        overwrite: options.Overwrite = False,
        max_megapixels: Annotated[float, typer.Option(help="Refuse larger pages.")] = DEFAULT_MEGAPIXELS,
        scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    ) -> None:
        if file_format is not None:
            options.one_of("--format", file_format, tuple(SUFFIX_OF))
        if not 0 < max_megapixels <= MAX_PIXELS / 1e6:
            raise InputError(f"--max-megapixels must be above 0 and at most {MAX_PIXELS // 10**6}")
        if dpi is not None and not _DPI[0] <= dpi <= _DPI[1]:
            raise InputError(f"--dpi must be from {_DPI[0]} to {_DPI[1]}")
        if right_to_left and not split:
            raise InputError("--right-to-left orders the two pages of a spread, so it needs --split")
        about = _checked_book(out, ocr, title=title, author=author) if is_book else {}
        ranges = None if pages is None else Ranges.parse(pages)
        plan = make_plan(inputs, out, file_format, stages)
        recipe = Recipe.of(
            name,
            method,
            parse_assignments(assignments),
            invert=invert,
            channel=options.one_of("--channel", channel, CHANNELS),
            keep_border=keep_border,
            stages=stages and str(stages.resolve()),
            crop=crop,
            deskew=deskew,
            split=split,
            right_to_left=right_to_left,
            dpi=dpi,
            ocr=ocr,
        )
        request = Request(recipe, plan.format, ranges, overwrite, frozenset(map(os.path.realpath, inputs)), about)
        folder = Folder(Record(plan.folder), (path for job in plan.jobs for path in job.inputs), overwrite)
        pool = _pool(
            backends.requested(backend), recipe, jobs, options.parse_devices(devices), scheduler, max_megapixels
        )
        _follow(plan, folder, request, pool)
        print(printable(str(out)))

    # Typer makes the options from the signature.
    signature, others = inspect.signature(command), _NOT_FOR_BOOKS if is_book else _ONLY_FOR_BOOKS
    own = [parameter for key, parameter in signature.parameters.items() if key not in others]
    command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
    return command


def _checked_book(out: Path, languages: str | None, **about: str | None) -> dict[str, str]:
    """Gives its title and author, where they are given."""
    if out.suffix.lower() != ".pdf" or out.is_dir():
        raise InputError(f"a book is a .pdf file, not {out}")
    if languages is not None:
        from gpubin.book import ocr

        ocr.check(languages)
    texts = {key: legible(text) for key, text in about.items() if text is not None}
    for key, text in texts.items():
        # XML, which holds them in the book, has no way to say these.
        if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", text):
            raise InputError(f"--{key} holds a control character, or bytes that are not UTF-8: {text}")
    return texts


def _follow(plan: Plan, folder: Folder, request: Request, pool: Pool) -> None:
    progress = Progress(plan.folder)
    for unreadable, reason in plan.unreadable.items():
        progress.error(str(unreadable), reason)
        progress.tally.failed.append(str(unreadable))
        progress.tally.files += 1
    if status := progress.follow(lambda: Run(folder, progress.tally, progress).do(plan.jobs, request, pool)):
        raise typer.Exit(status)


def _pool(
    backend: str, recipe: Recipe, jobs: int | None, devices: list[int], scheduler: str | None, max_megapixels: float
) -> Pool:
    if scheduler is None:
        from gpubin.batch.local import LocalPool

        return LocalPool(*gpus.choose(backend, [recipe], devices), jobs, max_megapixels)
    if devices:
        raise InputError("--devices is for local runs; on a cluster, each worker brings its own GPU")
    from gpubin.batch.cluster import ClusterPool

    return ClusterPool(scheduler, backend, jobs, max_megapixels)
