import numpy as np
import pytest
from scipy import ndimage

from bench.doubt import rating_of
from gpubin.checking import samples, shortfall


def signs_of(grey, belief, pictures=None):
    return shortfall.belief_signs(samples.draw(grey, belief, pictures))


def worth_a_look(facts):
    return facts["doubt"] >= 0.5


def bars(width, shape=(203, 301)):
    """Upright, sure and black, in every 16 columns."""
    return np.tile(np.uint8(255) * ((np.arange(shape[1]) - 8 + width // 2) % 16 < width), (shape[0], 1))


def test_a_sure_result_that_follows_its_scan_shows_no_sign():
    assert signs_of(~bars(4), bars(4)) == (0, 0, 0)


@pytest.mark.parametrize(("in_a_picture", "share"), [(False, 1 / 16), (True, 0)])
def test_unsure_ink_does_not_count_in_a_picture(in_a_picture, share):
    belief, cells = np.zeros((256, 96), np.uint8), np.zeros((32, 12), bool)
    belief[15:30], belief[220] = 255, 128
    cells[22:] = in_a_picture
    assert signs_of(~belief, belief, cells)[:2] == pytest.approx((share, share), rel=0.05)


@pytest.mark.parametrize(("row", "weak"), [(30, 0), (60, 1 / 16)])
def test_unsure_ink_is_weak_only_away_from_sure_ink(row, weak):
    belief = np.zeros((96, 96), np.uint8)
    belief[15:30], belief[row] = 255, 140
    assert signs_of(~belief, belief)[:2] == pytest.approx((1 / 16, weak), rel=0.05)


@pytest.mark.parametrize(("width", "half_tones"), [(4, 0.5), (8, 0.25)])
def test_half_tones_on_the_edges_are_a_greater_share_of_thinner_strokes(width, half_tones):
    scan = np.where(bars(width + 2) > bars(width), np.uint8(128), ~bars(width))
    assert signs_of(scan, bars(width)).half_tones == pytest.approx(half_tones, rel=0.1)


def test_the_same_unsure_ink_costs_more_on_a_softer_scan():
    belief = np.maximum(bars(4), np.roll(bars(1), 8, axis=1) // 255 * 100)
    scans = (ndimage.gaussian_filter(~bars(4), blur) for blur in (0, 2))
    crisp, soft = (rating_of(scan, belief > 127, belief)["doubt"] for scan in scans)
    assert 0 < 2 * crisp < soft


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (39, 41), (40, 40), (41, 5000)])
def test_a_page_smaller_than_a_sample(shape):
    belief = np.full(shape, 255, np.uint8)
    assert signs_of(~belief, belief) == (0, 0, 0)


def test_weak_marks_make_a_page_worth_a_look_where_as_much_unsure_edge_does_not():
    def facts(unsure):
        belief = np.maximum(bars(4), unsure // 255 * 140)
        return rating_of((belief < 128) * np.uint8(255), belief > 127, belief)

    assert worth_a_look(facts(np.roll(bars(1), 8, axis=1)))
    assert not worth_a_look(facts(bars(5)))


def test_samples_find_a_small_unsure_part_of_a_large_page():
    belief = bars(4, (2001, 3003))
    belief[900:1100, 500:900] //= 255
    belief[900:1100, 500:900] *= 140
    assert signs_of(~belief, belief).weak == pytest.approx((belief == 140).sum() / (belief > 127).sum(), rel=0.15)


def test_ink_that_only_a_raised_sensitivity_keeps_is_worth_a_look():
    belief = bars(4) // 255 * 110
    assert worth_a_look(rating_of(~bars(4), belief > 96, belief))
