"""Writing that turning the page grey would hide."""

import numpy as np
import pytest
from PIL import Image

import gpubin
from bench.doubt import facts_of
from bench.pages import whole_pages
from gpubin.prepare import colour, prepare
from gpubin.steps.planes import to_grey
from tests import pages, support
from training.splits import f_measure

GREEN, RED = (110, 170, 120), (224, 112, 114)
# Paper and ink. The last ink is a little lighter than its paper.
COLOURS = [(GREEN, RED), ((165, 135, 95), (155, 121, 200)), (GREEN, 146), ((215, 140, 80), (120, 175, 245))]
PAGE, TRUTH = pages.scan((pages.TEXT, RED), paper=GREEN), pages.TEXT > 0.5


@pytest.mark.parametrize(("paper", "ink"), COLOURS)
@pytest.mark.parametrize("method", ["auto", "fair", "otsu"])
def test_a_whole_page_of_it_is_kept(method, paper, ink):
    found, facts = facts_of(pages.scan((pages.TEXT, ink), paper=paper), method)
    assert f_measure(found, TRUTH) > 88
    assert not facts["flags"] and facts["doubt"] < 0.5


@pytest.mark.parametrize("method", ["auto", "fair"])
def test_a_passage_of_it_is_kept_beside_black(method):
    black, red = (pages.only(pages.TEXT, part) for part in (pages.UPPER, pages.LOWER))
    found = gpubin.binarize(pages.scan((black, 25), (red, RED), paper=GREEN), method)
    assert min(f_measure(found[part], TRUTH[part]) for part in (pages.UPPER, pages.LOWER)) > 85


@pytest.mark.parametrize("top", range(400, 550, 30))
def test_three_lines_are_found_wherever_they_lie_on_a_large_page(top):
    page = np.tile(np.uint8(GREEN), (3508, 2480, 1))
    page[top : top + 215, 200:2040] = np.tile(PAGE[pages.UPPER], (1, 2, 1))
    assert colour.find(page, to_grey(page))


def test_the_grey_result_shows_it():
    assert f_measure(gpubin.enhance(PAGE, "auto") < 128, TRUTH) > 80


def test_a_highlighter_on_such_a_page_does_not_black_out_its_words():
    black, yellow = (pages.only(pages.TEXT, part) for part in (pages.UPPER, pages.LOWER))
    page = pages.scan(
        (pages.box((85, 145), (30, 800)), (250, 235, 20)), (black, 30), (yellow, (230, 215, 90)), paper=240
    )
    assert colour.find(page, to_grey(page))
    assert f_measure(gpubin.binarize(page)[85:145], TRUTH[85:145]) > 85


@pytest.mark.parametrize(
    "make",
    [
        lambda: pages.scan((pages.TEXT, 30), paper=(240, 220, 60)),
        lambda: pages.scan((pages.TEXT, (200, 40, 40))),
        lambda: pages.scan(*((pages.box((top, top + 30), (40, 600)), (250, 240, 60)) for top in range(20, 400, 90))),
        lambda: np.random.default_rng(0).normal(GREEN, 15, (*pages.SHAPE, 3)).clip(0, 255).astype(np.uint8),
        lambda: PAGE[:20, :20],
    ],
    ids=["yellow paper", "red ink", "bands", "colour noise", "tiny"],
)
def test_other_pages_keep_their_luminance(make):
    prepared = prepare(page := make(), [])
    assert np.array_equal(prepared.grey, to_grey(page))
    assert not prepared.chosen


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_no_real_page_is_changed():
    scans = (page.pixels() for page in whole_pages(everything=True))
    assert [colour.find(scan, to_grey(scan)) for scan in scans] == [None] * 56


def test_the_record_says_so(tmp_path):
    Image.fromarray(PAGE).save(tmp_path / "a.png")
    support.gpubin("run", "a.png", "-o", "out", "--method", "otsu", cwd=tmp_path)
    (line,) = support.record_of(tmp_path / "out")
    assert line["pages"][0]["chosen"]["colour_darkened"] == pytest.approx(0.4 * 146, abs=3)


def test_a_page_that_is_on_the_device_is_read_alike():
    import cupy

    assert np.array_equal(gpubin.binarize(cupy.asarray(PAGE), "otsu", "cuda").get(), gpubin.binarize(PAGE, "otsu"))
