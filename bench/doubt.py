"""How well `doubt` finds bad pages, on pages that `auto` never trained on. With --fit, its weights."""

import argparse
import functools
import itertools
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import optimize, stats

from bench.common import pages, print_table
from bench.pages import WholePage, whole_pages
from gpubin import checking, methods, pipeline
from gpubin.backends import cpu, threads
from gpubin.backends.interface import Backend
from gpubin.checking import doubt, flags, samples, shortfall
from gpubin.checking.overview import Overview
from gpubin.prepare import prepare
from gpubin.steps.page import MethodResult
from gpubin.steps.planes import to_grey
from training.labelled import SETS
from training.splits import TEST_SETS, VALIDATION, VALIDATION_SETS, f_measure

# Kinds of whole page on which a reader would find nothing to mend.
CLEAN_KINDS = {"print", "typescript", "border", "ornament", "woodcut", "music", "arabic", "non-latin", "newspaper"}


def processed(
    page: np.ndarray, name: str, backend: Backend = cpu, stages: bool = False, **given: Any
) -> pipeline.PageResult:
    method = methods.find(name)
    return pipeline.process(page, pipeline.PageSettings(method, method.configure(given), stages=stages), backend)[None]


def facts_of(page: np.ndarray, name: str) -> tuple[np.ndarray, dict[str, Any]]:
    done = processed(page, name)
    return done.image, asdict(done.rating) | {"flags": list(done.rating.flags), "chosen": done.chosen}


def rating_of(scan: np.ndarray, ink: np.ndarray, belief: np.ndarray | None = None) -> dict[str, Any]:
    """Of any result for that scan, with nothing put back."""
    prepared, result = prepare(scan, []), MethodResult(ink, belief=belief)
    residue = checking.check(scan, prepared, result, None)
    rated = doubt.rate(prepared, result, residue, residue.ground(None, None), False, ())
    return asdict(rated) | {"flags": list(rated.flags)}


def validation_pages() -> list[tuple[np.ndarray, np.ndarray]]:
    whole_sets = dict.fromkeys(VALIDATION_SETS, ("*",))
    return [pair for each, stems in (whole_sets | VALIDATION).items() for pair in pages(each, "RGB", stems)]


def rated(name: str, pairs: list[tuple[np.ndarray, np.ndarray]]) -> tuple[list[float], list[float]]:
    """Each page's doubt, and its true F-measure."""
    found = threads.each(lambda pair: facts_of(pair[0], name), pairs)
    scores = [f_measure(ink, truth) for (ink, _), (_, truth) in zip(found, pairs, strict=True)]
    return [facts["doubt"] for _, facts in found], scores


