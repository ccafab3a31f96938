"""Large, soft writing on papyrus or palm leaf is neither a picture nor show-through."""

import numpy as np
import pytest
from scipy import ndimage

from bench.doubt import facts_of
from bench.pages import whole_pages
from bench.robustness import on_a_dark_leaf
from gpubin.checking.flags import PICTURES
from tests import pages


@pytest.mark.parametrize(("zoom", "ink", "blur"), [(1, 120, 2.5), (1, 170, 1.5), (2, 120, 2.5), (3, 60, 2.5)])
def test_on_a_torn_and_fibrous_leaf(zoom, ink, blur):
    cover = ndimage.zoom(pages.TEXT, zoom, order=1)[: pages.SHAPE[0], : pages.SHAPE[1]]
    assert on_a_dark_leaf(pages.scan((cover, ink), blur=blur), cover > 0.5) > 75


@pytest.mark.usefixtures("data")
def test_each_line_of_a_real_palm_leaf_is_there_from_end_to_end():
    """The leaf is one that it trained on."""
    page = next(page for page in whole_pages(everything=True) if "Bangli" in page.name)
    ink, facts = facts_of(page.pixels(), "auto")
    assert PICTURES not in facts["flags"]
    for rows in (np.s_[75:125], np.s_[175:235], np.s_[270:330], np.s_[375:435]):
        written = ndimage.maximum_filter1d(ink[rows, 250:2400].any(axis=0), 60)
        assert written.mean() > 0.9
        assert ink[rows, 250:2400].mean() < 0.3
