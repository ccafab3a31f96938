import cv2
import numpy as np
import pytest

import gpubin
from bench.robustness import resized
from gpubin import sample
from tests import pages
from tests.support import real_pages, text_page
from training.splits import f_measure


def master(times, noise=0.0):
    """As a scanner would give it at so many times the resolution: noise is added at that size."""
    page, truth = resized(*text_page(size=40), times)
    page = cv2.GaussianBlur(page, (0, 0), 0.6 * times) + np.random.default_rng(0).normal(0, noise, page.shape)
    return page.clip(0, 255).astype(np.uint8), truth


@pytest.mark.parametrize("method", ["fair", "recursive-otsu", "auto"])
@pytest.mark.parametrize("noise", [0, 3])
def test_a_master_is_worked_on_at_a_smaller_size_and_drawn_at_its_own(method, noise):
    page, truth = master(3, noise)
    result = gpubin.process(page, method)
    assert result.chosen["scale"] <= 0.5
    assert f_measure(result.ink, truth) > 85
    step = round(1 / result.chosen["scale"])
    in_blocks = result.ink[::step, ::step].repeat(step, 0).repeat(step, 1)[: len(page), : page.shape[1]]
    assert f_measure(result.ink, in_blocks) < 97


def test_the_parameter_overrides_it():
    page = master(3)[0]
    assert "scale" not in gpubin.process(page, "fair", scale=1).chosen
    assert gpubin.process(page, "fair", scale=0.4).chosen["scale"] == 0.4


@pytest.mark.parametrize("beside", ["headline", "picture", "screen", "grain"])
def test_the_finest_writing_decides(beside):
    shape, text = pages.SHAPE, pages.scan((pages.TEXT, 30))[..., 1]
    other = {
        "headline": lambda: np.tile(master(5)[0], (1, 1))[: 2 * shape[0], : shape[1]],
        "picture": lambda: cv2.resize(pages.photograph()[0][30:380, 60:860, 1], (shape[1], 2 * shape[0])),
        "screen": lambda: np.uint8(225 - 150 * (np.indices(shape) % 4 < 2).all(axis=0)),
        "grain": lambda: np.random.default_rng(0).normal(200, 18, shape).clip(0, 255).astype(np.uint8),
    }[beside]()
    assert "scale" not in gpubin.process(np.vstack([other, text]), "fair").chosen


def test_small_print_is_enlarged_on_a_small_page_only():
    small = np.uint8(225 - 190 * cv2.GaussianBlur(sample.lettering(sample.LINES, 13), (0, 0), 0.4))
    assert gpubin.process(small, "fair").chosen == {"scale": 2}
    assert gpubin.process(np.tile(small, (6, 5)), "fair").chosen == {}


@pytest.mark.parametrize(("ink", "noise"), [(30, 1), (205, 2)])
def test_sharp_edges_and_noise_are_not_taken_for_fine_writing(ink, noise):
    page = 220 - (220 - ink) * (sample.lettering(sample.LINES, 60) > 0.5)
    page = np.uint8(page + np.random.default_rng(0).normal(0, noise, page.shape))[:900, :1200]
    assert "scale" not in gpubin.process(page, "fair").chosen


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (301, 3), (47, 53)])
@pytest.mark.parametrize("scale", [0.001, 1 / 3, 0.7, 2, 3.3])
def test_any_scale_gives_the_scans_size(shape, scale):
    page = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    assert gpubin.binarize(page, "fair", scale=scale).shape == shape


@pytest.mark.slow
def test_fair_at_other_resolutions(data):
    pairs = real_pages(data, "dibco2009", "dibco2010")
    own, half, twice, thrice = (
        np.mean(
            [
                f_measure(gpubin.binarize(page, "fair"), truth)
                for page, truth in (resized(*each, times) for each in pairs)
            ]
        )
        for times in (1, 0.5, 2, 3)
    )
    assert (own - half < 6, own - twice < 3.5, own - thrice < 2.5) == (True, True, True)
