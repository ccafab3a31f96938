"""The course of the network that tells which way marks read. Turned and mirrored writing is its own label."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch.nn import functional

from gpubin.networks import direction
from gpubin.networks.model import Model
from training import artwork, compose, degrade, lettering
from training.canvas import SHAPE, STRIP, Canvas, blur, field, fractal, grey_of, log_uniform, pick
from training.labelled import Corpus
from training.splits import validation_scans

# What a cell may hold. A label is a sum of these, since a real page's stains may or may not be show-through.
FORWARDS = 1
MIRRORED = 2
NOTHING = 4
_UNKNOWN = FORWARDS + MIRRORED + NOTHING
# Crops in a batch, and their side.
_BATCHES = ((20, 96), (12, 128))
# From a mix of all scripts and sizes the network does not find its first signs of direction. So it starts on a primer
# of plain, real writing, which gives way to the rest over this many batches.
_PRIMER_BATCHES = 6000
_WRITERS = {"labelled": 27, "whole": 17, "volume": 16, "print": 11, "script": 18, "columns": 11}
# A cell holds writing if this share of it and its neighbours is ink; a lone word is about the least.
_WRITTEN = 0.025


class Example(NamedTuple):
    """8-bit planes of one size: the marks' darkness, the ink that a method kept, and the labels."""

    darkness: np.ndarray
    ink: np.ndarray
    labels: np.ndarray
    primer: bool = False


