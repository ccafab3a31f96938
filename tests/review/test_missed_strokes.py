import json

import numpy as np
import pytest
from scipy import ndimage

from bench.doubt import facts_of, lost_ink
from gpubin.backends import cpu
from gpubin.io.pixels import to_grey
from gpubin.steps import doubt, pale_marks
from gpubin.steps.page import Notes
from tests import pages

TWO_LINES = pages.only(pages.TEXT, np.s_[150:272])


def missed(backend, grey, ink):
    grey, ink = backend.upload(grey), backend.upload(ink)
    return pale_marks.in_strokes(backend, grey, ink, doubt.look(backend, grey, ink))[0]


def fading(palest, cover=pages.TEXT):
    """As from a pen that is pressed only now and then."""
    pressure = np.where(np.arange(pages.SHAPE[1]) % 48 < 20, 1, palest)
    return to_grey(pages.scan((cover * pressure, 40)))


@pytest.mark.parametrize("method", ["otsu", "recursive-otsu"])
@pytest.mark.parametrize(("palest", "lost"), [(1, False), (0.28, True)])
def test_a_result_that_keeps_only_the_dark_parts_of_its_strokes_is_worth_a_look(method, palest, lost):
    ink, facts = facts_of(fading(palest), method)
    assert (ink[pages.TEXT > 0.5].mean() < 0.7) == lost
    assert (facts["flags"], doubt.worth_a_look(facts)) == (["pale marks left out"] * lost, lost)


def test_a_black_frame_that_is_kept_does_not_hide_what_a_few_lines_have_lost():
    page = np.pad(np.pad(fading(0.35, TWO_LINES), 500, constant_values=225), 40, constant_values=8)
    ink, facts = facts_of(page, "otsu")
    assert ink[:40].all()
    assert missed(cpu, page, ink) > 0.15
    left, top, width, height = json.loads(json.dumps(facts["marks"]))[-1]
    assert TWO_LINES[top + height // 2 - 556 :, left + width // 2 - 556 :][:32, :32].any()


def test_show_through_that_was_removed_is_not_missed():
    page = to_grey(pages.scan(pages.show_through(), (pages.TEXT, 30)))
    assert doubt.assess(cpu, page, pages.TEXT > 0.5, Notes())["doubt"] < 0.3


def test_the_grain_of_a_nearly_empty_page_does_not_add_up_to_lost_writing():
    page, truth = np.pad(to_grey(pages.scan((TWO_LINES, 110))), 800, constant_values=225), np.pad(TWO_LINES > 0.5, 800)
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 24, page.shape), 1)
    assert missed(cpu, (page + grain).clip(0, 255).astype(np.uint8), truth) < 0.1


def test_a_grey_result_that_keeps_its_pale_strokes_pale_has_missed_none():
    assert doubt.assess(cpu, fading(0.28), fading(0.28), Notes())["flags"] == []


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (39, 41), (41, 5000)])
def test_a_page_smaller_than_a_sample(shape, monkeypatch):
    monkeypatch.setattr(pale_marks, "_has_white_marks", lambda view: True)
    ink = np.broadcast_to(np.arange(shape[1]) % 16 < 4, shape).copy()
    assert missed(cpu, ~ink * np.uint8(255), ink) < 0.05


def test_every_backend_misses_the_same(backend):
    grey = fading(0.28)[100:170, 40:200].copy()
    assert missed(backend, grey, grey < 128) == pytest.approx(missed(cpu, grey, grey < 128), rel=0.01)
    assert missed(cpu, grey, grey < 128) > 0.15


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_most_real_results_that_lack_much_of_their_ink_are_worth_a_look():
    found = lost_ink(["recursive-otsu", "otsu", "sauvola", "tv-nlm"])
    assert found["lacking and worth a look"] > found["lack 30% of their ink"] / 2 > 5
    assert found["good but worth a look"] <= 0.05 * found["score over 90"]