def _blanked(page: WholePage, ink: np.ndarray) -> list[np.ndarray]:
    """The result without its pictures; and without one line, the one that is nearest the middle of its text."""
    pictures, text = (page.regions(kind, ink.shape) for kind in ("pictures", "text"))
    results = [ink & ~pictures] * bool(pictures.mean() > 0.02)
    if (writing := ink & text & ~pictures).any():
        profile = writing.sum(axis=1)
        inked = np.pad(profile > np.quantile(profile[profile > 0], 0.3), 1)
        lines = np.flatnonzero(np.diff(inked)).reshape(-1, 2)
        lines = lines[np.diff(lines)[:, 0] >= np.quantile(np.diff(lines), 0.75)]
        top, bottom = lines[len(lines) // 2]
        results.append(ink.copy())
        results[-1][top - (bottom - top) // 3 : bottom + (bottom - top) // 3] = False
    return results


def measures(name: str, test_sets: bool = False) -> dict[str, float]:
    """A blanked page is ranked among all the unseen pages, labelled and whole."""

    def sure_of(ink: np.ndarray) -> np.ndarray | None:
        return ink * np.uint8(255) if name == "auto" else None

    def doubts(page: WholePage) -> tuple[float, list[float]]:
        ink, facts = facts_of(page.pixels(), name)
        grey = to_grey(page.pixels())
        return facts["doubt"], [rating_of(grey, each, sure_of(each))["doubt"] for each in _blanked(page, ink)]

    whole = whole_pages()
    pairs = [pair for each in TEST_SETS for pair in pages(each, "RGB")] if test_sets else validation_pages()
    labelled, scores = rated(name, pairs)
    sound, blanked = zip(*threads.each(doubts, whole), strict=True)
    clean = [each for each, page in zip(sound, whole, strict=True) if set(page.about["kinds"]) <= CLEAN_KINDS]
    blanked, sound = np.concatenate(blanked), [*sound, *labelled]
    return {
        "rank correlation": round(-stats.spearmanr(labelled, scores)[0], 2),
        "blanked": len(blanked),
        "blanked in the worst tenth": sum(
            int((np.array(sound) > each).sum() < (len(sound) + 1) / 10) for each in blanked
        ),
        "clean": len(clean),
        "clean but worth a look": sum(each >= flags.WORTH_A_LOOK for each in clean),
    }


def lost_ink(names: Iterable[str]) -> dict[str, int]:
    """Over these methods' results for the validation pages, how many of the worst and of the best are worth a look."""

    def judged(job: tuple[str, tuple[np.ndarray, np.ndarray]]) -> tuple[bool, bool, bool]:
        name, (page, truth) = job
        ink, facts = facts_of(page, name)
        return ink[truth].mean() < 0.7, f_measure(ink, truth) > 90, facts["doubt"] >= flags.WORTH_A_LOOK

    pairs = validation_pages()
    lacking, good, flagged = np.transpose(threads.each(judged, list(itertools.product(names, pairs))))
    return {
        "lack 30% of their ink": lacking.sum(),
        "lacking and worth a look": flagged[lacking].sum(),
        "score over 90": good.sum(),
        "good but worth a look": flagged[good].sum(),
    }


def _looked_at(name: str, pair: tuple[np.ndarray, np.ndarray]) -> tuple[list[float], float]:
    """A result's signs, and the log of the points that it has lost."""
    done = processed(pair[0], name)
    grey, result = done.prepared.grey, done.result
    if result.belief is None:
        signs = shortfall.scan_signs(Overview.of(done.samples, grey, result.image, done.prepared.inside))
    else:
        signs = shortfall.belief_faults(samples.draw(grey, result.belief, None))
    return list(signs), np.log(100.5 - f_measure(done.image, pair[1]))


def fit_scan_signs() -> np.ndarray:
    """Least squares in logs, with no weight below 0, on FAIR's results for the training pages."""
    pairs = [pair for each in SETS for pair in pages(each, "RGB")]
    signs, lost = zip(*threads.each(functools.partial(_looked_at, "fair"), pairs), strict=True)
    return optimize.lsq_linear([[1, *each] for each in signs], lost, ([-np.inf, 0, 0], np.inf)).x.round(2)


def fit_belief_signs() -> np.ndarray:
    """On the validation pages, since a network is right too often on its own training pages."""
    seen = threads.each(functools.partial(_looked_at, "auto"), validation_pages())
    signs, lost = map(np.array, zip(*seen, strict=True))
    return optimize.least_squares(lambda points: np.log(signs @ points) - lost, [10] * 2, bounds=(0, np.inf)).x.round(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", choices=["auto", "others"])
    if fitted := parser.parse_args().fit:
        print(fit_belief_signs() if fitted == "auto" else fit_scan_signs())
    else:
        found = {name: measures(name, test_sets=True) for name in ("auto", "fair")}
        print_table(["method", *found["auto"]], ([name, *row.values()] for name, row in found.items()))
        lost = lost_ink(["recursive-otsu", "otsu", "sauvola", "tv-nlm"])
        print_table(list(lost), [list(lost.values())])
