"""`auto` on its two test sets when they are rescaled, mirrored, framed or darkened. Other sets may be named instead."""

import functools
import sys
from collections.abc import Callable

import numpy as np
from PIL import Image

import gpubin
from bench.common import f_measure, pages, print_table
from bench.quality import UNSEEN_BY_AUTO
from gpubin.backends import threads
from training.canvas import field

BORDER = 60


def rescaled(scale: float) -> Callable[[np.ndarray, np.ndarray], float]:
    def score(page: np.ndarray, truth: np.ndarray) -> float:
        page, truth = resized(page, truth, scale)
        return f_measure(gpubin.binarize(page), truth)

    return score


def resized(page: np.ndarray, truth: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    size = round(page.shape[1] * scale), round(page.shape[0] * scale)
    page, cover = (
        np.asarray(Image.fromarray(a).resize(size, Image.Resampling.BICUBIC)) for a in (page, truth * np.uint8(255))
    )
    return page, cover >= 128


def mirrored(page: np.ndarray, truth: np.ndarray) -> float:
    """The writing then leans as show-through does."""
    return f_measure(gpubin.binarize(page[:, ::-1]), truth[:, ::-1])


def framed(page: np.ndarray, truth: np.ndarray) -> float:
    scan = np.random.default_rng(0).normal(20, 4, np.add(truth.shape, 2 * BORDER)).clip(0, 255).astype(np.uint8)
    scan = np.dstack([scan] * 3)
    inner = np.s_[BORDER:-BORDER, BORDER:-BORDER]
    scan[inner] = page
    return f_measure(gpubin.binarize(scan)[inner], truth)


def on_a_dark_leaf(page: np.ndarray, truth: np.ndarray) -> float:
    """At twice the size, brown and fibrous, with holes and a torn edge, on a light mount."""
    (page, truth), rng = resized(page, truth, 2), np.random.default_rng(0)
    (height, width), noise = truth.shape, functools.partial(field, rng, shape=truth.shape)
    y, x = np.ogrid[:height, :width]
    from_edge, wear = np.minimum(np.minimum(y, height - y), np.minimum(x, width - x)), noise(150)
    left = (from_edge + 20 * wear + 6 * noise(20) > 35) & (wear < 1.6)
    leaf = page * np.float32([0.65, 0.5, 0.36]) * (1 + 0.07 * noise(4, stretch=15) + 0.1 * noise(200))[..., None]
    return f_measure(gpubin.binarize(np.where(left[..., None], leaf, 238).clip(0, 255).astype(np.uint8)), truth & left)


def row(name: str) -> list[str]:
    trials, pairs = (rescaled(1), rescaled(0.5), rescaled(3), mirrored, framed, on_a_dark_leaf), pages(name, "RGB")
    scores = (threads.each(lambda pair, trial=trial: trial(*pair), pairs) for trial in trials)
    return [name, *(f"{np.mean(each):.2f} ({min(each):.1f})" for each in scores)]


if __name__ == "__main__":
    header = ["mean F (worst page)", "as it is", "half size", "three times", "mirrored", "dark border", "dark leaf"]
    print_table(header, map(row, sys.argv[1:] or [f"dibco{year}" for year in UNSEEN_BY_AUTO]))
