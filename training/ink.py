"""The course of the network that marks ink: crops of examples, and its validation pages."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image

from gpubin.backends import cpu
from gpubin.methods import auto
from gpubin.methods.auto import evidence, network
from gpubin.methods.auto.evidence import Evidence
from gpubin.networks.model import EVEN, Model
from gpubin.prepare import border, prepare
from gpubin.teaching.loss import labels_of, loss_of
from training.canvas import SIDE, STRIP
from training.examples import example
from training.labelled import Corpus
from training.splits import f_measure, truth_of, validation_scans

# Crops in a batch, and their side. Many small ones teach strokes, and a few large ones teach context.
_BATCHES = ((12, 128), (6, 192), (12, 128), (3, 256), (6, 192), (2, 352))
# As for a real page, but that no example is a negative, and that pictures are for this network to find.
_STEPS = auto.steps(auto.AutoParams(pictures=False, negatives=False))

Example = tuple[Evidence, np.ndarray]


class InkCourse:
    INPUTS = evidence.INPUTS
    loss = staticmethod(loss_of)

    def __init__(self, corpus: Corpus, root: Path, part: dict) -> None:
        self.corpus, self.root, self.sources = corpus, root, part["sources"]

    def example(self, rng: Generator) -> Example:
        canvas = example(rng, self.corpus, self.sources)
        # Most canvases are cut from the middle of a page, where nobody would look for a border.
        cut_out = not canvas.has_rim and rng.random() < 0.75
        steps = [step for step in _STEPS if not (cut_out and step is border.find)]
        found = Evidence.gather(cpu, prepare(canvas.page, steps, keep_border=cut_out).page)
        return found, labels_of(2 * canvas.ink - 0.5, canvas.weight, canvas.picture).astype(np.float16)

    def batch(self, rng: Generator, examples: Sequence[Example], number: int) -> tuple[np.ndarray, np.ndarray]:
        """Crops with nothing in them are mostly passed over."""
        (count, side), features, labels = _BATCHES[number % len(_BATCHES)], [], []
        while len(labels) < count:
            found, planes = examples[rng.integers(len(examples))]
            corner = rng.integers(-side // 4, SIDE - side + side // 4, 2).clip(0, SIDE - side) // 2
            top, left = int(corner[0]) + STRIP // 2, int(corner[1])
            crop = found.features(cpu, top, left, side // 2, side // 2)
            if rng.random() < 0.25 + 10 * (crop[::2, ::2, 8] > 0.15).mean() + crop[::8, ::8, 4].mean():
                features.append(crop)
                labels.append(planes[:, 2 * top : 2 * top + side, 2 * left : 2 * left + side])
        return np.stack(features), np.stack(labels, dtype=np.float32)

    def scores(self, model: Model) -> dict[str, float]:
        """The mean and the least F-measure of the network's own ink, with no pictures."""
        found = {}
        for name, scans in validation_scans(self.root).items():
            each = []
            for scan in scans:
                prepared = prepare(np.array(Image.open(scan).convert("RGB")), _STEPS)
                belief, _ = network.beliefs(cpu, model, Evidence.gather(cpu, prepared.page))
                truth = np.asarray(Image.open(truth_of(scan)).convert("L")) < 128
                each.append(f_measure(prepared.page.within(belief >= EVEN), truth))
            found |= {name: np.mean(each), f"{name}, worst": min(each)}
        return found