class DirectionCourse:
    INPUTS = direction.INPUTS

    def __init__(self, corpus: Corpus, root: Path, part: dict) -> None:
        self.corpus, self.root, self.sources = corpus, root, part["sources"]

    def example(self, rng: Generator) -> Example:
        source = pick(rng, self.sources)
        if source == "primer":
            return self._primer(rng)
        canvas, real = self._written(rng) if source != "no writing" else (self._unwritten(rng), False)
        front, contrast = canvas.ink.clip(0, 1), degrade.contrast_of(canvas)
        kept, behind = np.zeros(SHAPE, np.float32), np.zeros(SHAPE, np.float32)
        if source == "all kept":
            kept = front
        elif source == "partly kept":
            lost = (field(rng, log_uniform(rng, 20, 200)) * 6 - rng.uniform(-6, 8)).clip(0, 1)
            kept = front * (lost < 0.5)
            contrast *= (left := log_uniform(rng, 0.2, 0.7))
            canvas.blend(blur(canvas.page, rng.uniform(0.3, 1.6)), lost)
            canvas.blend(degrade.bare_paper(canvas), lost * (1 - left))
        elif source == "none kept" and rng.random() < 0.6:
            contrast *= (left := log_uniform(rng, 0.12, 0.7))
            canvas.page = blur(canvas.page, rng.uniform(0.3, 2))
            canvas.blend(degrade.bare_paper(canvas), np.full(SHAPE, 1 - left, np.float32))
        if source != "no writing" and rng.random() < (0.6 if source == "all kept" else 0.2):
            behind = self._written(rng)[0].ink.clip(0, 1)[:, ::-1]
            soak = (1 + rng.uniform(0, 0.35) * fractal(rng, log_uniform(rng, 6, 120))).clip(0, 1.5)
            depth = contrast * rng.uniform(0.15, 0.6 if source == "all kept" else 0.35)
            canvas.darken(depth * blur(behind * soak, log_uniform(rng, 0.7, 2.6)))
        for chance, damage in degrade.DAMAGE:
            if rng.random() < chance * (2 if source in ("all kept", "no writing") else 0.5):
                damage(rng, canvas, contrast)
        labels = np.full(SHAPE, NOTHING + MIRRORED if real else NOTHING, np.uint8)
        for cover, label in ((behind * (1 - kept), MIRRORED), (front * (kept == 0), FORWARDS)):
            share = cv2.blur(np.float32(cover), (65, 65))
            labels[share > 0.1 * _WRITTEN] |= label
            labels[share > _WRITTEN] = label
        labels[cv2.blur(np.float32(canvas.weight < 0.1), (33, 33)) > 0.6] = _UNKNOWN
        labels[canvas.picture > 0.5] = NOTHING
        grey = grey_of(degrade.scanned(rng, canvas.page, contrast, 0.8))
        # A method draws strokes a little thinner or fatter than their labels.
        kept = np.uint8(255 * (blur(np.float32(kept), 0.8) > rng.uniform(0.3, 0.6)))
        side = round((SHAPE[0] - STRIP) / log_uniform(rng, 1.25, 2.9))
        grey, kept = (cv2.resize(each[STRIP:], (side, side), interpolation=cv2.INTER_AREA) for each in (grey, kept))
        labels = cv2.resize(labels[STRIP:], (side, side), interpolation=cv2.INTER_NEAREST)
        return Example(direction.darkness_of(grey), kept, labels)

    def _primer(self, rng: Generator) -> Example:
        while True:
            canvas = self._written(rng, {"volume": 3, "whole": 1})[0]
            if (
                not canvas.enlarged
                and (written := cv2.blur(canvas.ink, (65, 65))[STRIP::2, ::2] > _WRITTEN).mean() > 0.7
            ):
                grey = cv2.resize(grey_of(canvas.page)[STRIP:], written.shape, interpolation=cv2.INTER_AREA)
                darkness = direction.darkness_of(np.uint8(255 * grey.clip(0, 1)))
                return Example(darkness, 0 * darkness, np.uint8(np.where(written, FORWARDS, _UNKNOWN)), primer=True)

    def _written(self, rng: Generator, writers: dict[str, int] = _WRITERS) -> tuple[Canvas, bool]:
        """Upright writing, and whether it is from a real page."""
        writer = pick(rng, writers)
        real = {
            "labelled": functools.partial(self.corpus.labelled, rng, forwards=True),
            "whole": functools.partial(self.corpus.model_labelled, rng, forwards=True),
            "volume": functools.partial(self.corpus.from_a_volume, rng, forwards=True),
        }
        while writer in real:
            if 0.03 < (canvas := real[writer]()).ink[STRIP:].mean() < 0.4 and not canvas.picture.any():
                return canvas, True
        size = log_uniform(rng, 28 if writer == "columns" else 22, 80)
        if writer == "columns":
            cover = lettering.columns(rng, SHAPE, size)
        else:
            cover = lettering.text(rng, SHAPE, size, **({"fonts": lettering.SCRIPTS} if writer == "script" else {}))
        if rng.random() < 0.4:  # As a hand wavers, and leans either way.
            rows, columns = np.indices(SHAPE, np.float32)
            across, down = (size * rng.uniform(0, 0.05) * field(rng, size / 2) for _ in range(2))
            slant = rng.normal(0, 0.2) * (rows - SHAPE[0] / 2) * (writer != "columns")
            places = np.float32(columns + across + slant), np.float32(rows + down)
            cover = cv2.remap(cover, *places, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        if rng.random() < 0.25:
            cover = cover * (field(rng, 120) > rng.uniform(0, 1))
        canvas = Canvas.blank(compose.paper(rng))
        canvas.ink = lettering.skewed(rng, np.float32(cover))
        canvas.darken(blur(canvas.ink, rng.uniform(0.4, 1.2)), rng.uniform(0.05, 0.5))
        return canvas, False

    def _unwritten(self, rng: Generator) -> Canvas:
        canvas = Canvas.blank(compose.paper(rng))
        kind = rng.integers(4)
        if kind == 0:
            canvas.page *= artwork.photograph(rng, SHAPE)
        elif kind == 1:
            draw = (artwork.hatching, artwork.table, artwork.rules, artwork.staves, artwork.drawing)[rng.integers(5)]
            canvas.darken(blur(np.float32(draw(rng, SHAPE)), rng.uniform(0.4, 1.5)), rng.uniform(0.1, 0.9))
        elif kind == 2:
            papers = list(self.corpus.papers.values())
            canvas.page = np.float32(artwork.window(rng, papers[rng.integers(len(papers))], SHAPE, 2.5))
        return canvas

    def batch(self, rng: Generator, examples: Sequence[Example], number: int) -> tuple[np.ndarray, np.ndarray]:
        """The labels are masks of the outcomes that each cell allows: four turns, four mirrored, and no writing.

        Each crop is shown in four ways that only its direction tells apart. Else that sign is lost among the others.
        """
        (count, side), shown = _BATCHES[number % len(_BATCHES)], []
        primer = [index for index, each in enumerate(examples) if each.primer]
        for _ in range(count // 4):
            starting = rng.random() > 1.5 * number / _PRIMER_BATCHES - 0.5
            index = rng.choice(primer) if starting else rng.integers(len(examples))
            top, left = rng.integers(len(examples[index].labels) - side + 1, size=2)
            crop, first = (
                Example(*(plane[top:, left:][:side, :side] for plane in examples[index][:3])),
                int(rng.integers(2)),
            )
            # A page is never mirrored as a whole, so ink that was kept tells which way its neighbours read.
            if examples[index].ink.any():
                shown += [_shown(crop, turns, False) for turns in range(4)]
            else:
                shown += [_shown(crop, turns, mirrored) for turns in (first, first + 2) for mirrored in (False, True)]
        features, labels = zip(*shown, strict=True)
        return np.stack(features), np.stack(labels)

    @staticmethod
    def loss(heads: dict[str, torch.Tensor], labels: torch.Tensor) -> torch.Tensor:
        turns = [functional.pixel_unshuffle(heads[name][:, None], 2) for name in direction.HEADS]
        logits = torch.cat([*turns, torch.zeros_like(turns[0][:, :1])], 1)
        # A head's bytes hold log-odds up to 8, so they are kept from growing past that.
        allowed = logits.masked_fill(~labels, -1e4).logsumexp(1)
        return (logits.logsumexp(1) - allowed).mean() + 0.02 * (logits - 6).relu().square().mean()

    def scores(self, model: Model) -> dict[str, float]:
        """In percent, the cells of writing that are read as upright and forwards, at half size."""
        found = {}
        for name, scans in validation_scans(self.root).items():
            right = []
            for scan in scans:
                grey = np.asarray(Image.open(scan).convert("L").reduce(2))
                cells = np.dstack(direction.read(direction.darkness_of(grey), network=model).chances())
                right.append((cells.argmax(axis=2)[cells.sum(axis=2) > 0.5] == 0).mean())
            found[name] = 100 * float(np.nanmean(right))
        return found


def _shown(crop: Example, turns: int, mirrored: bool) -> tuple[np.ndarray, np.ndarray]:
    darkness, ink, held = (
        np.ascontiguousarray(np.rot90(plane[:, ::-1] if mirrored else plane, -turns)) for plane in crop[:3]
    )
    held = held[direction.CELL // 2 :: direction.CELL, direction.CELL // 2 :: direction.CELL]
    allowed = np.zeros((9, *held.shape), np.bool_)
    allowed[turns + 4 * mirrored], allowed[turns + 4 * (not mirrored)] = held & FORWARDS, held & MIRRORED
    allowed[8] = held & NOTHING
    return direction.features(darkness, ink), allowed | (held == _UNKNOWN)
