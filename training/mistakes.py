"""What the critic learns from: samples of pages that a method has read, and the ink that it missed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

from gpubin import methods
from gpubin.backends import cpu, threads
from gpubin.steps import critic, doubt, samples
from gpubin.steps.page import Notes, Page
from training.canvas import colourless, grey_of, log_uniform
from training.degrade import example
from training.labelled import Corpus, Sheet

# The quick ones, which between them miss ink in most ways.
_METHODS = ("fair", "recursive-otsu", "otsu", "sauvola")
_TURNS_A_PAGE, _DAMAGED_PAGES, _CROP = 4, 900, (640, 900)

# A scan in colour, its true ink, and how much each pixel counts.
Labelled = tuple[np.ndarray, np.ndarray, np.ndarray]


class Mistakes(NamedTuple):
    """Each has a first axis of samples. Only what the method left white has any weight."""

    features: np.ndarray
    truth: np.ndarray
    weight: np.ndarray


def gathered(corpus: Corpus, seed: int) -> dict[str, list[Mistakes]]:
    """Every method reads each page as it is. They share out the crops that are turned, and the damaged pages."""
    sheets = [sheet for each in corpus.sets.values() for sheet in each]

    def read(make: Callable[[Generator, Sheet], Labelled], count: int) -> list[Mistakes]:
        def one(number: int) -> Mistakes | None:
            turn, index = divmod(number, len(sheets))
            return _read(
                _METHODS[(turn + index) % len(_METHODS)], *make(np.random.default_rng([seed, number]), sheets[index])
            )

        return [found for found in threads.each(one, range(count)) if found]

    return {
        "plain": read(lambda _, sheet: _labelled(sheet.page, sheet.labels), len(_METHODS) * len(sheets)),
        "turned": read(_turned, _TURNS_A_PAGE * len(sheets)),
        "damaged": read(lambda rng, _: _damaged(rng, corpus), _DAMAGED_PAGES),
    }


def _labelled(page: np.ndarray, labels: np.ndarray) -> Labelled:
    return np.ascontiguousarray(page), labels[..., 0] > 127, np.ones(page.shape[:2], np.float32)


def _turned(rng: Generator, sheet: Sheet) -> Labelled:
    scale = 1 if rng.random() < 0.5 else log_uniform(rng, 0.6, 1.5)
    rows, columns = (min(extent, int(side / scale)) for extent, side in zip(sheet.page.shape, _CROP, strict=False))
    corners = rng.integers(np.subtract(sheet.page.shape[:2], (rows - 1, columns - 1)), size=(3, 2))
    windows = [np.s_[top : top + rows, left : left + columns] for top, left in corners]
    window = max(windows, key=lambda each: sheet.labels[each][::4, ::4, 0].mean())
    size, way = (int(columns * scale), int(rows * scale)), rng.integers(1, 8)
    page, labels = (
        np.rot90(np.asarray(Image.fromarray(planes[window]).resize(size)), way)[:, :: -1 if way > 3 else 1]
        for planes in (sheet.page, sheet.labels)
    )
    page = np.uint8(255 * np.linspace(0, 1, 256) ** log_uniform(rng, 0.67, 1.5) + 0.5)[page]
    return _labelled(colourless(np.ascontiguousarray(page)) if rng.random() < 0.4 else page, labels)


def _damaged(rng: Generator, corpus: Corpus) -> Labelled:
    canvas = example(rng, corpus)
    while canvas.ink.mean() < 0.01 or canvas.picture.any():
        canvas = example(rng, corpus)
    way = rng.choice([1, -1])
    return np.ascontiguousarray(canvas.page[::way]), canvas.ink[::way] > 0.5, canvas.weight[::way].clip(0, 1)


def _read(name: str, page: np.ndarray, truth: np.ndarray, weight: np.ndarray) -> Mistakes | None:
    method, grey = methods.find(name), grey_of(page)
    ink = method.run(cpu, Page(grey), method.params(), Notes())
    if not (drawn := samples.of_ink(cpu, grey, ink, doubt.look(cpu, grey, ink))):
        return None
    counts = weight.take(drawn.pixels) * drawn.counted * ~drawn.result
    strips = np.float16(critic.features(cpu, drawn.grey, drawn.result)), truth.take(drawn.pixels), np.float16(counts)
    return Mistakes(*(np.stack(np.split(strip, len(drawn.stands_for), axis=1)) for strip in strips))
