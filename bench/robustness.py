"""`auto` on its two test sets when they are rescaled, mirrored or framed in black. Other sets may be named instead."""

import sys
from collections.abc import Callable

import numpy as np
from PIL import Image

import gpubin
from bench.common import f_measure, pages, print_table
from bench.quality import UNSEEN_BY_AUTO
from gpubin.backends import threads

BORDER = 60


def rescaled(scale: float) -> Callable[[np.ndarray, np.ndarray], float]:
    def score(page: np.ndarray, truth: np.ndarray) -> float:
        size = round(page.shape[1] * scale), round(page.shape[0] * scale)
        page, cover = (
            np.asarray(Image.fromarray(a).resize(size, Image.Resampling.BICUBIC)) for a in (page, truth * np.uint8(255))
        )
        return f_measure(gpubin.binarize(page), cover >= 128)

    return score


def mirrored(page: np.ndarray, truth: np.ndarray) -> float:
    """The writing then leans as show-through does."""
    return f_measure(gpubin.binarize(page[:, ::-1]), truth[:, ::-1])


def framed(page: np.ndarray, truth: np.ndarray) -> float:
    scan = np.random.default_rng(0).normal(20, 4, np.add(truth.shape, 2 * BORDER)).clip(0, 255).astype(np.uint8)
    scan = np.dstack([scan] * 3)
    inner = np.s_[BORDER:-BORDER, BORDER:-BORDER]
    scan[inner] = page
    return f_measure(gpubin.binarize(scan)[inner], truth)


def row(name: str) -> list[str]:
    trials, pairs = (rescaled(1), rescaled(0.5), rescaled(3), mirrored, framed), pages(name, "RGB")
    scores = (threads.each(lambda pair, trial=trial: trial(*pair), pairs) for trial in trials)
    return [name, *(f"{np.mean(each):.2f} ({min(each):.1f})" for each in scores)]


if __name__ == "__main__":
    header = ["mean F (worst page)", "as it is", "half size", "three times", "mirrored", "dark border"]
    print_table(header, map(row, sys.argv[1:] or [f"dibco{year}" for year in UNSEEN_BY_AUTO]))
