import re
import tomllib

import numpy as np
import pytest
from PIL import Image

import gpubin
from gpubin.backends import cpu
from gpubin.methods.auto import evidence, network
from gpubin.networks import layout
from gpubin.networks import model as networks
from tests import pages, support
from training.splits import f_measure


def collection(home):
    """Pages on which only the black writing is wanted, and not the red."""
    for folder in ("scans", "corrected"):
        (home / folder).mkdir()
    for number in range(2):
        page, truth = pages.black_beside_red(number)
        Image.fromarray(page).save(home / f"scans/p{number}.png")
    Image.fromarray(~pages.black_beside_red(0)[1]).save(home / "corrected/P0_gt.tif")
    return page, truth


def teach(home, *more, status=0):
    return support.gpubin(
        "teach", "scans", "--gt", "corrected", "-o", "mine.npz", *more, cwd=home, status=status
    ).stderr


@pytest.mark.slow
def test_one_corrected_page_mends_another(tmp_path):
    page, truth = collection(tmp_path)
    said = teach(tmp_path, "--steps", 60)
    before, after = map(float, re.search(r"([\d.]+) before, ([\d.]+) after", said).groups())
    assert (after > before + 10, "step 30 of 60" in said, "no better" in said) == (True, True, False)
    assert (
        f_measure(gpubin.binarize(page), truth)
        < 80
        < 90
        < f_measure(gpubin.binarize(page, model=tmp_path / "mine.npz"), truth)
    )
    history = networks.load(tmp_path / "mine.npz").history
    assert (history["started_from"], history["learned_on"][0]["name"]) == (
        {"digest": network.model_at("").digest},
        "p0",
    )
    assert "--overwrite" in teach(tmp_path, status=2)


@pytest.mark.slow
def test_it_says_when_the_model_is_no_better(tmp_path):
    collection(tmp_path)
    Image.fromarray(~gpubin.binarize(tmp_path / "scans/p0.png")).save(tmp_path / "corrected/P0_gt.tif")
    assert "no better" in teach(tmp_path, "--steps", 3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda truth: truth, "black ink on white"),
        (lambda truth: ~truth[1:], "920x479"),
        (lambda truth: truth & False, "black ink on white"),
    ],
)
def test_a_truth_of_the_wrong_polarity_or_size_is_refused(tmp_path, spoil, message):
    collection(tmp_path)
    Image.fromarray(spoil(pages.black_beside_red(0)[1])).save(tmp_path / "corrected/P0_gt.tif")
    assert message in teach(tmp_path, status=2)
    assert not list(tmp_path.glob("*.npz*"))


class Lines:
    """A course that needs no data."""

    INPUTS = evidence.INPUTS

    def example(self, rng):
        return rng.standard_normal((16, 16, 16), np.float32)

    def batch(self, rng, examples, number):
        features = np.stack([examples[index] for index in rng.integers(len(examples), size=2)])
        return features, np.float32(features[..., 0] > 0).repeat(2, 1).repeat(2, 2)

    def loss(self, heads, labels):
        return (heads["ink"].sigmoid() - labels).square().mean() + heads["picture"].sigmoid().mean()

    def scores(self, model):
        return {"nothing": 1.0}


def test_a_few_steps_of_the_recipe_resume_alike_and_pytorch_agrees_with_our_network(tmp_path):
    import torch

    from gpubin.teaching.network import Network
    from training import loop

    part = tomllib.loads((support.ROOT / "training/recipe.toml").read_text())["ink"]
    part = {key: value for key, value in part.items() if key != "start"}
    part |= {"rounds": 2, "steps_a_round": 2, "pool": 4, "decaying_rounds": 1, "rounds_a_validation": 1}
    part["finish"] = {"after_round": 1, "seed": 2}

    class Interrupted(Lines):
        def scores(self, model):
            raise KeyboardInterrupt

    model = loop.train(Lines(), part, tmp_path / "whole.pt", "cpu", 0)
    with pytest.raises(KeyboardInterrupt):
        loop.train(Interrupted(), part, tmp_path / "parts.pt", "cpu", 0)
    assert loop.train(Lines(), part, tmp_path / "parts.pt", "cpu", 0).digest == model.digest
    assert model.history == {"recipe": part, "scores": {"nothing": 1.0}}

    features = np.random.default_rng(0).normal(0, 0.3, (32, 64, 16)).astype(np.float32)
    for each in (model, network.model_at(""), networks.load(layout.WEIGHTS)):
        theirs = Network(each)(torch.from_numpy(features)[None].permute(0, 3, 1, 2))
        for name, ours in networks.run(cpu, each, features).items():
            expected = (networks.EVEN + networks.PER_LOG_ODDS * theirs[name][0].detach().numpy()).clip(0, 255)
            assert abs(ours - np.floor(expected)).max() <= 1


@pytest.mark.parametrize("name", ["ink", "layout", "direction"])
def test_the_shipped_weights_are_of_the_committed_recipe(name):
    part = tomllib.loads((support.ROOT / "training/recipe.toml").read_text())[name]
    assert networks.load(support.ROOT / part["weights"]).history["recipe"] == part
