import numpy as np
import pytest
from scipy import ndimage

import gpubin
from bench import photographs as bench
from bench.doubt import facts_of
from gpubin.methods.auto import photographs
from tests import pages
from tests.support import require

PRINT = np.s_[20:70, 15:85]
NO, UNSURE, YES = 0, 50, 200


def cells(ground=None, part=PRINT):
    """Grey levels, the belief in a picture, and ink. The network has marked a fifth of the photograph."""
    tones = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((100, 100)), 5)
    grey, belief = np.uint8((125 + 45 * tones / tones.std()).clip(40, 210)), np.full((100, 100), UNSURE, np.uint8)
    belief[30:70, 25:75] = YES
    if ground is not None:
        photo, grey[...] = grey[part].copy(), ground
        grey[part] = photo
    return grey, belief, np.zeros((100, 100))


def find(grey, belief, ink, marked=False):
    return photographs.find((belief == YES) & marked, grey, belief, ink)


def test_a_photograph_that_fills_the_scan_is_found_whole():
    assert find(*cells()).all()


@pytest.mark.parametrize("ground", [10, 240])
def test_a_print_is_found_without_its_bed_or_mount(ground):
    found = find(*cells(ground))
    assert found[PRINT].all()
    assert found.sum() == found[PRINT].size


def test_nor_with_a_mount_that_lies_on_a_bed():
    grey, belief, ink = cells(240)
    found = find(np.pad(grey, 10, constant_values=10), np.pad(belief, 10), np.pad(ink, 10))
    assert found[10:-10, 10:-10][PRINT].all()
    assert found.sum() == found[PRINT].size


@pytest.mark.parametrize("kind", ["writing", "caption", "caption on its side", "no belief", "torn leaf on a mount"])
def test_what_is_not_judged_whole(kind):
    grey, belief, ink = cells()
    written = {"writing": np.s_[:30:7], "caption": np.s_[90:93, 40:60], "caption on its side": np.s_[40:60, 90:93]}
    if kind in written:
        belief[written[kind]], ink[written[kind]] = 15 if kind == "writing" else NO, 0.3
    elif kind == "no belief":
        belief[...] = UNSURE
    else:
        grey = np.where(grey > 125, np.uint8(240), np.uint8(110))
    assert not find(grey, belief, ink).any()


def test_a_dark_leaf_with_a_ragged_edge_is_no_print():
    grey, belief, ink = cells(240, np.s_[5:95, 5:95])
    for bite in range(5, 95, 12):
        grey[bite : bite + 5, 5:9] = grey[5:9, bite : bite + 5] = grey[bite : bite + 5, 91:] = 240
    assert not find(grey, belief, ink).any()


def test_a_faded_one_needs_to_be_marked_in_part():
    grey, belief, ink = cells()
    belief[:30, 25:75] = YES
    assert not find(grey // 5 + 170, belief, ink).any()
    assert find(grey // 5 + 170, belief, ink, marked=True).all()


@pytest.mark.parametrize("turns", range(4))
def test_a_plate_that_faces_a_text_is_found_up_to_its_edge(turns):
    text = np.full((100, 90), 235, np.uint8), np.full((100, 90), NO, np.uint8), np.zeros((100, 90))
    text[2][10:90:3, 10:80] = 0.3
    found = find(*(np.rot90(np.hstack(pair), turns).copy() for pair in zip(text, cells(), strict=True)), marked=True)
    assert np.array_equal(np.rot90(found, -turns), np.indices((100, 190))[1] >= 90)


def test_the_margins_of_a_picture_over_text_stay_white():
    grey, belief, ink = cells(np.linspace(205, 250, 100), np.s_[8:55, 8:92])
    belief[...] = NO
    belief[8:55, 8:92], ink[60:92:3, 8:92] = YES, 0.3
    assert not find(grey, belief, ink, marked=True).any()


def test_the_unevenly_lit_margin_of_a_picture_that_was_found_stays_white():
    grey, belief, ink = cells(np.linspace(195, 240, 100))
    belief[PRINT] = YES
    assert not find(grey, belief, ink, marked=True).any()


def landscape():
    """With a wide, even sky, which passes for paper."""
    page, _, part = pages.photograph()
    sky = np.linspace(205, 150, 350)[:, None, None] * np.ones((1, 800, 3))
    return np.vstack([sky.astype(np.uint8), page[part]])


@pytest.mark.parametrize("layout", list(bench.LAYOUTS)[:3])
def test_a_page_that_is_only_a_photograph_keeps_its_tones(layout):
    page, part = bench.scanned(landscape(), bench.LAYOUTS[layout], in_colour=False)
    black, facts = facts_of(page, "auto")
    assert bench.likeness(page[part], black[part]) > 0.97
    assert facts["flags"] == ["has pictures"]
    assert 0.3 <= facts["doubt"] < 0.5
    assert black.sum() - black[part].sum() < 0.02 * black[part].size
    assert np.corrcoef(gpubin.enhance(page, "auto")[part].ravel(), page[part][..., 1].ravel())[0, 1] > 0.97


def test_the_dark_edge_of_a_photograph_is_kept_and_is_not_recorded_as_border():
    photo = landscape()
    photo[-90:] //= 8
    black, facts = facts_of(bench.scanned(photo, bench.LAYOUTS["the whole scan"], in_colour=False)[0], "auto")
    assert black[-150:].mean() > 0.9
    assert facts["border"] == 0


def test_the_negative_of_a_picture_with_a_caption_is_still_turned_round():
    page = np.vstack([pages.scan((pages.TEXT, 30)), pages.photograph()[0]])
    assert np.array_equal(gpubin.binarize(~page), gpubin.binarize(page))


@pytest.mark.slow
@pytest.mark.parametrize("layout", list(bench.LAYOUTS)[:2])
def test_real_photographs_are_neither_erased_nor_turned_round(layout):
    require(bench.PHOTOGRAPHS.is_dir(), "Debian's tuxpaint-data")
    scores = bench.scores("auto", bench.photographs(), bench.LAYOUTS[layout])
    assert (scores < bench.LOST_BELOW).sum() <= 3
