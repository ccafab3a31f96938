"""Batches, drawn from a window of recent examples. Each example and each batch has a seed of its own, so a run is the
same with any number of workers, and after any number of interruptions."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import torch
from numpy.random import Generator
from torch.utils.data import DataLoader, Dataset

from gpubin.backends import threads


class Lessons(Protocol):
    def example(self, rng: Generator) -> Any: ...

    def batch(self, rng: Generator, examples: Sequence[Any], number: int) -> tuple[np.ndarray, np.ndarray]:
        """Features with their channels last, and labels."""


class _Examples(Dataset):
    def __init__(self, make: Callable[[Generator], Any], seed: int) -> None:
        self.make, self.seed = make, seed

    def __getitem__(self, number: int) -> Any:
        with threads.limited_to(1):
            return self.make(np.random.default_rng([self.seed, 0, number]))


def batches(lessons: Lessons, part: dict, first: int, workers: int) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """From batch number `first` on."""
    made, pool = int(first * part["examples_a_batch"]), deque(maxlen=part["pool"])
    source = _Examples(lessons.example, part["seed"])
    examples = iter(DataLoader(source, None, sampler=itertools.count(made), num_workers=workers, collate_fn=_as_it_is))
    for number in itertools.count(first):
        while made < int(number * part["examples_a_batch"]) + part["pool"]:
            pool.append(next(examples))
            made += 1
        features, labels = lessons.batch(np.random.default_rng([part["seed"], 1, number]), pool, number)
        yield torch.from_numpy(features).permute(0, 3, 1, 2), torch.from_numpy(labels)


def _as_it_is(example: Any) -> Any:
    return example
