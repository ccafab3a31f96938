"""The public function that teaches `auto` a collection."""

import importlib.util
import logging
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gpubin
from gpubin.api.batch import AnyPath, as_paths
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import legible
from gpubin.errors import InputError, TeachingError
from gpubin.io import files
from gpubin.io.pixels import checked_channel
from gpubin.methods.auto.network import model_at
from gpubin.networks.model import Model

if TYPE_CHECKING:
    from gpubin.teaching.examples import Example, Material
    from gpubin.teaching.harm import Change

STEPS = 250
# A smaller gain is within the noise of so few examples.
_LEAST_GAIN = 0.2
_COMMAND = "teach"


@dataclass(frozen=True)
class Taught:
    """The `model`'s file, and its `measure` on the part of the examples that was kept aside, `before` and `after`.

    The `report` shows pages that nobody corrected, before and after; it is None if there were none.
    """

    model: Path
    measure: str
    before: float
    after: float
    report: Path | None

    @property
    def summary(self) -> str:
        return f"{self.measure} on the part that was kept aside: {self.before:.1f} before, {self.after:.1f} after"


def teach(
    scans: AnyPath | Iterable[AnyPath],
    gt: AnyPath | None = None,
    out: AnyPath = "model.npz",
    *,
    picks: AnyPath | Iterable[Mapping[str, Any]] | None = None,
    start: AnyPath | None = None,
    steps: int = STEPS,
    progress: Callable[[int, int], None] | None = None,
    overwrite: bool = False,
    invert: bool = False,
    channel: str = "grey",
    keep_border: bool = False,
) -> Taught:
    """Teach a model with `scans` and their corrected results in `gt`; or with no `gt`, with a run's output folder, its
    corrections and `picks`. `progress` is told the steps done, and all.

    Raises a TeachingError, and saves no model, if it does harm on pages or parts that nobody corrected.
    """
    if importlib.util.find_spec("torch") is None:
        raise InputError("teaching needs PyTorch: install gpubin with the extra teach. Using a model does not")
    from gpubin.teaching import harm, lessons

    out, first_file, log = Path(out), os.path.realpath(start) if start else "", logging.getLogger("gpubin")
    _check_destination(out, overwrite)
    if steps < 1:
        raise InputError("--steps must be at least 1")
    first, reading = (
        model_at(first_file),
        {"invert": invert, "channel": checked_channel(channel), "keep_border": keep_border},
    )
    examples, untouched = _material(
        as_paths(scans), gt, picks, RunSettings.of("run", "auto", {"model": first_file}, **reading)
    )
    course, whole = lessons.lessons_of(examples), sum(example.whole for example in examples)
    log.info(f"learning from {whole} whole and {len(examples) - whole} painted pages, on {lessons.device()}")
    model = lessons.teach(first, course, steps, lambda step: progress and progress(step, steps))
    taught = Taught(out, *lessons.scores(model, course), report=out.with_suffix(".html") if untouched else None)
    model = replace(model, history=_history(first, examples, steps, taught))
    with tempfile.TemporaryDirectory() as folder:
        (on_trial := Path(folder, "model.npz")).write_bytes(model.to_bytes())
        removed = max(harm.dark_share_lost(each.evidence.grey, each.before, each.ink > 127) for each in examples)
        changes = [harm.of(page, first_file, str(on_trial), removed) for page in untouched]
    log.info(taught.summary)
    if taught.report:
        _save_report(taught.report, changes)
        log.info(f"{taught.report} shows pages and parts that nobody corrected, before and after")
    if harms := [change.harm for change in changes if change.harm]:
        raise TeachingError(
            f"the model is not saved, since it does harm where nobody painted: {'; '.join(harms)}. "
            "Correct some of that too, or paint less broadly"
        )
    if taught.after < taught.before + _LEAST_GAIN:
        log.warning("the model is no better than before; correct or paint more where the results are wrong")
    files.save(out, model.to_bytes())
    return taught


def _check_destination(out: Path, overwrite: bool) -> None:
    from gpubin.report import html

    if out.suffix.lower() != ".npz" or os.path.isdir(out):
        raise InputError(f"a model is an .npz file, not {out}")
    if os.path.exists(out) and not overwrite:
        raise InputError(f"{out} exists; choose another name, or --overwrite replaces it")
    html.check_destination(out.with_suffix(".html"), _COMMAND, overwrite)
    files.check_writable(out)


def _material(scans: list[Path], gt: AnyPath | None, picks: Any, run: RunSettings) -> "Material":
    from gpubin.batch import record
    from gpubin.reviewing import pages
    from gpubin.reviewing import picks as picking
    from gpubin.teaching import examples

    if gt and picks is not None:
        raise InputError("give --gt with scans, or --picks with the output folder of a run, but not both")
    if gt:
        return examples.corrected(scans, Path(gt), run)
    if run.options.invert or run.options.keep_border or run.options.channel != "grey":
        raise InputError(
            "--invert, --channel and --keep-border go with --gt; a run's pages are read as the run read them"
        )
    if len(scans) > 1 or not any(
        (folder / record.NAME).exists() for folder in (scans[0], *([scans[0].parent] if scans[0].is_file() else []))
    ):
        raise InputError("give corrected results with --gt, or the output folder of a run")
    found = examples.reviewed(pages.open_record(scans[0]), picking.given(picks or ()))
    if not found[0]:
        raise InputError("nothing is painted, and no page is marked as right; settings alone teach nothing")
    return found


def _history(first: Model, examples: "list[Example]", steps: int, taught: Taught) -> dict[str, Any]:
    return {
        "gpubin": gpubin.__version__,
        "started_from": {"digest": first.digest}
        | ({"history": first.history} if "learned_on" in first.history else {}),
        "learned_on": [{"name": legible(each.name), "digest": each.digest, "whole": each.whole} for each in examples],
        "steps": steps,
        "pictures": any(each.painted_picture for each in examples) or first.history.get("pictures", False),
        "scores": {"measure": taught.measure, "before": round(taught.before, 2), "after": round(taught.after, 2)},
    }


def _save_report(path: Path, changes: "list[Change]") -> None:
    from gpubin.report import comparison, html

    def shown(change: "Change") -> dict[str, Any]:
        results = [{"method": name, "image": html.result_url(getattr(change, name))} for name in ("before", "after")]
        results[1]["note"] = legible(change.harm or f"{change.specks:+} specks")
        return comparison.page_of(legible(change.page.name), change.page.samples, results)

    worst_first = sorted(changes, key=lambda change: not change.harm)
    files.save(path, comparison.render(_COMMAND, list(map(shown, worst_first[:6]))).encode())
