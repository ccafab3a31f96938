"""Methods on `auto`'s two test sets when these are rescaled, mirrored, framed or darkened."""

import argparse
import functools

import numpy as np
from PIL import Image

import gpubin
from bench.common import Binarizer, binarizer, pages, print_table
from bench.quality import UNSEEN_BY_AUTO
from gpubin.backends import threads
from training.canvas import field
from training.splits import f_measure

BORDER = 60


def rescaled(scale: float, page: np.ndarray, truth: np.ndarray, run: Binarizer = gpubin.binarize) -> float:
    page, truth = resized(page, truth, scale)
    return f_measure(run(page), truth)


def resized(page: np.ndarray, truth: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    size = round(page.shape[1] * scale), round(page.shape[0] * scale)
    page, cover = (
        np.asarray(Image.fromarray(a).resize(size, Image.Resampling.BICUBIC)) for a in (page, truth * np.uint8(255))
    )
    return page, cover >= 128


def mirrored(page: np.ndarray, truth: np.ndarray, run: Binarizer = gpubin.binarize) -> float:
    """The writing then leans as show-through does."""
    return f_measure(run(page[:, ::-1]), truth[:, ::-1])


def framed(page: np.ndarray, truth: np.ndarray, run: Binarizer = gpubin.binarize) -> float:
    scan = np.random.default_rng(0).normal(20, 4, np.add(truth.shape, 2 * BORDER)).clip(0, 255).astype(np.uint8)
    scan = np.dstack([scan] * 3)
    inner = np.s_[BORDER:-BORDER, BORDER:-BORDER]
    scan[inner] = page
    return f_measure(run(scan)[inner], truth)


def on_a_dark_leaf(page: np.ndarray, truth: np.ndarray, run: Binarizer = gpubin.binarize) -> float:
    """At twice the size, brown and fibrous, with holes and a torn edge, on a light mount."""
    (page, truth), rng = resized(page, truth, 2), np.random.default_rng(0)
    (height, width), noise = truth.shape, functools.partial(field, rng, shape=truth.shape)
    y, x = np.ogrid[:height, :width]
    from_edge, wear = np.minimum(np.minimum(y, height - y), np.minimum(x, width - x)), noise(150)
    left = (from_edge + 20 * wear + 6 * noise(20) > 35) & (wear < 1.6)
    leaf = page * np.float32([0.65, 0.5, 0.36]) * (1 + 0.07 * noise(4, stretch=15) + 0.1 * noise(200))[..., None]
    return f_measure(run(np.where(left[..., None], leaf, 238).clip(0, 255).astype(np.uint8)), truth & left)


_SCALES = {"as it is": 1, "half size": 0.5, "twice": 2, "three times": 3}
TRIALS = {name: functools.partial(rescaled, scale) for name, scale in _SCALES.items()}
TRIALS |= {"mirrored": mirrored, "dark border": framed, "dark leaf": on_a_dark_leaf}


def row(spec: str, name: str, trials: list[str]) -> list[str]:
    run, pairs = binarizer(spec), pages(name, "RGB")
    scores = (threads.each(lambda pair, trial=TRIALS[trial]: trial(*pair, run), pairs) for trial in trials)
    return [f"{spec}, {name}", *(f"{np.mean(each):.2f} ({min(each):.1f})" for each in scores)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["auto", "fair"])
    parser.add_argument("--sets", nargs="+", default=[f"dibco{year}" for year in UNSEEN_BY_AUTO])
    parser.add_argument("--sizes", action="store_true", help="only rescale them")
    args = parser.parse_args()
    wanted = list(_SCALES if args.sizes else TRIALS)
    rows = (row(spec, name, wanted) for spec in args.methods for name in args.sets)
    print_table(["mean F (worst page)", *wanted], rows)
