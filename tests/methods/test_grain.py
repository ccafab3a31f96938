"""Writing that is plain to the eye, though no single edge of it stands clear of the grain."""

import numpy as np
import pytest
from scipy import ndimage

import gpubin
from bench.doubt import facts_of, processed, rating_of
from gpubin.prepare import blank
from gpubin.steps.planes import to_grey
from tests import pages
from training.splits import f_measure

TRUTH, NOISE = pages.TEXT > 0.5, np.random.default_rng(5).normal(size=pages.SHAPE)


def grainy(page, grain):
    return (page + grain * NOISE).round().clip(0, 255).astype(np.uint8)


def written(ink, grain):
    return grainy(to_grey(pages.scan((pages.TEXT, ink), blur=1.4)), grain)


@pytest.mark.parametrize(("ink", "grain"), [(120, 32), (185, 11), (205, 5)])
@pytest.mark.parametrize("method", ["auto", "fair", "howe", "levelset", "tv-nlm", "recursive-otsu"])
def test_it_is_kept(method, ink, grain):
    assert f_measure(gpubin.binarize(written(ink, grain), method), TRUTH) > 80


def test_auto_keeps_it_under_grain_of_half_its_contrast_also_in_colour_and_in_grey():
    page = np.dstack([written(185, 20)] * 3)
    assert f_measure(gpubin.binarize(page), TRUTH) > 80
    assert (gpubin.enhance(page, "auto")[TRUTH] < 230).mean() > 0.9


@pytest.mark.parametrize(("name", "chosen"), [("sfair", {"grain_blurred": 1.2}), ("otsu", {})])
def test_the_blur_is_recorded_and_the_baselines_get_none(backend, name, chosen):
    page = processed(written(185, 11)[:220, :400], name, backend)
    assert page.image.any()
    assert {key: value for key, value in page.chosen.items() if key == "grain_blurred"} == chosen


@pytest.mark.parametrize(
    "paper",
    [
        np.linspace(90, 240, pages.SHAPE[1]),
        220 - ndimage.gaussian_filter(50 * pages.box((150, 400), (200, 600)), 8),
        220 + 15 * pages.box((300, 304), (400, 404)),
        to_grey(pages.scan(pages.show_through(depth=0.09))),
    ],
    ids=["shade", "stain", "speck", "show-through"],
)
def test_grainy_paper_is_still_blank(paper):
    ink, facts = facts_of(grainy(paper, 7), "fair")
    assert (ink.any(), facts["flags"], facts["doubt"]) == (False, ["blank"], 0)


@pytest.mark.parametrize("shape", [(1, 1), (17, 300), (18, 18), (35, 35)])
def test_a_page_too_small_to_reduce(shape):
    assert blank._clearest_edges(np.full(shape, 200, np.uint8), np.ones(shape, bool)) is None


@pytest.mark.parametrize("speck", [False, True])
@pytest.mark.parametrize("by_auto", [False, True])
def test_a_method_that_wipes_it_all_the_same_is_doubted(speck, by_auto):
    page, ink = written(205, 5), (pages.box((300, 304), (860, 864)) > 0) & speck
    page[ink] = 20
    facts = rating_of(page, ink, ink * np.uint8(255) if by_auto else None)
    assert ("pale marks left out" in facts["flags"], facts["doubt"] >= 0.6) == (True, True)
