"""Train the critic, which finds the ink that methods other than `auto` have missed."""

import argparse
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch import nn
from torch.nn import functional

from gpubin.backends.interface import CHANNEL_GROUP
from training import mistakes
from training.canvas import pick
from training.labelled import Corpus
from training.model import save
from training.muon import optimisers_of
from training.options import add_shared

_KINDS = {"plain": 0.25, "turned": 0.3, "damaged": 0.45}
_STRIPS, _SAMPLES_A_STRIP = 12, 4
_RATE, _WARM_UP, _DECAYING = 0.006, 30, 0.7


class Critic(nn.Module):
    """It gives the log-odds that each pixel is ink."""

    def __init__(self) -> None:
        super().__init__()
        widths = {"first": (1, 1), "down": (1, 2), "up": (2, 1), "last": (1, 1)}
        self.layers = nn.ModuleDict(
            {name: nn.Conv2d(CHANNEL_GROUP * a, CHANNEL_GROUP * b, 3, padding=1) for name, (a, b) in widths.items()}
        )
        self.head = nn.Conv2d(CHANNEL_GROUP, 4, 1)
        nn.init.constant_(self.head.bias, -3.0)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        first, down, up, last = self.layers.values()
        fine = first(x).relu()
        coarse = up(down(functional.max_pool2d(fine, 2)).relu()).relu()
        x = last(fine + functional.interpolate(coarse, scale_factor=2)).relu()
        return functional.pixel_shuffle(self.head(x), 2)[:, 0]


def _batch(rng: Generator, pages: dict[str, list[mistakes.Mistakes]]) -> list[torch.Tensor]:
    """Samples lie side by side, as they do in use, so that it learns to ignore a neighbour."""
    strips = []
    for _ in range(_STRIPS):
        kind = pages[pick(rng, _KINDS)]
        page = kind[rng.integers(len(kind))]
        chosen = rng.integers(len(page.truth), size=_SAMPLES_A_STRIP)
        strips.append([np.hstack(list(part[chosen])) for part in page])
    return [torch.from_numpy(np.stack(parts)).float() for parts in zip(*strips, strict=True)]


def trained(rng: Generator, pages: dict[str, list[mistakes.Mistakes]], steps: int) -> Critic:
    model = Critic().to(memory_format=torch.channels_last)
    optimisers = optimisers_of(model)
    for step in range(steps):
        features, truth, weight = _batch(rng, pages)
        model.zero_grad()
        functional.binary_cross_entropy_with_logits(model(features.permute(0, 3, 1, 2)), truth, weight).backward()
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _RATE * min((step + 1) / _WARM_UP, 1, (1 - step / steps) / _DECAYING)
            optimiser.step()
    return model


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.critic", description=__doc__)
    parser.add_argument("weights", type=Path, help="the .npz file to write; model-labelled pages are kept beside it")
    parser.add_argument("--steps", type=int, default=2400)
    add_shared(parser)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    torch.manual_seed(args.seed)
    torch.set_flush_denormal(True)
    corpus = Corpus(args.data, args.weights.with_name("model-labels"), args.without)
    pages = mistakes.gathered(corpus, args.seed)
    model = trained(np.random.default_rng(args.seed), pages, args.steps)
    save(model.layers.items(), {"head": model.head}, args.weights)


if __name__ == "__main__":
    main()
