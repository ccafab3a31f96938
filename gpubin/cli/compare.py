"""`gpubin compare`."""

import itertools
import shlex
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from gpubin import api, backends, methods
from gpubin.backends.interface import Backend
from gpubin.batch import record
from gpubin.batch.plan import gather
from gpubin.cli import options
from gpubin.cli.output import SOME_FAILED, printable, say
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.discover import find_images
from gpubin.io.read import read_pages, read_single, within_reason
from gpubin.methods.base import Method
from gpubin.metrics import pairing
from gpubin.steps.page import Notes


def compare(
    inputs: options.Inputs,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="REPORT", help="The HTML file to write.")] = Path(
        "report.html"
    ),
    gt: Annotated[Path | None, typer.Option(help="Ground truth: a folder, or a file for one input.")] = None,
    names: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="NAME",
            autocompletion=options.method_names,
            help="May be repeated.",
            show_default="all but sfair",
        ),
    ] = None,
    backend: options.BackendName = "auto",
    invert: options.Invert = False,
    channel: options.Channel = "grey",
    max_pages: Annotated[int, typer.Option(min=1, help="Take this many, evenly from the files.")] = 8,
    overwrite: options.Overwrite = False,
) -> None:
    """Run the methods on a few pages, and write a report to look at in a browser."""
    from gpubin import report

    chosen = [methods.find(name) for name in dict.fromkeys(names or (n for n in methods.BINARIZERS if n != "sfair"))]
    options.one_of("--channel", channel, pixels.CHANNELS)
    _check_destination(out, report.MARKER, overwrite)
    sources = _spread(gather(inputs, lambda folder: folder == gt or record.holds_only_results(folder)), max_pages)
    truths, selected = _truths(sources, gt), backends.select(backend)
    _warm_up(chosen, selected)
    pages: list[dict[str, Any]] = []
    failed = False
    for source, relative in sources.items():
        try:
            for number, scan in enumerate(
                itertools.islice(read_pages(source, within_reason), max_pages // len(sources))
            ):
                name = printable(f"{relative}, page {number + 1}" if number else str(relative))
                say(f"comparing {name}")
                truth = api.ink_mask(read_single(truths[source]).pixels) if source in truths and not number else None
                pages.append(
                    report.compare_page(name, pixels.prepared(scan.pixels, invert, channel), truth, chosen, selected)
                )
        except InputError as error:
            say(f"error: {source}: {error}")
            failed = True
    if pages:
        flags = ["--invert"] * invert + ["--channel", channel] * (channel != "grey")
        _save(
            out,
            report.render(pages, {method.name: _command(inputs, method, flags) for method in chosen}, selected.NAME),
        )
        print(printable(str(out)))
    if failed:
        raise typer.Exit(SOME_FAILED)


def _check_destination(out: Path, marker: str, overwrite: bool) -> None:
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"the report must be an .html file, not {out}")
    if out.exists() and not overwrite:
        with out.open("rb") as file:
            if marker.encode() not in file.read(1024):
                raise InputError(f"{out} exists and gpubin did not write it; --overwrite replaces it")


def _spread(sources: dict[Path, Path], most: int) -> dict[Path, Path]:
    if len(sources) > most:
        say(f"taking {most} of {len(sources)} files; --max-pages changes that")
    items = list(sources.items())
    return dict(items[index] for index in np.linspace(0, len(items) - 1, min(most, len(items)), dtype=int))


def _truths(sources: dict[Path, Path], gt: Path | None) -> dict[Path, Path]:
    if gt is None:
        return {}
    if gt.is_file() and len(sources) == 1:
        return dict.fromkeys(sources, gt)
    matched = pairing.pair(sources, find_images(gt))
    for path in matched.unpaired:
        if path in sources:
            say(f"warning: no ground truth for {path}")
    return {source: truth for _, source, truth in matched.pairs}


def _warm_up(chosen: list[Method], backend: Backend) -> None:
    """So that loading and compiling are not counted in the first page's times."""
    from gpubin.sample import degraded_page

    page = degraded_page()[0][:120, :200]
    for method in chosen:
        api.apply(method, method.configure({}), backend, page, Notes())


def _command(inputs: list[Path], method: Method, flags: list[str]) -> str:
    folders = dict.fromkeys(str((path if path.is_dir() else path.parent).resolve()) for path in inputs)
    return printable(shlex.join(["gpubin", "run", *folders, "-o", "gpubin-out", "--method", method.name, *flags]))


def _save(out: Path, text: str) -> None:
    partial = out.with_name(f".{out.name}.partial")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8", newline="\n")
            partial.replace(out)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from error
