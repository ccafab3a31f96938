import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import gpubin
from bench.common import f_measure
from bench.robustness import rescaled
from gpubin import api, methods
from gpubin.backends import cpu
from gpubin.methods.auto import network, redrawing
from gpubin.steps.page import Notes, Page
from tests import pages
from tests.support import real_pages
from training.splits import TEST_SETS, VALIDATION


def scale_of(page, **given):
    method, notes = methods.find("auto"), Notes()
    api.apply(method, method.params(**given), cpu, page, notes)
    return notes.chosen.get("scale", 1)


def test_only_a_small_page_with_thin_strokes_is_read_twice():
    thin = pages.small_print()[0]
    assert scale_of(thin) == 2
    assert scale_of(thin, redraw=False) == 1
    assert scale_of(np.tile(thin, (3, 1, 1))) == 1
    assert scale_of(pages.scan((pages.TEXT, 30))) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dibco2010", "dibco2012"])
def test_a_hand_at_half_size_comes_out_more_exactly(data, name):
    file = f"{VALIDATION[name][0]}.png"
    page, truth = (Image.open(data / name / folder / file).convert("L").reduce(2) for folder in ("images", "gt"))
    once, twice = (f_measure(gpubin.binarize(page, redraw=on), np.asarray(truth) <= 128) for on in (False, True))
    assert twice > once + 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("name", "page"), [("dibco2010", "H06"), ("dibco2010", "H09"), ("dibco2012", "H07")])
def test_a_fine_pen_at_full_size_is_not_starved(data, name, page):
    scan, truth = (Image.open(data / name / folder / f"{page}.png") for folder in ("images", "gt"))
    ink = gpubin.binarize(scan)
    assert np.array_equal(ink, gpubin.binarize(scan, redraw=False))
    assert f_measure(ink, np.asarray(truth.convert("L")) < 128) > 91


@pytest.mark.parametrize(("columns", "scale"), [(1.0, 2), (0.5, 1)])
def test_a_second_reading_that_thins_the_page_is_set_aside(monkeypatch, columns, scale):
    def thinned(_backend, _page, belief):
        return belief * (np.arange(belief.shape[1]) < columns * belief.shape[1])

    page = pages.small_print()[0]
    monkeypatch.setattr(redrawing, "redrawn", thinned)
    assert scale_of(page) == scale
    assert np.array_equal(gpubin.binarize(page), gpubin.binarize(page, redraw=False))


@pytest.mark.parametrize("second", [0, 255])
def test_the_second_reading_adds_and_erases_no_mark(monkeypatch, second):
    first = np.zeros((40, 60), np.uint8)
    first[10:12, 5:50] = first[30, 30] = 200
    monkeypatch.setattr(network, "beliefs", lambda *_: (np.full((80, 120), second, np.uint8), None))
    ink = redrawing.redrawn(cpu, Page(~first), first) >= network.EVEN
    assert ink[first > 0].all()
    assert not ink[~ndimage.binary_dilation(first, np.ones((3, 3)))].any()


@pytest.mark.slow
def test_the_backends_agree(backend):
    page = pages.small_print()[0][:151, :301]
    assert scale_of(page) == 2
    assert (gpubin.binarize(page, "auto", backend.NAME) != gpubin.binarize(page, "auto", "cpu")).mean() < 0.001


@pytest.mark.slow
@pytest.mark.parametrize("name", TEST_SETS)
def test_unseen_pages_lose_little_at_half_size(data, name):
    pairs = real_pages(data, name, mode="RGB")
    whole, half = (np.mean([rescaled(scale)(*pair) for pair in pairs]) for scale in (1, 0.5))
    assert whole - half <= 2.5
