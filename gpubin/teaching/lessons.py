"""Go on training a model with a few examples, and score it on parts of them that it was not shown."""

from collections.abc import Callable, Sequence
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

_CROPS, _SIDE, _RATE = 6, 128, 1.5e-4
# What nobody painted counts this much, so that the model keeps what it had right.
_UNPAINTED = 0.03
# One block in so many is kept aside.
_BLOCK, _ONE_IN = 64, 6
# With less ink aside than this, as when only paper was painted, an F-measure says nothing.
_FEWEST_INK = 100


@dataclass(frozen=True)
class Lesson:
    """An example, the part of it that is kept `aside`, and the blocks to learn from, each with its `chance`."""

    example: Example
    aside: np.ndarray
    blocks: np.ndarray
    chances: np.ndarray


def lessons_of(examples: Sequence[Example]) -> list[Lesson]:
    rng, lessons, counted = np.random.default_rng(0), [], 0
    for example in examples:
        known, inked = (_per_block(mask) for mask in (example.known, example.known & (example.ink > 127)))
        # Blocks with ink and blocks without are dealt out apart, so that some of each are kept aside.
        blocks = rng.permutation(np.argwhere(known > 0))
        blocks = blocks[np.argsort(inked[tuple(blocks.T)] == 0, kind="stable")]
        held = (counted + np.arange(len(blocks))) % _ONE_IN == 1
        counted += len(blocks)
        aside = np.zeros(known.shape, np.bool_)
        aside[tuple(blocks[held].T)] = True
        learned = blocks[~held]
        chances = np.sqrt(known[tuple(learned.T)]) * (1 + 2 * (inked[tuple(learned.T)] > 0.01))
        aside = masks.spread(aside, _BLOCK, example.known.shape) & example.known
        lessons.append(Lesson(example, aside, learned, chances / max(chances.sum(), 1e-9)))
    if counted < 2:
        raise InputError("that is too little to learn from and to test on; paint more, or give a larger page")
    return lessons


def _per_block(mask: np.ndarray) -> np.ndarray:
    rows, columns = (-(-side // _BLOCK) for side in mask.shape)
    padded = np.pad(mask, ((0, rows * _BLOCK - len(mask)), (0, columns * _BLOCK - mask.shape[1])))
    return np.asarray(padded.reshape(rows, _BLOCK, columns, _BLOCK).mean((1, 3)))


def score(model: Model, lessons: Sequence[Lesson]) -> tuple[str, float]:
    """On what was kept aside: the name of the measure, and its value in percent."""
    found, truth = [], []
    for lesson in (each for each in lessons if each.aside.any()):
        example, aside = lesson.example, lesson.aside
        belief, pictures = network.beliefs(backends.select("cpu"), model, example.evidence)
        taken_for_one = masks.spread(pictures >= EVEN, network.CELL, belief.shape)
        # In a picture, all that counts is that it is taken for one.
        found.append(np.where(example.picture[aside], taken_for_one[aside], belief[aside] >= EVEN))
        truth.append(example.picture[aside] | (example.ink[aside] > 127))
    ours, theirs = np.concatenate(found), np.concatenate(truth)
    if theirs.sum() < _FEWEST_INK:
        return "share of pixels right", float(100 * (ours == theirs).mean())
    return "F-measure", float(200 * (ours & theirs).sum() / (ours.sum() + theirs.sum()))


def teach(start: Model, lessons: Sequence[Lesson], steps: int, device: str, done: Callable[[int], None]) -> Model:
    torch.set_num_threads(threads.cores())
    rng, pupil = np.random.default_rng(1), Network(start).to(device)
    optimiser = torch.optim.Adam(pupil.parameters())
    usable = [lesson for lesson in lessons if len(lesson.blocks)]
    sizes = np.sqrt([len(lesson.blocks) for lesson in usable])
    for step in range(steps):
        crops = [_crop(rng, usable[index]) for index in rng.choice(len(usable), _CROPS, p=sizes / sizes.sum())]
        features, labels = (torch.from_numpy(np.stack(each)).to(device) for each in zip(*crops, strict=True))
        optimiser.zero_grad()
        loss_of(pupil(features.permute(0, 3, 1, 2)), labels).backward()
        torch.nn.utils.clip_grad_norm_(pupil.parameters(), 1.0)
        now = (step + 0.5) / steps
        optimiser.param_groups[0]["lr"] = _RATE * min(now / 0.1, (1 - now) / 0.9)
        optimiser.step()
        done(step + 1)
    return pupil.exported({})


def _crop(rng: Generator, lesson: Lesson) -> tuple[np.ndarray, np.ndarray]:
    example, block = lesson.example, lesson.blocks[rng.choice(len(lesson.blocks), p=lesson.chances)]
    corner = block * _BLOCK + rng.integers(_BLOCK // 2 - _SIDE + 16, _BLOCK // 2 - 16, 2)
    top, left = (np.minimum(corner, np.array(example.ink.shape) - _SIDE + 1).clip(0) // 2).tolist()
    window = np.s_[2 * top : 2 * top + _SIDE, 2 * left : 2 * left + _SIDE]
    weight = np.where(example.known[window], 1, _UNPAINTED) * ~lesson.aside[window] * ~example.picture[window]
    labels = labels_of(example.ink[window] / 255, weight, example.picture[window])
    labels = np.pad(labels, [(0, 0), *((0, _SIDE - side) for side in labels.shape[1:])])
    return example.evidence.features(backends.select("cpu"), top, left, _SIDE // 2, _SIDE // 2), labels
