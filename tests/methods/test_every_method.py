"""What holds for every method, present and future."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import gpubin
from tests.support import VARIANTS, degraded, label, text_page
from training.splits import f_measure

every_method = pytest.mark.parametrize(("method", "given"), VARIANTS, ids=label)


def blank_pages():
    rng = np.random.default_rng(3)

    def grey(values):
        return np.rint(values).clip(0, 255).astype(np.uint8)

    noise = rng.standard_normal((700, 900))
    for paper, deviation in ((220, 0.4), (235, 2), (200, 6), (150, 15), (253, 4)):
        yield grey(paper + deviation * noise)
    yield grey(210 + 12 * ndimage.gaussian_filter(noise, 1.2))
    yield grey(np.linspace(150, 230, 900) + 2 * noise)
    jpeg = io.BytesIO()
    Image.fromarray(grey(225 + 3 * noise)).save(jpeg, "JPEG", quality=75)
    yield np.asarray(Image.open(jpeg))
    for level in (0, 128, 255):
        yield np.full((40, 50), level, np.uint8)


@every_method
def test_a_blank_page_comes_out_white(method, given):
    assert [int(gpubin.binarize(page, method, **given).sum()) for page in blank_pages()] == [0] * 11


@every_method
@pytest.mark.parametrize(("paper", "ink", "noise"), [(200, 188, 0.5), (130, 125, 0), (250, 240, 0)])
def test_clean_text_of_very_low_contrast_survives(method, given, paper, ink, noise):
    if method == "sauvola":
        pytest.skip("Sauvola's formula needs ink a fifth darker than its paper")
    page, truth = text_page(paper, ink, noise)
    assert f_measure(gpubin.binarize(page, method, **given), truth) > 80


@every_method
def test_small_dense_print_is_not_taken_for_noise(method, given):
    page, truth = (np.tile(part[12:62, 14:-6], (6, 2)) for part in text_page(noise=3, size=13))
    ink = gpubin.binarize(page, method, **given)
    assert ink[truth].mean() > 0.8
    assert ink[page > 190].mean() < 0.05


@every_method
def test_one_word_on_an_empty_page_survives(method, given):
    word, truth = (part[20:70, :180] for part in text_page())
    page = np.pad(word, 500, constant_values=200) + np.random.default_rng(0).normal(0, 3, (1050, 1180))
    assert f_measure(gpubin.binarize(page.astype(np.uint8), method, **given), np.pad(truth, 500)) > 80


@every_method
@pytest.mark.parametrize("width", [3, 60])
def test_a_black_border_hides_no_faint_text(method, given, width):
    if method in ("otsu", "sauvola"):
        pytest.skip("the baselines are as published")
    page, truth = text_page(ink=165, noise=1.5)
    framed = np.pad(page, width, constant_values=8)
    framed += (framed == 8) * np.random.default_rng(0).integers(0, 9, framed.shape, np.uint8)
    assert f_measure(gpubin.binarize(framed, method, **given), np.pad(truth, width)) > 80


@every_method
def test_the_sample_page(method, given):
    page, truth = degraded()
    assert f_measure(gpubin.binarize(page, method, **given), truth) > (40 if method in ("otsu", "tv-nlm") else 80)
