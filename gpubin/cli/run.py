"""`gpubin run` and `gpubin enhance`, which differ only in their methods."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from gpubin import backends
from gpubin.batch.jobs import SUFFIX_OF, Settings
from gpubin.batch.plan import make_plan
from gpubin.batch.runner import DiskFullError, Pool, Run
from gpubin.cli import options
from gpubin.cli.output import INTERRUPTED, SOME_FAILED, printable, say
from gpubin.cli.progress import Progress
from gpubin.errors import BackendError, InputError
from gpubin.io.pixels import CHANNELS, MAX_PIXELS
from gpubin.io.read import DEFAULT_MEGAPIXELS
from gpubin.methods.params import parse_assignments


def make_command(name: str, default_method: str, default_out: str) -> Callable[..., None]:
    def command(
        inputs: options.Inputs,
        out: Annotated[Path, typer.Option("--out", "-o", help="Output folder, or a file name for one input.")] = Path(
            default_out
        ),
        method: options.MethodName = default_method,
        backend: options.BackendName = "auto",
        assignments: options.Assignments = None,
        file_format: Annotated[
            str | None, options.naming("--format", SUFFIX_OF, "png, tiff or pdf.", show_default="png")
        ] = None,
        invert: options.Invert = False,
        channel: options.Channel = "grey",
        stages: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the method's stages here.")] = None,
        jobs: Annotated[
            int | None, typer.Option(min=1, help="Files in progress at once.", show_default="one per core")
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
        plan = make_plan(inputs, out, file_format, stages)
        settings = Settings(
            command=name,
            method=method,
            given=parse_assignments(assignments),
            backend=backends.requested(backend),
            format=plan.format,
            invert=invert,
            channel=options.one_of("--channel", channel, CHANNELS),
            max_megapixels=max_megapixels,
            stages=stages and stages.resolve(),
        )
        run = Run(plan, settings, overwrite)
        pool = _pool(settings, jobs, options.parse_devices(devices), scheduler)
        status = _follow(run, pool, skipped=len(plan.jobs) - len(run.todo))
        if status:
            raise typer.Exit(status)
        print(printable(str(out)))

    return command


def _pool(settings: Settings, jobs: int | None, devices: list[int], scheduler: str | None) -> Pool:
    if scheduler is None:
        from gpubin.batch.local import LocalPool

        return LocalPool(settings, jobs, devices)
    if devices:
        raise InputError("--devices is for local runs; on a cluster, each worker brings its own GPU")
    from gpubin.batch.cluster import ClusterPool

    return ClusterPool(settings, scheduler, jobs)


def _follow(run: Run, pool: Pool, skipped: int) -> int:
    """Show the run as it goes, and give the exit status."""
    progress, outcomes, status = Progress(len(run.todo), run.folder), run.outcomes(pool), 0
    try:
        with progress:
            for outcome in outcomes:
                progress.show(outcome)
    except (DiskFullError, BackendError) as error:
        say(f"error: {error}")
        status = SOME_FAILED
    except KeyboardInterrupt:
        say("interrupted; run the same command again to resume")
        status = INTERRUPTED
    finally:
        outcomes.close()
    progress.summarise(skipped, run.record.path)
    return status or (SOME_FAILED if progress.failed else 0)
