"""Train in rounds. A round's examples depend only on the seed and its number, so a resumed run repeats."""

import argparse
import os
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional

from gpubin.backends import cpu, threads
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.fair import FairParams, fair
from gpubin.steps.page import Notes, Page
from training.degrade import example
from training.model import Refiner, export
from training.sources import SIDE, Corpus

CROP, BATCH, CANVASES = 160, 6, 48
PEAK_RATE, WARM_UP, DECAY = 3e-3, 0.02, 0.6


def batches(rng: np.random.Generator, corpus: Corpus) -> list[tuple[torch.Tensor, torch.Tensor]]:
    """Evidence is gathered on a whole canvas, as on a page; crops with no ink are mostly dropped."""
    crops = []
    for _ in range(CANVASES):
        grey, ink = example(rng, corpus)
        evidence = Evidence.gather(cpu, grey, fair(cpu, Page(grey), FairParams(), Notes()))
        for top, left in np.ndindex(SIDE // CROP, SIDE // CROP):
            window = np.s_[top * CROP : (top + 1) * CROP, left * CROP : (left + 1) * CROP]
            if rng.random() < 0.1 + 12 * max(
                ink[window].mean(), 3 * (evidence.ink[window] != (ink[window] > 0.5)).mean()
            ):
                crops.append((evidence.features(cpu, window), (2 * ink[window] - 0.5).clip(0, 1).astype(np.float32)))
    order = rng.permutation(len(crops))[: len(crops) // BATCH * BATCH].reshape(-1, BATCH)
    stacked = ([torch.from_numpy(np.stack([crops[i][part] for i in batch])) for part in (0, 1)] for batch in order)
    return [(features.permute(0, 3, 1, 2), ink) for features, ink in stacked]


def loss_of(logits: torch.Tensor, ink: torch.Tensor) -> torch.Tensor:
    """Cross-entropy, and a soft F-measure per crop so that thin, sparse writing counts as much as bold."""
    belief = logits.sigmoid()
    overlap = (2 * (belief * ink).sum((1, 2)) + 300) / ((belief + ink).sum((1, 2)) + 300)
    return functional.binary_cross_entropy_with_logits(logits, ink) + 0.5 * (1 - overlap.mean())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="resumed if it exists")
    parser.add_argument("weights", type=Path, help="the .npz file to write")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GPUBIN_DATA"), required="GPUBIN_DATA" not in os.environ
    )
    parser.add_argument("--rounds", type=int, default=220)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()

    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(args.threads)
    torch.manual_seed(args.seed)
    corpus, model = Corpus(args.data), Refiner().to(memory_format=torch.channels_last)
    optimiser, done = (
        torch.optim.AdamW(model.parameters(), PEAK_RATE, betas=(0.9, 0.98), weight_decay=0.03),
        0,
    )
    if args.checkpoint.exists():
        state = torch.load(args.checkpoint, weights_only=True)
        model.load_state_dict(state["model"])
        optimiser.load_state_dict(state["optimiser"])
        done = state["done"]

    for number in range(done, args.rounds):
        started, losses = time.perf_counter(), []
        with threads.limited_to(args.threads):
            work = batches(np.random.default_rng([args.seed, number]), corpus)
        model.train()
        for step, (features, ink) in enumerate(work):
            progress = (number + (step + 0.5) / len(work)) / args.rounds
            optimiser.param_groups[0]["lr"] = PEAK_RATE * min(progress / WARM_UP, 1, (1 - progress) / DECAY)
            optimiser.zero_grad()
            loss = loss_of(model(features), ink)
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimiser.step()
            losses.append(loss.item())
        partial = args.checkpoint.with_suffix(".partial")
        torch.save({"model": model.state_dict(), "optimiser": optimiser.state_dict(), "done": number + 1}, partial)
        partial.replace(args.checkpoint)
        export(model, args.weights)
        print(
            f"round {number + 1}: loss {np.mean(losses):.4f}, {len(work)} steps, {time.perf_counter() - started:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
