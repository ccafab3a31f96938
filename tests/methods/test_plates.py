import numpy as np
import pytest
from scipy import ndimage

import gpubin
from bench.common import f_measure
from gpubin.methods.auto.plates import with_whole_plates, without_clearings
from tests import pages

PAPER = 220
PLATE, LOWER_HALF = np.s_[20:80, 20:80], np.s_[50:80, 20:80]


def half_marked():
    """Cells: what is marked, the grey levels, and the ink."""
    marked, grey = np.zeros((100, 100), bool), np.full((100, 100), PAPER + 5, np.uint8)
    grey[PLATE] = 200
    marked[LOWER_HALF], grey[LOWER_HALF] = True, 90
    return marked, grey, np.zeros((100, 100))


def test_a_pale_sky_belongs_to_its_picture():
    marked, grey, ink = half_marked()
    whole = with_whole_plates(marked, grey, ink, PAPER)
    assert whole[PLATE].all()
    assert whole.sum() == whole[PLATE].size


def test_what_lies_between_two_marked_parts_does_too_though_a_stain_adjoins_it():
    marked, grey, ink = half_marked()
    marked[20:30, 20:80], grey[80:, 30:50] = True, 200
    whole = with_whole_plates(marked, grey, ink, PAPER)
    assert whole[PLATE].all()
    assert whole.sum() == whole[PLATE].size


@pytest.mark.parametrize("kind", ["tint with text", "frame", "dark leaf", "blot on a tint"])
def test_what_only_holds_a_picture_is_not_part_of_it(kind):
    marked, grey, ink = half_marked()
    if kind == "tint with text":
        ink[24:46:4, 24:76] = 0.3
    elif kind == "frame":
        grey[21:50, 21:79] = PAPER + 5
    elif kind == "dark leaf":
        marked[20:30, 20:80], grey[grey > 200] = True, 200
    else:
        marked[:, 30:] = False
    assert np.array_equal(with_whole_plates(marked, grey, ink, PAPER), marked)


@pytest.mark.parametrize("kind", ["wash", "bare paper", "writing", "corner"])
def test_a_bay_in_a_picture_belongs_to_it_if_it_is_a_wash(kind):
    marked, grey, ink = np.zeros((100, 100), bool), np.full((100, 100), 200, np.uint8), np.zeros((100, 100))
    bay = np.s_[20:65, 35 : 80 if kind == "corner" else 65]
    marked[PLATE], marked[bay] = True, False
    if kind == "bare paper":
        grey[bay] = PAPER + 5
    elif kind == "writing":
        ink[bay][::4] = 0.3
    expected = marked.copy()
    expected[bay] = kind == "wash"
    assert np.array_equal(with_whole_plates(marked, grey, ink, PAPER), expected)


@pytest.mark.parametrize("kind", ["writing", "sky", "black part", "unsure part"])
def test_what_a_picture_surrounds_belongs_to_it_unless_it_is_writing(kind):
    marked, belief, ink = np.ones((100, 100), bool), np.full((100, 100), 200, np.uint8), np.zeros((100, 100))
    belief[PLATE] = 30 if kind == "unsure part" else 0
    ink[PLATE][::4] = {"sky": 0, "black part": 1}.get(kind, 0.3)
    expected = marked.copy()
    expected[PLATE] = kind != "writing"
    assert np.array_equal(without_clearings(marked, belief, ink), expected)


@pytest.mark.parametrize(("noise", "grain"), [(4, 0), (14, 1.5)])
def test_a_leaf_on_a_black_mount_within_a_white_margin_is_read_as_writing(noise, grain):
    """The mount is no border, since it does not touch the scan's edge. With a coarse grain it passes for a picture."""
    mount = ndimage.gaussian_filter(np.random.default_rng(0).normal(25, noise, (720, 1160)), grain)
    mount = np.dstack([mount.clip(0, 255).astype(np.uint8)] * 3)
    mount[120:-120, 120:-120] = pages.scan((pages.TEXT, 195))
    found = gpubin.binarize(np.pad(mount, ((40, 40), (40, 40), (0, 0)), constant_values=255))
    assert f_measure(found[180:-180, 180:-180], pages.TEXT[20:-20, 20:-20] > 0.5) > 80


def test_the_even_sky_of_a_photograph_keeps_its_tone():
    page, _, part = pages.photograph()
    page = np.vstack([np.repeat(page[:1], 380, axis=0), page])
    page[30:410, part[1]] = 185 + np.random.default_rng(0).normal(0, 2, (380, 800, 1))
    ink = gpubin.binarize(page)
    assert 0.08 < ink[40:200, 70:850].mean() < 0.25
    assert not ink[:20].any()
