"""The public functions that tell methods apart: side by side on a few pages, and by their scores on a folder."""

import contextlib
import itertools
import logging
import math
import shlex
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gpubin import backends, pipeline
from gpubin.api.batch import AnyPath, as_paths
from gpubin.api.pages import evaluate
from gpubin.backends.interface import Backend
from gpubin.batch.plan import evenly, gather
from gpubin.batch.report import Failure
from gpubin.batch.source import legible
from gpubin.errors import InputError
from gpubin.io import files, pixels
from gpubin.io.discover import find_images
from gpubin.io.read import Pages, read_single, within_reason
from gpubin.io.weights import find_weights
from gpubin.methods import BINARIZERS, find
from gpubin.methods.base import Method
from gpubin.metrics import Scores, mean_scores, pairing
from gpubin.pipeline import PageSettings

_MOST_PANELS = 64
_COMMAND = "compare"
log = logging.getLogger("gpubin")


@dataclass
class Evaluation:
    """The scores of the `pages` by their names; the files that found no partner; and the pairs that could not be
    scored."""

    pages: dict[str, Scores] = field(default_factory=dict)
    unpaired: list[Path] = field(default_factory=list)
    failed: list[Failure] = field(default_factory=list)

    @property
    def mean(self) -> Scores | None:
        return mean_scores(list(self.pages.values())) if self.pages else None


def evaluate_files(pred: AnyPath, gt: AnyPath, *, weights: AnyPath | None = None) -> Evaluation:
    """Score a result, or a folder of them, against ground truth that is paired by name, as `gpubin eval` does.

    `weights` is the folder of the contest's pseudo-F weight files, if they do not lie beside the truth.
    """
    pred, gt = Path(pred), Path(gt)
    if weights is not None and not Path(weights).is_dir():
        raise InputError(f"{weights}: no such folder")
    matched = pairing.pair(find_images(pred), find_images(gt))
    if pred.is_file() and gt.is_file():
        matched = pairing.Pairing([(pred.stem, pred, gt)])
    found = Evaluation(unpaired=[] if matched.pairs and (pred.is_file() or gt.is_file()) else matched.unpaired)
    for path in found.unpaired:
        log.warning(matched.why_unpaired(path))
    if not matched.pairs:
        raise InputError(f"no file in {pred} matches exactly one in {gt}")
    for name, result, truth in matched.pairs:
        try:
            ours, theirs, folder = (
                _ink(result),
                _ink(truth),
                truth.parent if weights is None else Path(weights, name).parent,
            )
            found.pages[name] = evaluate(
                ours, theirs, weights=find_weights(folder, (truth.stem, pairing.bare_name(truth.stem)), theirs.shape)
            )
        except InputError as error:
            found.failed.append(Failure.logged(name, error))
    return found


def _ink(path: Path) -> np.ndarray:
    return pixels.ink_of(pixels.to_8bit(read_single(path).pixels))


def compare(
    inputs: AnyPath | Iterable[AnyPath],
    out: AnyPath = "report.html",
    methods: Iterable[str] = (),
    *,
    gt: AnyPath | None = None,
    set: Mapping[str, Any] | None = None,
    backend: str = "auto",
    max_pages: int = 8,
    invert: bool = False,
    channel: str = "grey",
    keep_border: bool = False,
    overwrite: bool = False,
) -> list[Failure]:
    """Run the methods on a few pages, and write a report for a browser. Gives the pages that could not be read.

    `set` has parameters, by "key" or by "method.key". A list of values gives a panel for each.
    """
    from gpubin.report import comparison, html

    names, paths = dict.fromkeys(methods) or [name for name in BINARIZERS if name != "sfair"], as_paths(inputs)
    trials, channel = _trials(set or {}, list(map(find, names))), pixels.checked_channel(channel)
    panels = {
        name: PageSettings(method, method.configure_for_user(given), keep_border, invert, channel, rated=False)
        for name, (method, given) in trials.items()
    }
    html.check_destination(Path(out), _COMMAND, overwrite)
    sources, unreadable = gather(paths)
    truths = find_images(Path(gt)) if gt else {}
    sources = {path: name for path, name in sources.items() if path not in truths}
    failed, selected, pages = [Failure.logged(*each) for each in unreadable.items()], backends.select(backend), []
    sample = _sample(list(sources), max_pages, failed)
    truth_of = _truths({source: sources[source] for source, _, _ in sample}, truths) if gt else {}
    _warm_up(panels.values(), selected)
    for source, number, count in sample:
        name = legible(f"{sources[source]}, page {number}" if count > 1 else str(sources[source]))
        log.info(f"comparing {name}")
        try:
            pages.append(
                _compared(name, source, number, truth_of.get(source) if number == 1 else None, panels, selected)
            )
        except InputError as error:
            failed.append(Failure.logged(f"{source}: page {number}" if count > 1 else source, error))
    flags = [
        *(["--invert"] if invert else []),
        *(["--keep-border"] if keep_border else []),
        *([] if channel == "grey" else ["--channel", channel]),
    ]
    commands = {panel: _command(paths, *trial, flags) for panel, trial in trials.items()}
    if pages:
        files.save(Path(out), comparison.render(_COMMAND, pages, commands, selected.NAME).encode())
    return failed


