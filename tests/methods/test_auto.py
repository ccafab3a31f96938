import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import gpubin
from bench.pages import whole_pages
from bench.robustness import mirrored
from gpubin.backends import cpu
from gpubin.methods.auto import network
from gpubin.methods.auto.evidence import Evidence
from gpubin.steps.page import Page
from tests import pages
from tests.support import degraded, read_ink, real_pages, text_page
from training.labelled import SETS
from training.splits import VALIDATION, VALIDATION_SETS, f_measure, set_aside


@pytest.mark.parametrize(
    ("name", "mean", "least"), [("phibd", 92, 75), ("smadi_faint", 80, 55), ("noisyoffice", 89, 79)]
)
@pytest.mark.slow
def test_collections_that_it_never_trained_on(data, name, mean, least):
    assert name in VALIDATION_SETS and name not in SETS
    scores = [f_measure(gpubin.binarize(page), truth) for page, truth in real_pages(data, name, mode="RGB")]
    assert np.mean(scores) >= mean
    assert min(scores) >= least


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dibco2010", "monk_cuper_2"])
def test_a_hand_that_leans_left_is_not_taken_for_show_through(data, name):
    """Weights that take it so score under 75 on both."""
    file = f"{VALIDATION[name][0]}.png"
    page = np.asarray(Image.open(data / name / "images" / file).convert("RGB"))
    assert mirrored(page, read_ink(data / name / "gt" / file)) > 85


def test_a_document_is_set_aside_whole():
    names = [f"{book}_1900_{page}" for book in "abcdef" for page in (2, 3)]
    assert sorted(set_aside(names)) == ["a_1900_2", "a_1900_3", "d_1900_2", "d_1900_3"]


def test_tiles_leave_no_seams(monkeypatch):
    evidence = Evidence.gather(cpu, Page(np.tile(degraded()[0][:, :701, 1], (2, 2))))
    whole = network.beliefs(cpu, model := network.model_at(""), evidence)
    monkeypatch.setattr(network, "_TILE", 400)
    for tiled, expected in zip(network.beliefs(cpu, model, evidence), whole, strict=True):
        assert np.abs(tiled.astype(int) - expected).max() <= 1


@pytest.mark.parametrize("dark", [False, True])
def test_a_photograph_is_dithered_and_its_caption_is_not(dark):
    page, caption, part = pages.photograph(dark)
    ink = gpubin.binarize(page)
    tones = (ndimage.uniform_filter(plane[part].astype(float), 8).ravel() for plane in (page[..., 1], ~ink))
    assert np.corrcoef(*tones)[0, 1] > 0.95
    assert f_measure(ink[395:], caption[395:]) > 85


@pytest.mark.slow
def test_the_backends_agree_on_a_page_with_a_picture(backend):
    page, _, part = pages.photograph(dark=True)
    differ = gpubin.binarize(page, "auto", backend.NAME) != gpubin.binarize(page, "auto", "cpu")
    assert differ[part].mean() < 0.01
    assert differ[395:].mean() < 0.001


def test_the_margin_of_a_dark_leaf_on_a_white_lid_is_no_picture():
    leaf = pages.box((0, 400), (0, 700))
    page = pages.scan((leaf, (112, 76, 50)), (pages.only(pages.TEXT, pages.UPPER) * leaf, 25), paper=250)
    assert gpubin.binarize(page)[230:390, :690].mean() < 0.005


@pytest.mark.parametrize("ink", [195, 210])
@pytest.mark.parametrize("keep_border", [False, True])
@pytest.mark.parametrize(("bed", "noise"), [(20, 4), (2, 4)])
def test_pale_writing_is_kept_on_a_noisy_black_bed(ink, keep_border, bed, noise):
    """Against its own level, the bed's noise is darker than the writing."""
    scan = np.random.default_rng(0).normal(bed, noise, (600, 1040, 1)).clip(0, 255).astype(np.uint8).repeat(3, 2)
    leaf = np.s_[60:-60, 60:-60]
    scan[leaf] = pages.scan((pages.TEXT, ink))
    found = gpubin.binarize(scan, keep_border=keep_border)
    assert f_measure(found[leaf][10:-10, 10:-10], pages.TEXT[10:-10, 10:-10] > 0.5) > 80
    assert found[:50].mean() == pytest.approx(int(keep_border), abs=0.02)
    grey = gpubin.enhance(scan, "auto", keep_border=keep_border)[leaf]
    assert np.median(grey[pages.TEXT > 0.9]) < (240 if keep_border else 170)


def test_soft_pale_page_numbers_are_kept_though_nothing_is_near_them():
    sheet = Image.new("L", pages.SHAPE[::-1])
    for left, word in ((60, "17"), (400, "A.3")):
        ImageDraw.Draw(sheet).text((left, 400), word, 255, ImageFont.load_default(36))
    cover = np.asarray(sheet) / 255
    page = pages.scan((pages.only(pages.TEXT, np.s_[:150]), 30), (ndimage.gaussian_filter(cover, 1.5), 165))
    assert gpubin.binarize(page)[cover > 0.5].mean() > 0.9


@pytest.mark.parametrize("colour", [(225, 200, 40), (230, 215, 90), (150, 220, 230), (160, 220, 140)])
def test_a_bright_ink_that_is_hardly_darker_than_the_paper_is_kept_beside_black(colour):
    page, truth, part = pages.second_ink(colour)
    assert f_measure(gpubin.binarize(page)[part], truth[part]) > 80


