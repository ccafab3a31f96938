"""`gpubin eval`."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from gpubin import api
from gpubin.cli.output import SOME_FAILED, print_table, say
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.discover import find_images
from gpubin.io.read import read_single
from gpubin.io.weights import find_weights
from gpubin.metrics import Scores, mean_scores, pairing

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


def evaluate(
    pred: Annotated[Path, typer.Argument(help="A result, or a folder of them.")],
    gt: Annotated[Path, typer.Argument(help="Its ground truth, or a folder of it.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    weights: Annotated[
        Path | None,
        typer.Option(help="Folder of the contest's pseudo-F weight files.", show_default="beside GT"),
    ] = None,
) -> None:
    """Score results against ground truth, pairing files by name."""
    if weights is not None and not weights.is_dir():
        raise InputError(f"{weights}: no such folder")
    matched = _match(pred, gt)
    for path in matched.unpaired:
        say(f"warning: could not pair {path}{': several files have its name' * (path in matched.tied)}")
    if not matched.pairs:
        raise InputError(f"no file in {pred} matches exactly one in {gt}")
    pages = {}
    for name, result, truth in matched.pairs:
        try:
            pages[name] = _score(name, result, truth, weights)
        except InputError as error:
            say(f"error: {name}: {error}")
    if as_json:
        _print_json(pages, matched.unpaired)
    elif pages:
        named = [*pages.items(), ("mean", mean_scores(list(pages.values())))]
        rows = [[name, *(format(scores[key], form) for key, (_, form) in _COLUMNS.items())] for name, scores in named]
        print_table([["page", *(title for title, _ in _COLUMNS.values())], *rows])
    if len(pages) < len(matched.pairs):
        raise typer.Exit(SOME_FAILED)


def _match(pred: Path, gt: Path) -> pairing.Pairing:
    preds, truths = find_images(pred), find_images(gt)
    if pred.is_file() and gt.is_file():
        return pairing.Pairing([(pred.stem, pred, gt)])
    matched = pairing.pair(preds, truths)
    if matched.pairs and (pred.is_file() or gt.is_file()):
        matched.unpaired.clear()
    return matched


def _score(name: str, result: Path, truth: Path, weights: Path | None) -> Scores:
    ours, theirs = (pixels.ink_of(pixels.to_8bit(read_single(path).pixels)) for path in (result, truth))
    folder = truth.parent if weights is None else weights / Path(name).parent
    found = find_weights(folder, (truth.stem, pairing.bare_name(truth.stem)), theirs.shape)
    return api.evaluate(ours, theirs, weights=found)


def _print_json(pages: dict[str, Scores], unpaired: list[Path]) -> None:
    def plain(scores: Scores) -> dict[str, Any]:
        # JSON has no infinity, which is a perfect page's PSNR.
        return {key: None if value == math.inf else value for key, value in scores.items()}

    report = {
        "version": JSON_VERSION,
        "pages": [{"name": name, **plain(scores)} for name, scores in pages.items()],
        "mean": plain(mean_scores(list(pages.values()))) if pages else {},
        "unpaired": [str(path) for path in unpaired],
    }
    print(json.dumps(report, indent=2))
