"""Go on training a model with a few examples, and score it on parts of them that it was not shown."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator

from gpubin import backends
from gpubin.backends import threads
from gpubin.errors import InputError
from gpubin.methods.auto import network
from gpubin.networks.model import EVEN, Model
from gpubin.steps import masks
from gpubin.teaching.examples import Example
from gpubin.teaching.loss import labels_of, loss_of
from gpubin.teaching.network import Network

_CROPS = 6
_SIDE = 128
_RATE = 1.5e-4
# What nobody painted counts this much, so that the model keeps what it had right.
_UNPAINTED = 0.03
# Nothing painted tells it of margins, gutters and edges. So it is also shown so many crops of those, with that weight.
_BARE_CROPS = 2
_BARE = 0.5
# One block in so many is kept aside. It counts as corrected if this share of it was.
_BLOCK = 64
_ONE_IN = 6
_MENDED = 0.01
# With less ink aside than this, as when only paper was painted, an F-measure says nothing.
_FEWEST_INK = 100


@dataclass(frozen=True)
class Lesson:
    """An example, the part of it that is kept `aside`, and the blocks to learn from, each with its `chance`.

    `bare` are the blocks in which nothing was painted and next to no ink was found.
    """

    example: Example
    aside: np.ndarray
    blocks: np.ndarray
    chances: np.ndarray
    bare: np.ndarray


def lessons_of(examples: Sequence[Example]) -> list[Lesson]:
    rng, lessons, counted = np.random.default_rng(0), [], 0
    for example in examples:
        truth = example.known & (example.ink > 127)
        known, inked, mended = map(_per_block, (example.known, truth, example.known & (truth != example.before)))
        # Blocks that were corrected, others with ink and the rest are dealt out apart, so that some of each are kept
        # aside.
        blocks = rng.permutation(np.argwhere(known > 0))
        blocks = blocks[np.lexsort((inked[tuple(blocks.T)] == 0, mended[tuple(blocks.T)] < _MENDED))]
        held = (counted + np.arange(len(blocks))) % _ONE_IN == 1
        counted += len(blocks)
        aside = np.zeros(known.shape, np.bool_)
        aside[tuple(blocks[held].T)] = True
        learned = blocks[~held]
        chances = np.sqrt(known[tuple(learned.T)]) * (1 + 2 * (inked[tuple(learned.T)] > 0.01))
        aside = masks.spread(aside, _BLOCK, example.known.shape) & example.known
        bare = np.argwhere((known == 0) & (_per_block(example.before | example.picture) < _MENDED))
        lessons.append(Lesson(example, aside, learned, chances / max(chances.sum(), 1e-9), bare))
    if counted < 2:
        raise InputError("that is too little to learn from and to test on; paint more, or give a larger page")
    return lessons


def _per_block(mask: np.ndarray) -> np.ndarray:
    rows, columns = (-(-side // _BLOCK) for side in mask.shape)
    padded = np.pad(mask, ((0, rows * _BLOCK - len(mask)), (0, columns * _BLOCK - mask.shape[1])))
    return np.asarray(padded.reshape(rows, _BLOCK, columns, _BLOCK).mean((1, 3)))


def scores(model: Model, lessons: Sequence[Lesson]) -> tuple[str, float, float]:
    """Score a model on what was kept aside. Gives the name of the measure, and its percent for what the person saw, and
    for the model.

    A page that was only accepted is its own truth, on which nothing can gain; so it counts only if there are no others.
    """
    tested = [lesson for lesson in lessons if lesson.aside.any()]
    corrected = [
        each
        for each in tested
        if (each.example.known & (each.example.before != (each.example.ink > 127))).any()
        or each.example.painted_picture
    ]
    columns = []
    for example, aside in ((each.example, each.aside) for each in corrected or tested):
        belief, pictures = network.beliefs(backends.select("cpu"), model, example.evidence)
        # In a picture, all that counts is that it is taken for one.
        picture, taken_for_one = (
            example.picture[aside],
            masks.spread(pictures >= EVEN, network.CELL, belief.shape)[aside],
        )
        before = np.where(picture, not example.painted_picture, example.before[aside])
        columns.append(
            (picture | (example.ink[aside] > 127), before, np.where(picture, taken_for_one, belief[aside] >= EVEN))
        )
    truth, before, after = map(np.concatenate, zip(*columns, strict=True))
    if truth.sum() < _FEWEST_INK:
        return "share of pixels right", float(100 * (before == truth).mean()), float(100 * (after == truth).mean())
    f_before, f_after = (float(200 * (ink & truth).sum() / (ink.sum() + truth.sum())) for ink in (before, after))
    return "F-measure", f_before, f_after


def device() -> str:
    return "cuda" if torch.cuda.is_available() else "cpu"


@contextlib.contextmanager
def _on_all_cores() -> Iterator[None]:
    """Asked for more threads than OpenMP may start, PyTorch waits for the missing ones for ever."""
    limit, earlier = os.environ.get("OMP_THREAD_LIMIT", "").strip(), torch.get_num_threads()
    torch.set_num_threads(min(threads.cores(), int(limit) if limit.isdecimal() and int(limit) else threads.cores()))
    try:
        yield
    finally:
        torch.set_num_threads(earlier)


@_on_all_cores()
def teach(start: Model, lessons: Sequence[Lesson], steps: int, done: Callable[[int], object]) -> Model:
    rng, pupil = np.random.default_rng(1), Network(start).to(device())
    optimiser = torch.optim.Adam(pupil.parameters())
    usable = [lesson for lesson in lessons if len(lesson.blocks)]
    sizes = np.sqrt([len(lesson.blocks) for lesson in usable])
    for step in range(steps):
        drawn = [usable[index] for index in rng.choice(len(usable), _CROPS, p=sizes / sizes.sum())]
        crops = [_crop(rng, each, rng.choice(each.blocks, p=each.chances), _UNPAINTED) for each in drawn]
        crops += [_crop(rng, each, rng.choice(each.bare), _BARE) for each in drawn[:_BARE_CROPS] if len(each.bare)]
        features, labels = (torch.from_numpy(np.stack(each)).to(device()) for each in zip(*crops, strict=True))
        optimiser.zero_grad()
        loss_of(pupil(features.permute(0, 3, 1, 2)), labels).backward()
        torch.nn.utils.clip_grad_norm_(pupil.parameters(), 1.0)
        now = (step + 0.5) / steps
        optimiser.param_groups[0]["lr"] = _RATE * min(now / 0.1, (1 - now) / 0.9)
        optimiser.step()
        done(step + 1)
    return pupil.exported({})


def _crop(rng: Generator, lesson: Lesson, block: np.ndarray, unpainted: float) -> tuple[np.ndarray, np.ndarray]:
    example = lesson.example
    corner = block * _BLOCK + rng.integers(_BLOCK // 2 - _SIDE + 16, _BLOCK // 2 - 16, 2)
    top, left = (np.minimum(corner, np.array(example.ink.shape) - _SIDE + 1).clip(0) // 2).tolist()
    window = np.s_[2 * top : 2 * top + _SIDE, 2 * left : 2 * left + _SIDE]
    weight = np.where(example.known[window], 1, unpainted) * ~lesson.aside[window] * ~example.picture[window]
    labels = labels_of(example.ink[window] / 255, weight, example.picture[window])
    labels = np.pad(labels, [(0, 0), *((0, _SIDE - side) for side in labels.shape[1:])])
    return example.evidence.features(backends.select("cpu"), top, left, _SIDE // 2, _SIDE // 2), labels
