"""`gpubin compare` and `gpubin eval`."""

import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any

import typer

import gpubin
from gpubin.cli import options
from gpubin.cli.options import CLEANING, flag, value
from gpubin.cli.output import SOME_FAILED, print_table, printable
from gpubin.methods.params import parse_assignments

JSON_VERSION = 1
_COLUMNS = {
    "f_measure": ("F", ".2f"),
    "precision": ("precision", ".2f"),
    "recall": ("recall", ".2f"),
    "psnr": ("PSNR", ".2f"),
    "drd": ("DRD", ".2f"),
    "nrm": ("NRM", ".4f"),
    "mpm": ("MPM", ".5f"),
    "pseudo_f_measure": ("pseudo-F", ".2f"),
    "pseudo_f_source": ("from", ""),
}
_ABOUT_SET = "A parameter, for each method that has it. Several values are shown side by side."


def compare(
    inputs: options.Inputs,
    out: Annotated[Path, value("REPORT", "The HTML file to write.", None, "--out", "-o")] = Path("report.html"),
    gt: Annotated[Path | None, value("PATH", "Ground truth: a folder, or a file for one input.")] = None,
    max_pages: Annotated[int, value("N", "Take this many, evenly from the files and their pages.")] = 8,
    overwrite: Annotated[bool, flag("--overwrite", "Replace a file that is not a comparison.")] = False,
    method: Annotated[
        list[str] | None,
        value("NAME", "May be repeated.", CLEANING, autocompletion=options.method_names, show_default="all but sfair"),
    ] = None,
    assignments: Annotated[list[str] | None, value("[METHOD.]KEY=VALUE", _ABOUT_SET, CLEANING, "--set")] = None,
    invert: options.Invert = False,
    channel: options.Channel = "grey",
    keep_border: options.KeepBorder = False,
    backend: options.BackendName = "auto",
) -> None:
    """Run the methods on a few pages, and write a report to look at in a browser."""
    values = defaultdict(list)
    for key, each in (pair for text in assignments or () for pair in parse_assignments([text]).items()):
        values[key].append(each)
    failed = gpubin.compare(
        inputs,
        out,
        method or (),
        gt=gt,
        set=values,
        backend=backend,
        max_pages=max_pages,
        invert=invert,
        channel=channel,
        keep_border=keep_border,
        overwrite=overwrite,
    )
    if out.exists():
        print(printable(str(out)))
    if failed:
        raise typer.Exit(SOME_FAILED)


def evaluate(
    pred: Annotated[Path, typer.Argument(metavar="PRED", help="A result, or a folder of them.")],
    gt: Annotated[Path, typer.Argument(metavar="GT", help="Its ground truth, or a folder of it.")],
    as_json: Annotated[bool, flag("--json", "Print JSON instead of a table.")] = False,
    weights: Annotated[
        Path | None, value("FOLDER", "The contest's pseudo-F weight files.", show_default="beside GT")
    ] = None,
) -> None:
    """Score results against ground truth, pairing files by name."""
    found = gpubin.evaluate_files(pred, gt, weights=weights)
    if as_json:
        pages, mean = (
            [{"name": name, **_plain(scores)} for name, scores in found.pages.items()],
            _plain(found.mean or {}),
        )
        print(
            json.dumps(
                {"version": JSON_VERSION, "pages": pages, "mean": mean, "unpaired": list(map(str, found.unpaired))},
                indent=2,
            )
        )
    elif found.mean:
        named = [*found.pages.items(), ("mean", found.mean)]
        rows = [[name, *(format(scores[key], form) for key, (_, form) in _COLUMNS.items())] for name, scores in named]
        print_table([["page", *(title for title, _ in _COLUMNS.values())], *rows])
    if found.failed:
        raise typer.Exit(SOME_FAILED)


def _plain(scores: Any) -> dict[str, Any]:
    """JSON has no infinity, which is a perfect page's PSNR."""
    return {key: None if each == math.inf else each for key, each in scores.items()}
