import numpy as np
import pytest
import skimage.data

import gpubin
from bench import photographs as bench
from bench.doubt import facts_of
from tests import pages
from tests.support import require


def landscape():
    """With a wide, even sky, which passes for paper."""
    return np.dstack([skimage.data.camera()] * 3)


@pytest.mark.parametrize("layout", list(bench.LAYOUTS)[:3])
def test_a_page_that_is_only_a_photograph_keeps_its_tones(layout):
    page, part = bench.scanned(landscape(), bench.LAYOUTS[layout], in_colour=False)
    black, facts = facts_of(page, "auto")
    assert bench.likeness(page[part], black[part]) > 0.97
    assert facts["flags"] == ["has pictures"]
    assert facts["doubt"] < 0.3
    assert black.sum() - black[part].sum() < 0.02 * black[part].size
    assert np.corrcoef(gpubin.enhance(page, "auto")[part].ravel(), page[part][..., 1].ravel())[0, 1] > 0.97


def test_the_dark_edge_of_a_photograph_is_kept_and_is_not_recorded_as_border():
    photo = landscape()
    photo[-200:] = photo[-200:] * np.linspace(1, -0.4, 200).clip(0.1)[:, None, None]
    black, facts = facts_of(bench.scanned(photo, bench.LAYOUTS["the whole scan"], in_colour=False)[0], "auto")
    assert black[-150:].mean() > 0.9
    assert facts["border"] == 0


def test_the_negative_of_a_picture_with_a_caption_is_turned_round_or_doubted():
    page = np.vstack([pages.scan((pages.TEXT, 30)), pages.photograph()[0]])
    result = gpubin.process(~page)
    assert np.array_equal(result.ink, gpubin.binarize(page)) or result.doubt >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("layout", list(bench.LAYOUTS)[:2])
def test_real_photographs_are_neither_erased_nor_turned_round(layout):
    require(bench.PHOTOGRAPHS.is_dir(), "Debian's tuxpaint-data")
    scores = bench.scores("auto", bench.photographs(), bench.LAYOUTS[layout])
    assert (scores < bench.LOST_BELOW).sum() <= 1
