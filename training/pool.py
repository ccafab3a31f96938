"""Recent examples, from which batches of crops are drawn."""

import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch.utils.data import IterableDataset

from gpubin.backends import cpu, threads
from gpubin.methods.auto.evidence import Evidence
from gpubin.steps.border import without_border
from gpubin.steps.page import Page
from training.canvas import SIDE, STRIP, grey_of
from training.degrade import example
from training.labelled import Corpus

_SIZE, _FIRST_EXAMPLES, _NEW_EXAMPLES, _INSIDE_WEIGHT = 600, 250, 2, 1.5
# Crops in a batch, and their side. Many small ones teach strokes, and a few large ones teach context.
_BATCHES = ((12, 128), (6, 192), (12, 128), (3, 256), (2, 352))


class Batches(IterableDataset):
    """Labels have four planes: ink, its weight, that weight with more on strokes' insides, and picture."""

    def __init__(self, rng: Generator, corpus: Corpus) -> None:
        self.rng, self.corpus = rng, corpus
        self.examples: deque[tuple[Evidence, np.ndarray]] = deque(maxlen=_SIZE)

    def __iter__(self) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
        with threads.limited_to(1):  # This runs in a forked process, which has none of its parent's threads.
            self._renew(_FIRST_EXAMPLES)
            while True:
                self._renew(_NEW_EXAMPLES)
                yield from itertools.starmap(self._batch, _BATCHES)

    def _renew(self, count: int) -> None:
        for _ in range(count):
            canvas = example(self.rng, self.corpus)
            page = Page(grey_of(canvas.page), tuple(cv2.split(canvas.page)))
            if canvas.has_rim:
                page = replace(page, inside=without_border(cpu, page).inside)
            evidence = Evidence.gather(cpu, page, find_rim=canvas.has_rim or self.rng.random() < 0.25)
            ink, weight = np.float32(2 * canvas.ink - 0.5).clip(0, 1), np.float32(canvas.weight).clip(0, 1)
            # A lost stroke is worse than a speck. Only its inside weighs more, so that it grows no fatter.
            inside = np.float32(cv2.blur(ink, (3, 3)) > 0.9)
            planes = ink, weight, weight * (1 + _INSIDE_WEIGHT * inside), np.float32(canvas.picture).clip(0, 1)
            self.examples.append((evidence, np.stack(planes)))

    def _batch(self, count: int, side: int) -> tuple[torch.Tensor, torch.Tensor]:
        """Crops with nothing in them are mostly passed over."""
        features, labels = [], []
        while len(labels) < count:
            evidence, planes = self.examples[self.rng.integers(len(self.examples))]
            corner = self.rng.integers(-side // 4, SIDE - side + side // 4, 2).clip(0, SIDE - side) // 2
            top, left = int(corner[0]) + STRIP // 2, int(corner[1])
            crop = evidence.features(cpu, top, left, side // 2, side // 2)
            if self.rng.random() < 0.25 + 10 * (crop[::2, ::2, 8] > 0.25).mean() + crop[::8, ::8, 4].mean():
                features.append(crop)
                labels.append(planes[:, 2 * top : 2 * top + side, 2 * left : 2 * left + side])
        return torch.from_numpy(np.stack(features)).permute(0, 3, 1, 2), torch.from_numpy(np.stack(labels))
