"""`gpubin review`."""

from pathlib import Path
from typing import Annotated

import typer

from gpubin import backends
from gpubin.backends.interface import MAX_PIXELS
from gpubin.cli import options
from gpubin.cli.output import printable, say
from gpubin.cli.progress import Progress, counted
from gpubin.errors import InputError
from gpubin.rating.flags import worth_a_look


def review(
    folder: Annotated[Path, typer.Argument(metavar="OUT", help="The output folder of a run, or a file in it.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="REPORT", help="The HTML file to write.", show_default="review.html"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the pages, and write a report only with -o.")] = False,
    apply: Annotated[
        Path | None, typer.Option(metavar="PICKS", help="Redo the pages that were picked in a report.")
    ] = None,
    thumbnails: Annotated[int | None, typer.Option(min=0, help="Pages to show.", show_default="up to 120")] = None,
    close_looks: Annotated[
        int | None, typer.Option(min=0, help="Pages to give alternatives for.", show_default="up to 12")
    ] = None,
    backend: options.BackendName = "auto",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file that is not a review.")] = False,
) -> None:
    """Find the pages of a run that deserve a look, in a report for a browser; or apply what was picked there."""
    from gpubin.report import html
    from gpubin.review import details, pages, render

    folder, backend = folder.parent if folder.is_file() else folder, backends.requested(backend)
    if apply is not None:
        if out or as_json:
            raise InputError("--apply writes no report; review the folder again afterwards")
        raise typer.Exit(_apply(folder, apply, backend))
    report = out or (None if as_json else Path("review.html"))
    if report:
        html.check_destination(report, render.COMMAND, overwrite)
    done, failed = pages.gather(folder)
    if report:
        html.save(
            report, render.as_report(folder, done, failed, details.of(folder, done, thumbnails, close_looks, backend))
        )
    doubtful = sum(worth_a_look(page.facts) for page in done)
    say(f"{counted(len(done), 'page')}, {doubtful} worth a look, {len(failed)} failed")
    print(render.as_json(done, failed) if as_json else printable(str(report)))


def _apply(folder: Path, file: Path, backend: str) -> int:
    from gpubin.batch import devices
    from gpubin.batch.folder import Folder
    from gpubin.batch.local import LocalPool
    from gpubin.batch.runner import Run
    from gpubin.book import ocr
    from gpubin.review import applying, pages, picks

    place, progress = Folder(pages.open_record(folder)), Progress(folder)
    picked = picks.read(file, place.record)
    changed = {pick.recipe for pick in picked if pick.recipe != pick.entry.leaves[pick.index].recipe.of_half(pick.half)}
    for languages in {recipe.ocr for recipe in changed if recipe.ocr}:
        ocr.check(languages)
    pool = LocalPool(*devices.choose(backend, changed), None, MAX_PIXELS / 1e6)

    def work() -> None:
        Run(place, progress.tally, progress).redo(picks.by_output(picked), pool)
        progress.tally.worth_a_look -= applying.accept(place, picked)

    return progress.follow(work)