def _compared(
    name: str, source: Path, number: int, gt: Path | None, panels: Mapping[str, PageSettings], backend: Backend
) -> dict[str, Any]:
    from gpubin.report import comparison, html

    with contextlib.closing(Pages(source)) as file:
        scan, truth, results = file.read(number, within_reason), _ink(gt) if gt else None, []
    if truth is not None and truth.shape != scan.pixels.shape[:2]:
        raise InputError(f"the scan has shape {scan.pixels.shape[:2]} but the ground truth {truth.shape}")
    for warning in scan.warnings:
        log.warning(f"{name}: {warning}")
    for panel, settings in panels.items():
        started, page = time.perf_counter(), pipeline.process(scan.pixels, settings, backend)[None]
        ink, facts = page.image, {"method": panel, "seconds": time.perf_counter() - started, "chosen": page.chosen}
        results.append(
            facts | {"image": html.result_url(ink)} | ({} if truth is None else comparison.against(truth, ink))
        )
    return comparison.page_of(
        name, pixels.in_channel(~scan.pixels if settings.invert else scan.pixels, settings.channel), results
    )


def _trials(given: Mapping[str, Any], chosen: list[Method]) -> dict[str, tuple[Method, dict[str, Any]]]:
    """List the trials by the names of their panels.

    A method gets a panel for each combination of the values that it is given.
    """
    values: dict[str, dict[str, dict[Any, None]]] = {method.name: {} for method in chosen}
    for key, value in given.items():
        name, _, parameter = key.lower().rpartition(".")
        if not (having := [each for each in chosen if name in ("", each.name) and parameter in vars(each.params())]):
            raise InputError(f"there is no parameter '{key}' among {', '.join(values)}; `gpubin methods` lists them")
        for method in having:
            values[method.name].setdefault(parameter, {}).update(
                dict.fromkeys(value if isinstance(value, list | tuple) else [value])
            )
    if sum(math.prod(map(len, each.values())) for each in values.values()) > _MOST_PANELS:
        raise InputError(f"these values make over {_MOST_PANELS} results of each page; give fewer, or fewer methods")
    trials = {}
    for method, own in zip(chosen, values.values(), strict=True):
        for combination in (dict(zip(own, each, strict=True)) for each in itertools.product(*own.values())):
            varied = (f"{key}={value}" for key, value in combination.items() if len(own[key]) > 1)
            trials[" ".join([method.name, *varied])] = method, combination
    return trials


def _sample(sources: Sequence[Path], most: int, failed: list[Failure]) -> list[tuple[Path, int, int]]:
    """Pages spread evenly over the files, and over each book: the file, the page, and how many it has."""
    if most < 1:
        raise InputError("--max-pages must be at least 1")
    if len(sources) > most:
        log.info(f"taking {most} of {len(sources)} files; --max-pages changes that")
    counts, sample = {}, list[tuple[Path, int, int]]()
    for source in evenly(sources, most):
        try:
            with contextlib.closing(Pages(source)) as file:
                counts[source] = len(file)
        except InputError as error:
            failed.append(Failure.logged(source, error))
    # Short files first, so that the books get what they leave.
    for done, (source, count) in enumerate(sorted(counts.items(), key=lambda item: item[1])):
        share = min(count, (most - len(sample)) // (len(counts) - done))
        # The middle of each part, since a book begins and ends with its covers.
        sample += [(source, 1 + (2 * part + 1) * count // (2 * share), count) for part in range(share)]
    return sorted(sample, key=lambda page: (sources.index(page[0]), page[1]))


def _truths(sources: dict[Path, Path], truths: dict[Path, Path]) -> dict[Path, Path]:
    if len(sources) == len(truths) == 1:
        return dict(zip(sources, truths, strict=True))
    matched = pairing.pair(sources, truths)
    for path in (path for path in matched.unpaired if path in sources):
        log.warning(f"no ground truth for {path}")
    return {source: truth for _, source, truth in matched.pairs}


def _warm_up(panels: Iterable[PageSettings], backend: Backend) -> None:
    """Run each method once, so that loading and compiling are not counted in the first page's times."""
    from gpubin.sample import degraded_page

    page = degraded_page()[0][:120, :200]
    for method in {settings.method.name: settings.method for settings in panels}.values():
        pipeline.process(page, PageSettings(method, method.params(), rated=False), backend)


def _command(inputs: list[Path], method: Method, given: dict[str, Any], flags: list[str]) -> str:
    flags = [*(word for key, value in given.items() for word in ("--set", f"{key}={value}")), *flags]
    folders = dict.fromkeys(str(path if path.is_dir() else path.parent) for path in inputs)
    return legible(shlex.join(["gpubin", "run", *folders, "-o", "gpubin-out", "--method", method.name, *flags]))
