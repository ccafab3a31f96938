"""The course of the network that finds the leaf, pictures, the gutter and negatives, on whole scans."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch.nn import functional

from gpubin.networks import layout
from gpubin.networks.model import Model
from training.canvas import blur, grey_of, log_uniform
from training.labelled import Corpus
from training.scenes import scene
from training.sheets import UNKNOWN, Sheets, real_scans
from training.splits import validation_scans

_SCANS_A_BATCH = 6
_INVERTED = 0.1
_MADE_UP_TO_VALIDATE = 300
# Cutting a leaf costs more than keeping some bed, and a gutter is a small part of a spread.
_WEIGHTS_OF_TRUE = (1.5, 1, 6, 1)
_WEIGHTS = (1, 1.2, 2, 0.25)


class Example(NamedTuple):
    """8-bit; `labels` has half the page's size."""

    page: np.ndarray
    labels: np.ndarray
    written: bool
    negative: bool


class LayoutCourse:
    INPUTS = layout.INPUTS

    def __init__(self, corpus: Corpus, root: Path, part: dict) -> None:
        self.sheets, self.root, self.sources = Sheets(corpus, real_scans(root)), root, part["sources"]

    def example(self, rng: Generator) -> Example:
        made = scene(rng, self.sheets, self.sources)
        page = blur(made.page, rng.uniform(0.4, 1.1)) if rng.random() < 0.3 else made.page
        noise = rng.standard_normal(page.shape[:2], np.float32) * log_uniform(rng, 0.001, 0.012)
        page = cv2.convertScaleAbs(np.maximum(page + noise[..., None], 0), alpha=255)
        labels = cv2.convertScaleAbs(np.ascontiguousarray(made.labels[::2, ::2]), alpha=255)
        return Example(page, labels, made.written, made.negative)

    def batch(self, rng: Generator, examples: Sequence[Example], number: int) -> tuple[np.ndarray, np.ndarray]:
        """Of scans that are padded to one shape."""
        first = examples[rng.integers(len(examples))]
        alike = [each for each in examples if _padded(each) == _padded(first)]
        shown = [_shown(rng, alike[index]) for index in rng.integers(len(alike), size=_SCANS_A_BATCH)]
        features = np.stack([layout.features(grey_of(page), page) for page, _ in shown])
        labels = np.full(
            (len(shown), len(layout.HEADS), 2 * features.shape[1], 2 * features.shape[2]), UNKNOWN, np.float32
        )
        for planes, (_, own) in zip(labels, shown, strict=True):
            planes[:, : own.shape[1], : own.shape[2]] = own
        return features, labels

    @staticmethod
    def loss(heads: dict[str, torch.Tensor], labels: torch.Tensor) -> torch.Tensor:
        total = labels.new_zeros(())
        for name, truth, of_true, weight in zip(
            layout.HEADS, labels.unbind(1), _WEIGHTS_OF_TRUE, _WEIGHTS, strict=True
        ):
            if name == "negative":
                truth = truth[:, :1, :1].expand_as(heads[name])
            known, true = (truth - UNKNOWN).abs() > 0.25, (truth > UNKNOWN).float()
            weights = known * (1 + (of_true - 1) * true)
            total = total + weight * functional.binary_cross_entropy_with_logits(heads[name], true, weights)
        return total

    def scores(self, model: Model) -> dict[str, float]:
        """In percent. The validation collections are all leaf, and have no pictures and no negatives."""
        real = [
            np.asarray(Image.open(path).convert("RGB"))
            for each in validation_scans(self.root).values()
            for path in each
        ]
        found = [layout.read(grey_of(page), page, model) for page in real]
        inverted = [layout.read(~grey_of(page), ~page, model) for page in real]
        scores = {
            "real, off the leaf": np.mean([(each.leaf < 0.5).mean() for each in found]),
            "real, pictures": np.mean([(each.pictures > 0.5).mean() for each in found]),
            "real, negative": np.mean([each.negative > 0.5 for each in found]),
            "inverted, negative": np.mean([each.negative > 0.5 for each in inverted]),
        }
        both, either = np.zeros(3), np.zeros(3)
        for number in range(_MADE_UP_TO_VALIDATE):
            page, labels, *_ = self.example(np.random.default_rng([number]))
            read = layout.read(grey_of(page), page, model)
            said, known = np.dstack([read.leaf, read.pictures, read.gutter]) > 0.5, abs(labels / 255 - UNKNOWN) > 0.25
            both += (said & (labels > 127) & known).sum((0, 1))
            either += ((said | (labels > 127)) & known).sum((0, 1))
        scores |= {f"made-up, {name} overlap": share for name, share in zip(layout.HEADS, both / either, strict=False)}
        return {name: 100 * share for name, share in scores.items()}


def _padded(example: Example) -> tuple[int, ...]:
    return tuple(-(-side // 64) for side in example.labels.shape[:2])


def _shown(rng: Generator, example: Example) -> tuple[np.ndarray, np.ndarray]:
    """Each time in another light, and maybe mirrored or as a negative."""
    page, labels, negative = example.page, example.labels, float(example.negative)
    for axis, chance in ((1, 0.5), (0, 0.25)):
        if rng.random() < chance:
            page, labels = cv2.flip(page, axis), cv2.flip(labels, axis)
    if rng.random() < 0.3:
        page = cv2.merge([grey_of(page)] * 3)
    curve = np.linspace(0, 1, 256)[:, None] ** log_uniform(rng, 0.7, 1.5) * log_uniform(rng, 0.7, 1.2)
    curve = curve * (rng.uniform(0.92, 1.08, 3) if rng.random() < 0.5 else np.ones(3))
    curve += (1 - curve) * rng.uniform(0, 0.6) * (rng.random() < 0.15)
    if example.written and not negative and rng.random() < _INVERTED:
        curve, negative = 1 - curve.clip(0, 1), 1.0 if (labels[..., 1] > 0).mean() < 0.5 else UNKNOWN
    page = cv2.LUT(page, (255 * curve + 0.5).clip(0, 255).astype(np.uint8)[:, None])
    return page, np.stack([*cv2.split(np.float32(labels) / 255), np.full(labels.shape[:2], negative, np.float32)])
