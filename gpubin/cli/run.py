"""`gpubin run` and `gpubin enhance`, which differ only in their methods."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from gpubin import backends
from gpubin.batch import devices as gpus
from gpubin.batch.jobs import SUFFIX_OF, Pool
from gpubin.batch.outputs import Request
from gpubin.batch.plan import make_plan
from gpubin.batch.ranges import Ranges
from gpubin.batch.recipe import Recipe
from gpubin.batch.record import Record
from gpubin.batch.runner import Run
from gpubin.batch.shelf import Shelf
from gpubin.cli import options
from gpubin.cli.output import printable
from gpubin.cli.progress import Progress
from gpubin.errors import InputError
from gpubin.io.pixels import CHANNELS, MAX_PIXELS
from gpubin.io.read import DEFAULT_MEGAPIXELS
from gpubin.methods.params import parse_assignments


def make_command(name: str, default_method: str, default_out: str) -> Callable[..., None]:
    def command(
        inputs: options.Inputs,
        out: Annotated[
            Path, typer.Option("--out", "-o", help="Output folder; or a file: a .pdf or .tif takes all inputs.")
        ] = Path(default_out),
        method: options.MethodName = default_method,
        backend: options.BackendName = "auto",
        assignments: options.Assignments = None,
        file_format: Annotated[
            str | None, options.naming("--format", SUFFIX_OF, "png, tiff or pdf.", show_default="png")
        ] = None,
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
        )
        request = Request(recipe, plan.format, ranges, overwrite, frozenset(map(os.path.realpath, inputs)))
        shelf = Shelf(Record(plan.folder), (path for job in plan.jobs for path in job.inputs), overwrite)
        pool = _pool(
            backends.requested(backend), recipe, jobs, options.parse_devices(devices), scheduler, max_megapixels
        )
        progress = Progress(plan.folder)
        for folder, reason in plan.unreadable.items():
            progress.error(str(folder), reason)
            progress.tally.failed.append(str(folder))
            progress.tally.files += 1
        if status := progress.follow(lambda: Run(shelf, progress.tally, progress).do(plan.jobs, request, pool)):
            raise typer.Exit(status)
        print(printable(str(out)))

    return command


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
