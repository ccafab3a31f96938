import numpy as np
import pytest
from PIL import Image

import gpubin
from bench.common import f_measure
from gpubin.backends import cpu
from gpubin.methods.auto import network
from gpubin.methods.auto.evidence import Evidence
from tests.support import degraded, real_pages, text_page
from training.sources import SETS


@pytest.mark.parametrize(("name", "target"), [("dibco2011", 93.5), ("dibco2016", 89.5)])
def test_pages_that_it_never_trained_on(data, name, target):
    assert name not in SETS
    scores = [f_measure(gpubin.binarize(page), truth) for page, truth in real_pages(data, name)]
    assert np.mean(scores) >= target
    assert min(scores) >= 75


def test_tiles_leave_no_seams(monkeypatch):
    page = degraded()[0][:, :701, 1].copy()
    evidence = Evidence.gather(cpu, page, gpubin.binarize(page, "fair"))
    whole = network.logits(cpu, evidence)
    monkeypatch.setattr(network, "_TILE", 200)
    assert np.abs(network.logits(cpu, evidence) - whole).max() < 1e-2


def test_sensitivity_orders_the_results():
    low, usual, high = (gpubin.binarize(degraded()[0], sensitivity=value) for value in (0.2, 0.5, 0.8))
    assert not (low & ~usual).any()
    assert not (usual & ~high).any()
    assert low.sum() < usual.sum() < high.sum()


@pytest.mark.parametrize("scale", [5, 12])
def test_very_thick_soft_strokes(backend, scale):
    page, truth = (part[20:70, 20:110] for part in text_page(noise=2, size=40))
    page, truth = (
        np.asarray(Image.fromarray(part).resize((90 * scale, 50 * scale), Image.Resampling.BICUBIC))
        for part in (page, truth)
    )
    assert f_measure(gpubin.binarize(page, "auto", backend.NAME), truth) > 85


def test_the_weights_are_small_and_hold_no_pickle():
    assert network.WEIGHTS.stat().st_size < 1_000_000
    with np.load(network.WEIGHTS, allow_pickle=False) as arrays:
        assert {arrays[name].dtype for name in arrays.files} == {np.dtype(np.float16)}


def test_a_solid_shape_stays_and_does_not_cost_the_page_its_small_print(backend):
    page, truth = (np.pad(part, ((0, 260), (0, 60)), mode="edge") for part in text_page(size=16))
    lines = len(page) - 260
    page[-240:-20, 20:-20], truth[-240:-20, 20:-20] = 60, True
    noisy = (page + np.random.default_rng(0).normal(0, 7, page.shape)).astype(np.uint8)
    ink = gpubin.binarize(noisy, "auto", backend.NAME)
    assert f_measure(ink[lines:], truth[lines:]) > 98
    assert f_measure(ink[:lines], truth[:lines]) > 75


def test_writing_in_a_blot_stays_readable():
    page, truth = text_page(noise=2)
    page[15:-15, 100:250] = 0.5 * page[15:-15, 100:250]
    assert f_measure(gpubin.binarize(page)[25:-25, 110:240], truth[25:-25, 110:240]) > 80
