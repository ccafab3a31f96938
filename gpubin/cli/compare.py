"""`gpubin compare`."""

import contextlib
import itertools
import math
import shlex
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import typer

from gpubin import backends, methods, pipeline
from gpubin.backends.interface import Backend
from gpubin.batch import record
from gpubin.batch.plan import gather
from gpubin.cli import options
from gpubin.cli.output import SOME_FAILED, printable, say
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.discover import find_images
from gpubin.io.read import Pages, read_single, within_reason
from gpubin.methods.base import Method
from gpubin.methods.params import parse_assignments
from gpubin.metrics import pairing

T = TypeVar("T")
_MOST_PANELS = 64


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
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="[METHOD.]KEY=VALUE",
            help="A parameter, for each method that has it. Several values are shown side by side.",
        ),
    ] = None,
    keep_border: options.KeepBorder = False,
    invert: options.Invert = False,
    channel: options.Channel = "grey",
    max_pages: Annotated[int, typer.Option(min=1, help="Take this many, evenly from the files and their pages.")] = 8,
    overwrite: options.Overwrite = False,
) -> None:
    """Run the methods on a few pages, and write a report to look at in a browser."""
    from gpubin.report import comparison, html

    chosen = [methods.find(name) for name in dict.fromkeys(names or (n for n in methods.BINARIZERS if n != "sfair"))]
    trials = _trials(assignments or [], chosen)
    configured = {panel: (method, method.configure_for_user(given)) for panel, (method, given) in trials.items()}
    options.one_of("--channel", channel, pixels.CHANNELS)
    html.check_destination(out, comparison.COMMAND, overwrite)
    sources, unreadable = gather(inputs, lambda folder: folder == gt or record.holds_only_results(folder))
    sample = _sample(sources, max_pages, unreadable)
    truths, selected = _truths({source: sources[source] for source, _, _ in sample}, gt), backends.select(backend)
    _warm_up(chosen, selected)
    pages: list[dict[str, Any]] = []
    for source, number, count in sample:
        name = printable(f"{sources[source]}, page {number}" if count > 1 else str(sources[source]))
        say(f"comparing {name}")
        try:
            with contextlib.closing(Pages(source)) as file:
                read = file.read(number, within_reason)
            for warning in read.warnings:
                say(f"warning: {name}: {warning}")
            scan = pixels.prepared(read.pixels, invert, channel)
            truth = (
                pixels.ink_of(pixels.to_8bit(read_single(truths[source]).pixels))
                if source in truths and number == 1
                else None
            )
            pages.append(comparison.compare_page(name, scan, truth, configured, selected, keep_border))
        except InputError as error:
            unreadable[Path(f"{source}: page {number}") if count > 1 else source] = str(error)
    for path, reason in unreadable.items():
        say(f"error: {path}: {reason}")
    if pages:
        flags = ["--invert"] * invert + ["--channel", channel] * (channel != "grey") + ["--keep-border"] * keep_border
        commands = {panel: _command(inputs, *trial, flags) for panel, trial in trials.items()}
        html.save(out, comparison.render(pages, commands, selected.NAME))
        print(printable(str(out)))
    if unreadable:
        raise typer.Exit(SOME_FAILED)


def _trials(assignments: list[str], chosen: list[Method]) -> dict[str, tuple[Method, dict[str, str]]]:
    """By the name of its panel. KEY goes to each method that has it, and METHOD.KEY to that one. A method gets a panel
    for each combination of the values that it is given."""
    values: dict[str, dict[str, dict[str, None]]] = {method.name: {} for method in chosen}
    pairs = [pair for assignment in assignments for pair in parse_assignments([assignment]).items()]
    for key, value in pairs:
        name, _, parameter = key.lower().rpartition(".")
        having = [m for m in chosen if name in ("", m.name) and parameter in vars(m.params())]
        if not having:
            raise InputError(f"there is no parameter '{key}' among {', '.join(values)}; `gpubin methods` lists them")
        for method in having:
            values[method.name].setdefault(parameter, {})[value] = None
    if sum(math.prod(map(len, each.values())) for each in values.values()) > _MOST_PANELS:
        raise InputError(f"these values make over {_MOST_PANELS} results of each page; give fewer, or fewer methods")
    trials = {}
    for method in chosen:
        own = values[method.name]
        for combination in itertools.product(*own.values()):
            given = dict(zip(own, combination, strict=True))
            varied = (f"{key}={value}" for key, value in given.items() if len(own[key]) > 1)
            trials[" ".join([method.name, *varied])] = method, given
    return trials


def _evenly(items: list[T], most: int) -> list[T]:
    return [items[index] for index in np.linspace(0, len(items) - 1, min(most, len(items)), dtype=int)]


def _sample(sources: dict[Path, Path], most: int, unreadable: dict[Path, str]) -> list[tuple[Path, int, int]]:
    """Pages spread evenly over the files, and over each book: the file, the page, and how many it has."""
    if len(sources) > most:
        say(f"taking {most} of {len(sources)} files; --max-pages changes that")
    counts = {}
    for source in _evenly(list(sources), most):
        try:
            with contextlib.closing(Pages(source)) as file:
                counts[source] = len(file)
        except InputError as error:
            unreadable[source] = str(error)
    sample: list[tuple[Path, int, int]] = []
    # Short files first, so that the books get what they leave.
    for done, (source, count) in enumerate(sorted(counts.items(), key=lambda item: item[1])):
        share = min(count, (most - len(sample)) // (len(counts) - done))
        # The middle of each part, since a book begins and ends with its covers.
        sample += [(source, 1 + (2 * part + 1) * count // (2 * share), count) for part in range(share)]
    order = list(counts)
    return sorted(sample, key=lambda page: (order.index(page[0]), page[1]))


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
        pipeline.process(page, pipeline.Settings(method, method.params(), rated=False), backend)


def _command(inputs: list[Path], method: Method, given: dict[str, str], flags: list[str]) -> str:
    flags = [*(word for key, value in given.items() for word in ("--set", f"{key}={value}")), *flags]
    folders = dict.fromkeys(str((path if path.is_dir() else path.parent).resolve()) for path in inputs)
    return printable(shlex.join(["gpubin", "run", *folders, "-o", "gpubin-out", "--method", method.name, *flags]))
