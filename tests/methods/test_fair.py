import numpy as np
import pytest
from scipy import ndimage

import gpubin
from gpubin.backends.interface import INK, PAPER, UNKNOWN
from gpubin.steps.planes import to_grey
from tests.support import real_pages, text_page
from training.splits import f_measure

CONTESTS = ("dibco2009", "dibco2010", "dibco2011", "dibco2012")


def scores(data, mode, **params):
    return [
        f_measure(gpubin.binarize(page, "fair", **params), truth)
        for page, truth in real_pages(data, *CONTESTS, mode=mode)
    ]


@pytest.mark.slow
def test_the_papers_fifty_pages(data):
    kmeans = scores(data, "L")
    assert len(kmeans) == 50
    assert np.mean(kmeans) >= 93.0
    assert min(kmeans) >= 75
    # Some of the pages are grey and most are in colour.
    assert np.mean(scores(data, "RGB", clustering="em")) == pytest.approx(np.mean(kmeans), abs=0.3)


@pytest.mark.slow
def test_the_later_contests_which_chose_nothing(data):
    pairs = real_pages(data, "dibco2013", "dibco2014", "dibco2016")
    assert np.mean([f_measure(gpubin.binarize(page, "fair"), truth) for page, truth in pairs]) >= 91.23


def test_thick_letters_are_not_eaten_from_inside():
    page, truth = text_page(noise=3, size=150)
    assert f_measure(gpubin.binarize(page, "fair"), truth) > 96


def test_lower_k_keeps_fainter_ink():
    (strong, truth), (faint, _) = text_page(noise=1), text_page(ink=165, noise=1)
    found = [gpubin.binarize(np.vstack([strong, faint]), "fair", K=k, faint=False)[len(strong) :] for k in (1, 0.3)]
    assert found[0].sum() == 0
    assert f_measure(found[1], truth) > 85


def test_em_uses_colour():
    page, _ = text_page(noise=5)
    colour = np.dstack([page, ndimage.shift(page, (0, 2), mode="nearest"), page])
    grey = to_grey(colour)
    assert np.array_equal(gpubin.binarize(colour, "fair"), gpubin.binarize(grey, "fair"))
    assert (gpubin.binarize(colour, "fair", clustering="em") != gpubin.binarize(grey, "fair", clustering="em")).any()


@pytest.mark.parametrize(("beta", "expected"), [(1.0, INK), (3.0, UNKNOWN)])
def test_an_unknown_area_follows_its_rim(backend, beta, expected):
    labels = np.array([[PAPER, INK, PAPER], [INK, UNKNOWN, INK], [PAPER, PAPER, PAPER]], np.uint8)
    assert backend.download(backend.absorb(backend.upload(labels), UNKNOWN, INK, beta))[1, 1] == expected


@pytest.mark.parametrize(("level", "expected"), [(120, INK), (121, UNKNOWN)])
def test_an_area_must_be_as_dark_as_its_rim(backend, level, expected):
    labels, image = np.full((3, 3), INK, np.uint8), np.full((3, 3), 100, np.uint16)
    labels[1, 1], image[1, 1] = UNKNOWN, level
    filled = backend.absorb(backend.upload(labels), UNKNOWN, INK, 1, backend.upload(image), 20)
    assert backend.download(filled)[1, 1] == expected
