"""Train one network in rounds, each ending in a checkpoint."""

import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from gpubin.networks.model import Model
from gpubin.teaching.network import Network
from training import pool, shapes
from training.muon import optimisers_of

log = logging.getLogger("training")


class Course(pool.Lessons, Protocol):
    INPUTS: str

    def loss(self, heads: dict[str, torch.Tensor], labels: torch.Tensor) -> torch.Tensor: ...

    def scores(self, model: Model) -> dict[str, float]:
        """On pages that it never trains on."""


def train(course: Course, part: dict, checkpoint: Path, device: str, workers: int) -> Model:
    """`part` is this network's part of the recipe. It goes on from `checkpoint`, if that exists."""
    model = shapes.first_model(np.random.default_rng(part["seed"]), course.INPUTS, part)
    network = Network(model).to(device)
    optimisers = optimisers_of(network)
    # Borderline pages tip one way or the other from step to step, so the weights given are a running mean.
    mean = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(1 - 1 / part["averaged_steps"]))
    kept, done = (network, mean, *optimisers), 0
    if checkpoint.exists():
        recipe, done, *states = torch.load(checkpoint, device, weights_only=True)
        if recipe != part:
            raise SystemExit(f"{checkpoint} is of another recipe: delete it, or choose another folder")
        for each, state in zip(kept, states, strict=True):
            each.load_state_dict(state)

    rounds, steps = part["rounds"], part["steps_a_round"]
    batches = pool.batches(course, part, done * steps * part["batches_a_step"], workers)
    for number in range(done + 1, rounds + 1):
        started, losses = time.perf_counter(), []
        for step in range(steps):
            network.zero_grad()
            for _ in range(part["batches_a_step"]):
                features, labels = (each.to(device) for each in next(batches))
                loss = course.loss(network(features), labels)
                (loss / part["batches_a_step"]).backward()
                losses.append(loss.item())
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            now = number - 1 + (step + 0.5) / steps
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = part["rate"] * min(now, 1, (rounds - now) / part["decaying_rounds"])
                optimiser.step()
            mean.update_parameters(network)
        torch.save([part, number, *(each.state_dict() for each in kept)], checkpoint.with_suffix(".partial"))
        checkpoint.with_suffix(".partial").replace(checkpoint)
        log.info(f"round {number} of {rounds}: loss {np.mean(losses):.4f}, {time.perf_counter() - started:.0f} s")
        if number % part["rounds_a_validation"] == 0 and number < rounds:
            checkpoint.with_suffix(".npz").write_bytes(_scored(course, mean.module.exported({}), part).to_bytes())
    return _scored(course, mean.module.exported({}), part)


def _scored(course: Course, model: Model, part: dict) -> Model:
    scores = {name: round(float(score), 2) for name, score in course.scores(model).items()}
    log.info("validation: " + ", ".join(f"{name} {score}" for name, score in scores.items()))
    return replace(model, history={"recipe": part, "scores": scores})
