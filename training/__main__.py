"""Train in rounds, on random crops from a pool of recent examples. Run the same command again to resume."""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader

from gpubin.backends import threads
from training.labelled import Corpus
from training.loss import loss_of
from training.model import Network, export, load
from training.muon import optimisers_of
from training.options import add_shared
from training.pool import Batches

STEPS, BATCHES_A_STEP, BATCHES_AHEAD = 100, 2, 32
WARM_UP, AVERAGED_STEPS = 1.5, 400


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="resumed if it exists; model-labelled pages are kept beside it")
    parser.add_argument("weights", type=Path, help="the .npz file to write")
    add_shared(parser)
    parser.add_argument("--start", type=Path, help="weights to go on from, in place of random ones")
    parser.add_argument("--rounds", type=int, default=286, help=f"of {STEPS} steps")
    parser.add_argument("--decay", type=int, default=215, help="the last rounds, in which the rate falls to 0")
    parser.add_argument("--rate", type=float, default=2e-3)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--bfloat16", action="store_true", help="faster on processors that have it, slower on others")
    return parser.parse_args()


def train(args: argparse.Namespace) -> None:
    corpus = Corpus(args.data, args.checkpoint.with_name("model-labels"), args.without)
    model = Network().to(memory_format=torch.channels_last)
    optimisers = optimisers_of(model)
    # Borderline pages tip one way or the other from step to step, so the weights written are a running mean.
    mean = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(1 - 1 / AVERAGED_STEPS))
    parts, done = (model, mean, *optimisers), 0
    if args.checkpoint.exists():
        done, *states = torch.load(args.checkpoint, weights_only=True)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    elif args.start:
        load(model, args.start)

    short_floats = torch.autocast("cpu", torch.bfloat16, enabled=args.bfloat16)
    stream = Batches(np.random.default_rng([args.seed, done]), corpus)
    batches = iter(DataLoader(stream, batch_size=None, num_workers=1, prefetch_factor=BATCHES_AHEAD))
    for number in range(done, args.rounds):
        started, losses = time.perf_counter(), []
        for step in range(STEPS):
            now = number + (step + 0.5) / STEPS
            model.zero_grad()
            for _ in range(BATCHES_A_STEP):
                features, labels = next(batches)
                with short_floats:
                    logits, picture_logits = model(features)
                loss = loss_of(logits.float(), picture_logits.float(), labels)
                (loss / BATCHES_A_STEP).backward()
                losses.append(loss.item())
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = args.rate * min(now / WARM_UP, 1, (args.rounds - now) / args.decay)
                with short_floats:
                    optimiser.step()
            mean.update_parameters(model)
        partial = args.checkpoint.with_suffix(".partial")
        torch.save([number + 1, *(part.state_dict() for part in parts)], partial)
        partial.replace(args.checkpoint)
        export(mean.module, args.weights)
        print(f"round {number + 1}: loss {np.mean(losses):.4f}, {time.perf_counter() - started:.0f} s", flush=True)


def main() -> None:
    args = arguments()
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    torch.manual_seed(args.seed)
    with threads.limited_to(args.threads):
        train(args)


if __name__ == "__main__":
    main()
