import numpy as np
import pytest
from scipy import ndimage

from gpubin.backends import cpu
from gpubin.steps import doubt, shortfall
from gpubin.steps.page import Notes


def signs_of(backend, grey, belief, **found):
    grey, result, belief = map(backend.upload, (grey, belief > 127, belief))
    cell, view = doubt.look(backend, grey, result)
    return shortfall.belief_signs(backend, grey, view, cell, Notes(belief=belief, **found))


def bars(width, shape=(203, 301)):
    """Upright, sure and black, in every 16 columns."""
    return np.tile(np.uint8(255) * ((np.arange(shape[1]) - 8 + width // 2) % 16 < width), (shape[0], 1))


def test_a_sure_result_that_follows_its_scan_shows_no_sign(backend):
    assert signs_of(backend, ~bars(4), bars(4)) == (0, 0, 0)


@pytest.mark.parametrize(("in_a_picture", "share"), [(False, 1 / 6), (True, 0)])
def test_unsure_ink_does_not_count_in_a_picture(backend, in_a_picture, share):
    belief, cells = np.zeros((96, 96), np.uint8), np.zeros((12, 12), bool)
    belief[15:30], belief[60] = 255, 128
    cells[7] = in_a_picture
    assert signs_of(backend, ~belief, belief, pictures=(cells, 8))[:2] == pytest.approx((share, share))


@pytest.mark.parametrize(("row", "weak"), [(30, 0), (60, 1 / 6)])
def test_unsure_ink_is_weak_only_away_from_sure_ink(backend, row, weak):
    belief = np.zeros((96, 96), np.uint8)
    belief[15:30], belief[row] = 255, 140
    assert signs_of(backend, ~belief, belief)[:2] == pytest.approx((1 / 6, weak))


@pytest.mark.parametrize(("drawn", "fringe"), [(6, 0), (4, 0.5), (2, 2)])
def test_strokes_that_are_drawn_too_thin_leave_a_fringe(backend, drawn, fringe):
    scan = ndimage.gaussian_filter(~bars(6), 0.6)
    assert signs_of(backend, scan, bars(drawn)).fringe == pytest.approx(fringe, rel=0.1)


def test_no_fringe_is_sought_in_a_picture():
    belief, cells = np.hstack([bars(6, (200, 160)), bars(2, (200, 160))]), np.zeros((25, 40), bool)
    cells[:, 20:] = True
    scan = ~bars(6, belief.shape)
    assert signs_of(cpu, scan, belief, pictures=(cells, 8)).fringe == 0 < signs_of(cpu, scan, belief).fringe


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (39, 41), (40, 40), (41, 5000)])
def test_a_page_smaller_than_a_sample(shape):
    belief = np.full(shape, 255, np.uint8)
    assert signs_of(cpu, ~belief, belief) == (0, 0, 0)


def test_weak_marks_make_a_page_worth_a_look_where_as_much_unsure_edge_does_not():
    def facts(unsure):
        belief = np.maximum(bars(4), unsure // 255 * 140)
        return doubt.assess(cpu, (belief < 128) * np.uint8(255), belief > 127, Notes(belief=belief))

    assert doubt.worth_a_look(facts(np.roll(bars(1), 8, axis=1)))
    assert not doubt.worth_a_look(facts(bars(5)))
