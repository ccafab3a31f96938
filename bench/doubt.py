"""How well `doubt` finds bad pages, on pages that `auto` never trained on. With --fit, its weights from others."""

import argparse
import functools
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, stats

from bench.common import f_measure, pages, print_table
from bench.pages import WholePage, whole_pages
from gpubin import api, methods
from gpubin.backends import cpu, threads
from gpubin.io.pixels import to_grey, to_planes
from gpubin.methods.auto import network
from gpubin.steps import doubt, samples, shortfall
from gpubin.steps.page import Notes, Page
from training.labelled import SETS
from training.splits import TEST_SETS, VALIDATION

# Kinds of whole page on which a reader would find nothing to mend.
CLEAN_KINDS = {"print", "typescript", "border", "ornament", "woodcut", "music", "arabic", "non-latin", "newspaper"}


def facts_of(page: np.ndarray, name: str) -> tuple[np.ndarray, dict[str, Any]]:
    method, notes = methods.find(name), Notes(assess=True)
    return api.apply(method, method.params(), cpu, page, notes), notes.assessment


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


def measures(name: str) -> dict[str, float]:
    """A blanked page is ranked among all the unseen pages, labelled and whole."""

    def sure_of(ink: np.ndarray) -> Notes:
        return Notes(belief=ink * np.uint8(255) if name == "auto" else None)

    def doubts(page: WholePage) -> tuple[float, list[float]]:
        ink, facts = facts_of(page.pixels(), name)
        grey = to_grey(page.pixels())
        return facts["doubt"], [doubt.assess(cpu, grey, each, sure_of(each))["doubt"] for each in _blanked(page, ink)]

    whole = whole_pages()
    labelled, scores = rated(name, [pair for each in TEST_SETS for pair in pages(each, "RGB")])
    more, their_scores = rated(name, [pair for each, stems in VALIDATION.items() for pair in pages(each, "RGB", stems)])
    sound, blanked = zip(*threads.each(doubts, whole), strict=True)
    clean = [each for each, page in zip(sound, whole, strict=True) if set(page.about["kinds"]) <= CLEAN_KINDS]
    blanked, sound = np.concatenate(blanked), [*sound, *labelled]
    return {
        "rank correlation": round(-stats.spearmanr(labelled, scores)[0], 2),
        "with the validation pages": round(-stats.spearmanr(labelled + more, scores + their_scores)[0], 2),
        "blanked": len(blanked),
        "blanked in the worst tenth": sum(
            int((np.array(sound) > each).sum() < (len(sound) + 1) / 10) for each in blanked
        ),
        "clean": len(clean),
        "clean but worth a look": sum(each >= doubt.WORTH_A_LOOK for each in clean),
    }


def lost_ink(names: Iterable[str]) -> dict[str, int]:
    """Over these methods' results for the test sets, how many of the worst and of the best are worth a look."""

    def judged(job: tuple[str, tuple[np.ndarray, np.ndarray]]) -> tuple[bool, bool, bool]:
        name, (page, truth) = job
        ink, facts = facts_of(page, name)
        return ink[truth].mean() < 0.7, f_measure(ink, truth) > 90, doubt.worth_a_look(facts)

    pairs = [pair for each in TEST_SETS for pair in pages(each, "RGB")]
    lacking, good, flagged = np.transpose(threads.each(judged, list(itertools.product(names, pairs))))
    return {
        "lack 30% of their ink": lacking.sum(),
        "lacking and worth a look": flagged[lacking].sum(),
        "score over 90": good.sum(),
        "good but worth a look": flagged[good].sum(),
    }


def _looked_at(name: str, pair: tuple[np.ndarray, np.ndarray]) -> tuple[list[float], float]:
    """A result's signs, and the log of the points that it has lost."""
    method, notes, grey = methods.find(name), Notes(), to_grey(pair[0])
    ink = method.run(cpu, Page(grey, to_planes(pair[0])), method.params(), notes)
    if notes.belief is None:
        signs = shortfall.scan_signs(doubt.look(cpu, grey, ink))
    else:
        signs = shortfall.belief_signs(cpu, samples.of_belief(cpu, grey, notes))[:3]
    return list(signs), np.log(100.5 - f_measure(ink, pair[1]))


def _seen(name: str, sets: Iterable[str]) -> list[tuple[list[float], float]]:
    return threads.each(functools.partial(_looked_at, name), [pair for each in sets for pair in pages(each, "RGB")])


def fit_scan_signs() -> np.ndarray:
    """Least squares in logs, with no weight below 0."""
    signs, lost = zip(*_seen("fair", SETS), strict=True)
    return optimize.lsq_linear([[1, *each] for each in signs], lost, ([-np.inf, 0, 0], np.inf)).x.round(2)


def _unseen_sets(held_out: list[str]) -> Iterator[str]:
    """A network is right too often on its own training pages, so each set is read by one that was trained without."""
    for weights, _, sets in (each.rpartition(":") for each in held_out):
        network.WEIGHTS = Path(weights)
        yield from sets.split(",")


def fit_belief_signs(held_out: list[str]) -> np.ndarray:
    seen = [page for each in _unseen_sets(held_out) for page in _seen("auto", [each])]
    signs, lost = map(np.array, zip(*seen, strict=True))
    return optimize.least_squares(lambda points: np.log(signs @ points) - lost, [10] * 3, bounds=(0, np.inf)).x.round(1)


def held_out_correlation(held_out: list[str]) -> float:
    doubts, scores = np.hstack([rated("auto", pages(each, "RGB")) for each in _unseen_sets(held_out)])
    return round(-stats.spearmanr(doubts, scores)[0], 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--fit", nargs="*", metavar="WEIGHTS:SET,SET", help="for auto, networks and the sets that each did not train on"
    )
    parser.add_argument(
        "--held-out", nargs="+", metavar="WEIGHTS:SET,SET", help="the rank correlation for such networks"
    )
    args = parser.parse_args()
    if args.fit is not None:
        print(fit_belief_signs(args.fit) if args.fit else fit_scan_signs())
    elif args.held_out:
        print(held_out_correlation(args.held_out))
    else:
        found = {name: measures(name) for name in ("auto", "fair")}
        print_table(["method", *found["auto"]], ([name, *row.values()] for name, row in found.items()))
        lost = lost_ink(name for name in methods.BINARIZERS if name != "auto")
        print_table(list(lost), [list(lost.values())])
