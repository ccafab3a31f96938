"""How well `doubt` finds bad pages, on pages that `auto` never trained on. With --fit, its weights from the others."""

import functools
import sys
from typing import Any

import numpy as np
from scipy import optimize, stats

from bench.common import f_measure, pages, print_table
from bench.pages import WholePage, whole_pages
from gpubin import api, methods
from gpubin.backends import cpu, threads
from gpubin.io.pixels import to_grey, to_planes
from gpubin.steps import doubt
from gpubin.steps.page import Notes, Page
from training.labelled import SETS
from training.splits import TEST_SETS

# Kinds of whole page on which a reader would find nothing to mend.
CLEAN_KINDS = {"print", "typescript", "border", "ornament", "woodcut", "music", "arabic", "non-latin", "newspaper"}


def facts_of(page: np.ndarray, name: str) -> tuple[np.ndarray, dict[str, Any]]:
    method, notes = methods.find(name), Notes(assess=True)
    return api.apply(method, method.params(), cpu, page, notes), notes.assessment


def on_test_sets(name: str) -> tuple[list[float], list[float]]:
    """Each page's doubt, and its true F-measure."""
    pairs = [pair for each in TEST_SETS for pair in pages(each, "RGB")]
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

    def doubts(page: WholePage) -> tuple[float, list[float]]:
        ink, facts = facts_of(page.pixels(), name)
        grey = to_grey(page.pixels())
        return facts["doubt"], [doubt.assess(cpu, grey, each, Notes())["doubt"] for each in _blanked(page, ink)]

    whole, (labelled, scores) = whole_pages(), on_test_sets(name)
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
        "clean but worth a look": sum(each >= doubt.WORTH_A_LOOK for each in clean),
    }


def fit(names: tuple[str, ...]) -> list[float]:
    """Least squares in logs, with no weight below 0."""

    def row(name: str, pair: tuple[np.ndarray, np.ndarray]) -> list[float]:
        method, notes, grey = methods.find(name), Notes(), to_grey(pair[0])
        ink = method.run(cpu, Page(grey, to_planes(pair[0])), method.params(), notes)
        return [1, *doubt.signs(*doubt.look(cpu, grey, ink, notes)[1:]), np.log(100.5 - f_measure(ink, pair[1]))]

    pairs = [pair for each in SETS for pair in pages(each, "RGB")]
    rows = np.array([each for name in names for each in threads.each(functools.partial(row, name), pairs)])
    least = [-np.inf, *[0] * (rows.shape[1] - 2)]
    return optimize.lsq_linear(rows[:, :-1], rows[:, -1], (least, np.inf)).x.round(2).tolist()


if __name__ == "__main__":
    if "--fit" in sys.argv:
        sys.exit(print(fit(("fair",)), fit(("auto",))))
    found = {name: measures(name) for name in ("auto", "fair")}
    print_table(["method", *found["auto"]], ([name, *row.values()] for name, row in found.items()))
