"""Train in rounds, on random crops from a pool of recent examples. Run the same command again to resume."""

import argparse
import os
import time
from collections import deque
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch.nn import functional

from gpubin.backends import cpu, threads
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.auto.network import CELL
from gpubin.steps.page import Page
from training.canvas import SIDE, STRIP, grey_of
from training.degrade import example
from training.labelled import Corpus
from training.model import Network, export
from training.muon import Muon

STEPS, POOL, FIRST_POOL = 100, 600, 150
# Crops in a batch, and their side. Many small ones teach strokes, and a few large ones teach context.
BATCHES = ((12, 128), (6, 192), (12, 128), (3, 256), (2, 352))
WARM_UP, INSIDE_WEIGHT = 1.5, 2.0
Example = tuple[Evidence, np.ndarray]


def prepared(rng: Generator, corpus: Corpus) -> Example:
    canvas = example(rng, corpus)
    page = Page(grey_of(canvas.page), tuple(cv2.split(canvas.page)))
    evidence = Evidence.gather(cpu, page, find_rim=canvas.has_rim or rng.random() < 0.25)
    return evidence, np.stack([canvas.ink, canvas.weight, canvas.picture]).clip(0, 1).astype(np.float16)


def batch(rng: Generator, pool: deque[Example], count: int, side: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Crops with nothing in them are mostly passed over."""
    features, labels = [], []
    while len(labels) < count:
        evidence, planes = pool[rng.integers(len(pool))]
        top, left = (int(at) for at in rng.integers(-side // 4, SIDE - side + side // 4, 2).clip(0, SIDE - side) // 2)
        top += STRIP // 2
        crop = evidence.features(cpu, top, left, side // 2, side // 2)
        if rng.random() < 0.25 + 10 * (crop[::2, ::2, 8] > 0.25).mean() + crop[::8, ::8, 4].mean():
            features.append(crop)
            labels.append(planes[:, 2 * top : 2 * top + side, 2 * left : 2 * left + side])
    return torch.from_numpy(np.stack(features)).permute(0, 3, 1, 2), torch.from_numpy(np.stack(labels)).float()


def loss_of(logits: torch.Tensor, picture_logits: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Cross-entropy, and a soft F-measure per crop so that thin, sparse writing counts as much as bold."""
    ink, weight, picture = labels.unbind(1)
    belief, ink = logits.sigmoid() * weight, (2 * ink - 0.5).clip(0, 1)
    overlap = (2 * (belief * ink).sum((1, 2)) + 200) / ((belief + ink * weight).sum((1, 2)) + 200)
    pictures = functional.binary_cross_entropy_with_logits(picture_logits, functional.avg_pool2d(picture, CELL))
    # A lost stroke is worse than a speck. Only its inside weighs more, so that it grows no fatter.
    weight = weight * (1 + INSIDE_WEIGHT * (functional.avg_pool2d(ink, 3, 1, 1) > 0.9))
    strokes = functional.binary_cross_entropy_with_logits(logits, ink, weight)
    return strokes + 0.5 * (1 - overlap.mean()) + 0.25 * pictures


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="resumed if it exists; model-labelled pages are kept beside it")
    parser.add_argument("weights", type=Path, help="the .npz file to write")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GPUBIN_DATA"), required="GPUBIN_DATA" not in os.environ
    )
    parser.add_argument("--rounds", type=int, default=262, help=f"of {STEPS} steps")
    parser.add_argument("--decay", type=int, default=197, help="the last rounds, in which the rate falls to 0")
    parser.add_argument("--rate", type=float, default=2e-3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    return parser.parse_args()


def train(args: argparse.Namespace) -> None:
    corpus = Corpus(args.data, args.checkpoint.with_name("model-labels"))
    model = Network().to(memory_format=torch.channels_last)
    kernels = [weights for weights in model.parameters() if weights.shape[2:] == (3, 3)]
    others = [weights for weights in model.parameters() if weights.shape[2:] != (3, 3)]
    optimisers = Muon(kernels, weight_decay=0.05), torch.optim.Adam(others, betas=(0.9, 0.98))
    parts, done = (model, *optimisers), 0
    if args.checkpoint.exists():
        done, *states = torch.load(args.checkpoint, weights_only=True)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    rng = np.random.default_rng([args.seed, done])
    pool = deque((prepared(rng, corpus) for _ in range(FIRST_POOL)), POOL)
    for number in range(done, args.rounds):
        started, losses = time.perf_counter(), []
        pool.extend(prepared(rng, corpus) for _ in range(3 * STEPS // 4))
        making = time.perf_counter() - started
        for step in range(STEPS):
            now = number + (step + 0.5) / STEPS
            features, labels = batch(rng, pool, *BATCHES[step % len(BATCHES)])
            model.zero_grad()
            loss = loss_of(*model(features), labels)
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = args.rate * min(now / WARM_UP, 1, (args.rounds - now) / args.decay)
                optimiser.step()
            losses.append(loss.item())
        partial = args.checkpoint.with_suffix(".partial")
        torch.save([number + 1, *(part.state_dict() for part in parts)], partial)
        partial.replace(args.checkpoint)
        export(model, args.weights)
        seconds = time.perf_counter() - started
        print(f"round {number + 1}: loss {np.mean(losses):.4f}, {seconds:.0f} s ({making:.0f} on examples)", flush=True)


def main() -> None:
    args = arguments()
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(args.threads)
    torch.manual_seed(args.seed)
    with threads.limited_to(args.threads):
        train(args)


if __name__ == "__main__":
    main()
