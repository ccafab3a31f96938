"""Each rule around `auto`'s network, switched off in turn. One stays only if some column is worse without it."""

import contextlib
import csv
import functools
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
from PIL import Image

from bench import photographs
from bench.common import data_folder, pages, print_table
from bench.robustness import resized
from gpubin import methods, pipeline
from gpubin.backends import cpu, threads
from gpubin.checking import pictures
from gpubin.methods import auto
from gpubin.methods.base import Completion
from gpubin.prepare import add_layout, blank, border, colour, negative, scale
from training.splits import VALIDATION_SETS, f_measure

Pair = tuple[np.ndarray, np.ndarray]
AUTO = methods.find("auto")
# The step that is left out, the method's other completion, or what is put in a function's place.
WITHOUT: dict[str, Any] = {
    "all of them": None,
    "reducing soft writing": scale.add_reduced,
    "blurring grain": auto.blur_grain,
    "clearing the border": border.clear,
    "settling a blank page": blank.settle,
    "turning a negative": negative.turn,
    "pictures from afar": add_layout,
    "pictures that the networks see": (pictures, "seen", lambda *_: None),
    "pale writing that the check finds": Completion(writing=0),
    "ink that only colour shows": (colour, "find", lambda *_: None),
}


def _made_up() -> list[Pair]:
    """Only the part at issue counts; elsewhere the truth is masked."""
    found = []
    for folder in sorted((data_folder().parent / "cases").glob("*pages")):
        for name in (
            row["name"] for row in csv.DictReader((folder / "floors.csv").read_text().splitlines()) if row["auto"]
        ):
            ink = {
                part: np.asarray(Image.open(path).convert("L")) < 128
                for part in ("gt", "roi")
                if (path := folder / part / f"{name}.png").exists()
            }
            page = np.asarray(Image.open(next((folder / "images").glob(f"{name}.*"))).convert("RGB"))
            found.append((page, np.ma.array(ink["gt"], mask=~ink.get("roi", np.True_))))
    return found


@functools.cache
def columns() -> dict[str, list[Pair]]:
    sets = {name: pages(name, "RGB") for name in VALIDATION_SETS}
    few, rng = [(page[:600, :800], truth[:600, :800]) for page, truth in sets["phibd"][::3]], np.random.default_rng(0)

    def noisy(page: np.ndarray, deviation: float) -> np.ndarray:
        return (page + rng.normal(0, deviation, (*page.shape[:2], 1))).clip(0, 255).astype(np.uint8)

    def on_a_bed(page: np.ndarray, truth: np.ndarray) -> Pair:
        return noisy(np.pad(page, ((150, 150), (150, 150), (0, 0)), constant_values=20), 3), np.pad(truth, 150)

    return sets | {
        "made-up cases": _made_up(),
        "half size": [resized(*pair, 0.5) for pair in sets["phibd"]],
        "three times": [resized(*pair, 3) for pair in few],
        "faint in grain": [(noisy(150 + page / 5, 14), truth) for page, truth in few],
        "on a bed": [on_a_bed(*pair) for pair in few],
        "blank": [(noisy(np.full((700, 700, 3), 200), each), np.zeros((700, 700), bool)) for each in (1, 4, 12, 25)],
        "negative": [(~page, truth) for page, truth in few],
        "red on green": [
            (noisy(np.where(truth[..., None], (224, 112, 114), (110, 170, 120)), 2), truth) for _, truth in few
        ],
    }


def _score(run: Callable[[np.ndarray], np.ndarray], pair: Pair) -> float:
    counted = ~np.ma.getmaskarray(pair[1])
    ink, truth = run(pair[0])[counted], np.ma.getdata(pair[1])[counted]
    return f_measure(ink, truth) if truth.any() else 100 * (1 - ink.mean())


def rows(wanted: list[str]) -> Iterator[list[str]]:
    layouts = list(photographs.LAYOUTS.values())
    prints = [
        photographs.scanned(each, layouts[n % len(layouts)], n % 2 == 1)
        for n, each in enumerate(photographs.photographs()[::2])
    ]
    first = None
    for name, change in WITHOUT.items():
        if change and wanted and not any(word in name for word in wanted):
            continue
        steps = [step for step in AUTO.steps(AUTO.params()) if step is not change]
        completion = change if isinstance(change, Completion) else AUTO.completion(AUTO.params())
        method = replace(AUTO, steps=lambda _, steps=steps: steps, completion=lambda _, own=completion: own)
        settings = pipeline.PageSettings(method, AUTO.params(), rated=False)

        def run(page: np.ndarray, settings: pipeline.PageSettings = settings) -> np.ndarray:
            return pipeline.process(page, settings, cpu)[None].image

        with mock.patch.object(*change) if isinstance(change, tuple) else contextlib.nullcontext():
            scores = [np.mean(threads.each(functools.partial(_score, run), pairs)) for pairs in columns().values()]
            alike = threads.each(
                lambda each, run=run: photographs.likeness(each[0][each[1]], run(each[0])[each[1]]), prints
            )
        found = np.array([*scores, 100 * np.mean(alike)])
        if first is None:
            first = found
            yield ["with all", *(f"{each:.1f}" for each in found)]
        else:
            yield [f"without {name}", *(f"{each:+.1f}" if abs(each) >= 0.05 else "" for each in found - first)]


if __name__ == "__main__":
    print_table(["", *columns(), "photographs"], rows(sys.argv[1:]))
