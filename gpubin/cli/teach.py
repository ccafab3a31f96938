"""`gpubin teach`."""

import contextlib
import importlib.util
import os
import shlex
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gpubin
from gpubin.batch import record
from gpubin.batch.recipe import Recipe
from gpubin.batch.source import legible
from gpubin.cli import options
from gpubin.cli.output import printable, say
from gpubin.cli.progress import counted
from gpubin.errors import InputError
from gpubin.io.discover import find_images
from gpubin.io.pixels import CHANNELS
from gpubin.methods.auto.network import model_at
from gpubin.metrics import pairing
from gpubin.networks.model import Model

if TYPE_CHECKING:
    from gpubin.teaching.examples import Example

# A smaller gain is within the noise of so few examples.
_LEAST_GAIN = 0.2
_REPORTS = 10


def teach(
    folder: Annotated[Path, typer.Argument(metavar="INPUT", help="Scans, with --gt; or the output folder of a run.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="MODEL", help="The .npz file to write.")] = Path(
        "model.npz"
    ),
    gt: Annotated[Path | None, typer.Option(help="Corrected results, named like their scans.")] = None,
    picks: Annotated[Path | None, typer.Option(help="Picks from a review, with marks or pages that are right.")] = None,
    start: Annotated[Path | None, typer.Option("--from", metavar="MODEL", help="Go on from a taught model.")] = None,
    steps: Annotated[int, typer.Option(min=1, help="How long to learn.")] = 250,
    invert: options.Invert = False,
    channel: options.Channel = "grey",
    keep_border: options.KeepBorder = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Teach auto your collection, from a page or two that you have corrected or painted."""
    if importlib.util.find_spec("torch") is None:
        raise InputError("teaching needs PyTorch: install gpubin with the extra teach. Using a model does not")
    # Threads that spin while they wait make it ten times as slow on a machine that has other work.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    from gpubin.teaching import examples

    _check_destination(out, overwrite)
    first, given = model_at(str(start or "")), {"model": start} if start else {}
    if gt and picks:
        raise InputError("give --gt with scans, or --picks with the output folder of a run, but not both")
    if gt:
        reading = {
            "invert": invert,
            "channel": options.one_of("--channel", channel, CHANNELS),
            "keep_border": keep_border,
        }
        found = list(_corrected(folder, gt, Recipe.of("run", "auto", given, **reading)))
    elif invert or keep_border or channel != "grey":
        raise InputError(
            "--invert, --channel and --keep-border go with --gt; a run's pages are read as the run read them"
        )
    else:
        folder = folder.parent if folder.is_file() else folder
        if not (picks or (folder / record.NAME).exists()):
            raise InputError("give corrected results with --gt, or the output folder of a run and --picks")
        if not (found := list(examples.reviewed(folder, picks))):
            raise InputError("nothing is painted, and no page is marked as right; settings alone teach nothing")
    _save(out, _taught(first, found, steps))
    say(f"use it with {shlex.join(['--set', f'model={out}'])}")
    print(printable(str(out)))


def _corrected(scans: Path, gt: Path, recipe: Recipe) -> Iterator["Example"]:
    from gpubin.teaching import examples

    truths = find_images(gt)
    others = {path: name for path, name in find_images(scans, gt.samefile).items() if path not in truths}
    matched = (
        pairing.Pairing([(scans.stem, scans, gt)]) if scans.is_file() and gt.is_file() else pairing.pair(others, truths)
    )
    for path in (path for path in matched.unpaired if path in truths):
        say(f"warning: could not pair {path}{': several files have its name' * (path in matched.tied)}")
    if not matched.pairs:
        raise InputError(f"no file in {gt} matches exactly one in {scans}")
    return (examples.corrected(name, scan, truth, recipe) for name, scan, truth in matched.pairs)


def _taught(first: Model, found: list["Example"], steps: int) -> Model:
    import torch

    from gpubin.teaching import lessons

    course, started = lessons.lessons_of(found), time.perf_counter()
    device = "cuda" if torch.cuda.is_available() else "cpu"
    whole = sum(example.whole for example in found)
    say(f"learning from {counted(whole, 'whole page')} and {counted(len(found) - whole, 'painted page')}, on {device}")

    def done(step: int) -> None:
        if step * _REPORTS // steps > (step - 1) * _REPORTS // steps:
            say(f"step {step} of {steps}, {(time.perf_counter() - started) * (steps / step - 1):.0f} s left")

    model = lessons.teach(first, course, steps, device, done)
    (measure, before), (_, after) = lessons.score(first, course), lessons.score(model, course)
    say(f"{measure} on the part that was kept aside: {before:.1f} before, {after:.1f} after")
    if after < before + _LEAST_GAIN:
        say("warning: the model is no better than before; correct or paint more where the results are wrong")
    history = {
        "gpubin": gpubin.__version__,
        "started_from": {
            "digest": first.digest,
            **({"history": first.history} if "learned_on" in first.history else {}),
        },
        "learned_on": [{"name": legible(each.name), "digest": each.digest, "whole": each.whole} for each in found],
        "steps": steps,
        "pictures": any(each.painted_picture for each in found) or first.history.get("pictures", False),
        "scores": {"measure": measure, "before": round(before, 2), "after": round(after, 2)},
    }
    return replace(model, history=history)


def _check_destination(out: Path, overwrite: bool) -> None:
    if out.suffix.lower() != ".npz" or out.is_dir():
        raise InputError(f"a model is an .npz file, not {out}")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another name, or --overwrite replaces it")
    with _writing(out) as partial:
        partial.touch()


def _save(out: Path, model: Model) -> None:
    with _writing(out) as partial:
        partial.write_bytes(model.to_bytes())
        partial.replace(out)


@contextlib.contextmanager
def _writing(out: Path) -> Iterator[Path]:
    partial = out.with_name(f".{out.name}.partial")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from error
