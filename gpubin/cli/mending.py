"""`gpubin review` and `gpubin teach`."""

import contextlib
import os
import shlex
import time
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

import gpubin
from gpubin.api.teaching import STEPS
from gpubin.cli import options
from gpubin.cli.options import flag, value
from gpubin.cli.output import counted, printable, say
from gpubin.cli.progress import follow
from gpubin.errors import InputError

_SERVED = "In a browser, on this machine"
_REPORT = "In one file, to send to others"
_REPORTS = 10


def review(
    folder: Annotated[Path, typer.Argument(metavar="OUT", help="The output folder of a run, or a file in it.")],
    as_json: Annotated[bool, flag("--json", "Print the pages, and write a report only with -o.")] = False,
    serve: Annotated[bool, flag("--serve", "Open any page, mend it, and see the result at once.", _SERVED)] = False,
    port: Annotated[int, value("N", "The port to listen on.", _SERVED, show_default="any free one")] = 0,
    no_browser: Annotated[bool, flag("--no-browser", "Only print the address.", _SERVED)] = False,
    out: Annotated[
        Path | None, value("REPORT", "The HTML file to write.", _REPORT, "--out", "-o", show_default="review.html")
    ] = None,
    thumbnails: Annotated[int | None, value("N", "Pages to show.", _REPORT, min=0, show_default="up to 120")] = None,
    close_looks: Annotated[
        int | None, value("N", "Pages to give alternatives for.", _REPORT, min=0, show_default="up to 12")
    ] = None,
    overwrite: Annotated[bool, flag("--overwrite", "Replace a file that is not a review.", _REPORT)] = False,
    apply: Annotated[Path | None, value("PICKS", "Redo the pages that were picked in a report.", _REPORT)] = None,
    backend: options.BackendName = "auto",
) -> None:
    """Find the pages of a run that deserve a look, and mend them."""
    if (apply or serve) and (out or as_json or (apply and serve)):
        raise InputError("--apply and --serve each stand alone, and write no report")
    if apply:
        return follow(lambda progress: gpubin.apply_picks(folder, apply, progress, backend=backend))
    found, report = gpubin.review(folder, backend), out or (None if as_json or serve else Path("review.html"))
    if report:
        found.save(report, thumbnails=thumbnails, close_looks=close_looks, overwrite=overwrite)
    say(f"{counted(len(found.pages), 'page')}, {len(found.worth_a_look)} worth a look, {len(found.failed)} failed")
    if not serve:
        return print(found.to_json() if as_json else printable(str(report)))

    def ready(address: str) -> None:
        print(address, flush=True)
        if not no_browser:
            webbrowser.open(address)

    with contextlib.suppress(KeyboardInterrupt):
        found.serve(port, ready)


def teach(
    folder: Annotated[Path, typer.Argument(metavar="INPUT", help="Scans, with --gt; or the output folder of a run.")],
    out: Annotated[Path, value("MODEL", "The .npz file to write.", None, "--out", "-o")] = Path("model.npz"),
    gt: Annotated[Path | None, value("PATH", "Corrected results, named like their scans.")] = None,
    picks: Annotated[Path | None, value("FILE", "Picks from a report, with marks or pages that are right.")] = None,
    start: Annotated[Path | None, value("MODEL", "Go on from a taught model.", None, "--from")] = None,
    steps: Annotated[int, value("N", "How long to learn.")] = STEPS,
    overwrite: Annotated[bool, flag("--overwrite", "Replace the file if it exists.")] = False,
    invert: options.Invert = False,
    channel: options.Channel = "grey",
    keep_border: options.KeepBorder = False,
) -> None:
    """Teach auto your collection, from a page or two that you have corrected or painted."""
    # Threads that spin while they wait make it ten times as slow on a machine that has other work.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    times = list[float]()

    def progress(step: int, total: int) -> None:
        times.append(time.perf_counter())
        if step > 1 and step * _REPORTS // total > (step - 1) * _REPORTS // total:
            say(f"step {step} of {total}, {(times[-1] - times[0]) * (total - step) / (step - 1):.0f} s left")

    gpubin.teach(
        folder,
        gt,
        out,
        picks=picks,
        start=start,
        steps=steps,
        progress=progress,
        overwrite=overwrite,
        invert=invert,
        channel=channel,
        keep_border=keep_border,
    )
    say(f"use it with {shlex.join(['--set', f'model={out}'])}")
    print(printable(str(out)))