def test_pale_blue_ruling_is_paper_and_grey_rules_are_ink():
    lines = np.zeros(pages.SHAPE, np.float32)
    lines[20::60] = lines[21::60] = 1
    bare = (lines > 0) & ~ndimage.binary_dilation(pages.TEXT > 0, iterations=2)
    blue, grey = (gpubin.binarize(pages.scan((lines, colour), (pages.TEXT, 30))) for colour in ((170, 200, 225), 170))
    assert blue[bare].mean() < 0.04
    assert blue[pages.TEXT > 0.5].mean() > 0.99
    assert (grey[20::60] | grey[21::60])[bare[20::60] & bare[21::60]].mean() > 0.95


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_a_real_pencil_note_under_black_print_is_kept():
    """The page is one that it trained on."""
    (page,) = (each.pixels() for each in whole_pages(everything=True) if each.name == "sbb-AyrmThes_877641137_0020")
    assert gpubin.binarize(page)[2020:2200, 80:1250].sum() > 7000


def test_pictures_can_be_switched_off():
    page, _, part = pages.photograph()
    changes = [np.diff(gpubin.binarize(page, pictures=on)[part]).mean() for on in (True, False)]
    assert changes[0] > 0.3 > 0.1 > changes[1]


def test_small_print_keeps_its_weight():
    page, truth, _ = pages.small_print()
    ink = gpubin.binarize(page)
    assert 0.8 < ink.sum() / truth.sum() < 1.3
    assert f_measure(ink, truth) > 80


def test_a_hairline_is_whole_where_it_passes_from_row_to_row():
    page, bands = pages.staves()
    ink = gpubin.binarize(page)
    assert bands.max() == 10
    for number in range(1, 11):
        widths = (ink & (bands == number))[:, 45:875].sum(axis=0)
        assert (widths > 0).mean() > 0.99
        assert widths.mean() < 1.6


def test_a_negative_comes_out_dark_on_white(caplog):
    page = pages.scan((pages.TEXT, 30))
    assert np.array_equal(gpubin.binarize(~page), gpubin.binarize(page))
    assert np.array_equal(gpubin.enhance(~page, "auto"), gpubin.enhance(page, "auto"))
    assert not caplog.text
    gpubin.binarize(~page, negatives=False)
    assert "--invert" in caplog.text


def test_the_grey_result_has_white_paper_soft_edges_and_no_border(backend):
    page, truth = (
        np.pad(part, 40, constant_values=10 * (part.dtype != bool))
        for part in (degraded()[0][:200, :500, 1], degraded()[1][:200, :500])
    )
    grey = gpubin.enhance(page, "auto", backend.NAME)
    paper = grey[~ndimage.binary_dilation(truth, iterations=6)]
    # Show-through that is not certainly such stays pale.
    assert ((paper == 255).mean() > 0.94, (paper > 128).mean() > 0.995) == (True, True)
    assert np.median(grey[ndimage.binary_erosion(truth)]) < 70
    assert ((grey > 80) & (grey < 220)).sum() > 0.3 * truth.sum()


def test_the_grey_result_keeps_a_photographs_tones_and_a_headlines_black():
    page, _, part = pages.photograph()
    assert np.corrcoef(gpubin.enhance(page, "auto")[part].ravel(), page[part][..., 1].ravel())[0, 1] > 0.95
    page, truth, _ = pages.headline()
    assert np.quantile(gpubin.enhance(page, "auto")[ndimage.binary_erosion(truth, iterations=4)], 0.98) < 60


def test_sensitivity_orders_the_results():
    low, usual, high = (gpubin.binarize(degraded()[0], sensitivity=value) for value in (0.2, 0.5, 0.8))
    assert not (low & ~usual).any()
    assert not (usual & ~high).any()
    assert low.sum() < usual.sum() < high.sum()


@pytest.mark.parametrize("scale", [5, 12])
def test_very_thick_soft_strokes(backend, scale):
    page, truth = (part[20:70, 20:110] for part in text_page(noise=2, size=40))
    page, truth = (
        np.asarray(Image.fromarray(part).resize((90 * scale, 50 * scale), Image.Resampling.BICUBIC))
        for part in (page, truth)
    )
    # The largest letters may be kept as a picture, in dots.
    ink = ndimage.uniform_filter(np.float32(gpubin.binarize(page, "auto", backend.NAME)), 8) > 0.5
    assert f_measure(ink, truth) > 85


def test_the_weights_are_small_and_hold_no_pickle():
    assert network.WEIGHTS.stat().st_size < 2_000_000
    with np.load(network.WEIGHTS, allow_pickle=False) as arrays:
        assert {arrays[name].dtype for name in arrays.files if name != "about"} == {np.dtype(np.float16)}


def test_a_solid_shape_stays_and_does_not_cost_the_page_its_small_print(backend):
    page, truth = (np.pad(part, ((0, 260), (0, 60)), mode="edge") for part in text_page(size=16))
    lines = len(page) - 260
    page[-240:-20, 20:-20], truth[-240:-20, 20:-20] = 60, True
    noisy = (page + np.random.default_rng(0).normal(0, 7, page.shape)).astype(np.uint8)
    ink = gpubin.binarize(noisy, "auto", backend.NAME)
    assert f_measure(ink[lines:], truth[lines:]) > 97
    assert f_measure(ink[:lines], truth[:lines]) > 75


def test_writing_in_a_blot_stays_readable():
    page, truth = text_page(noise=2)
    page[15:-15, 100:250] = 0.5 * page[15:-15, 100:250]
    assert f_measure(gpubin.binarize(page)[25:-25, 110:240], truth[25:-25, 110:240]) > 75


def test_faint_noisy_print_is_kept_and_show_through_as_dark_is_not():
    page, truth = text_page(205, 191, noise=3)
    assert f_measure(gpubin.binarize(page), truth) > 70
    assert gpubin.binarize(pages.scan(pages.show_through(depth=0.08))).mean() < 0.002
