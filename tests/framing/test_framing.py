"""Cropping, levelling and splitting."""

import json

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import gpubin
from bench import framing as bench
from tests import pages, support
from training.splits import f_measure

ALL = ("--crop", "--deskew", "--split")


def slant(corners):
    (left, right) = np.array(corners[:2])
    return np.degrees(np.arctan2(*(right - left)[::-1]))


@pytest.mark.parametrize("degrees", [-9.5, -3, 0.4, 6])
@pytest.mark.parametrize("bed", [15, 252])
def test_a_turned_leaf_comes_back_level_and_whole(degrees, bed):
    leaf = pages.leaf()
    scan, corners = bench.turned(leaf, degrees, bed)
    result = gpubin.process(scan, "fair", crop=True, deskew=True)
    assert slant(result.corners) == pytest.approx(degrees, abs=0.2)
    assert np.abs(np.array(result.corners) - corners).max() < 0.04 * len(leaf)
    assert result.ink.sum() == pytest.approx(gpubin.binarize(leaf, "fair").sum(), rel=0.05)


def test_corners_lead_from_the_result_back_to_the_scan():
    scan, _ = bench.turned(pages.leaf(), 5, 15)
    result = gpubin.process(scan, "fair", crop=True, deskew=True)
    height, width = result.ink.shape
    own = np.float32([(0, 0), (width, 0), (width, height), (0, height)])
    back = cv2.getPerspectiveTransform(own - 0.5, np.float32(result.corners) - 0.5)
    mapped = cv2.warpPerspective(np.float32(result.ink), back, scan.shape[1::-1]) > 0.5
    assert f_measure(mapped, gpubin.binarize(scan, "fair")) > 90


@pytest.mark.parametrize("make", [pages.leaf, lambda: pages.scan(), lambda: pages.photograph()[0][30:380, 60:860]])
def test_a_level_page_or_one_without_lines_is_not_resampled(make):
    page = make()
    assert np.array_equal(gpubin.process(page, "otsu", deskew=True).ink, gpubin.binarize(page, "otsu"))


def test_a_note_in_the_margin_is_not_cut():
    leaf = pages.leaf().copy()
    leaf[500:560, 4:90] = pages.scan((pages.TEXT, 30))[30:90, 40:126]
    scan, corners = bench.turned(leaf, 0, 15)
    assert gpubin.process(scan, "otsu", crop=True).corners[0][0] <= corners[0, 0] + 8


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (900, 3), (50, 50)])
def test_a_tiny_or_thin_scan_stays_whole(shape):
    (result,) = gpubin.process(np.full(shape, 200, np.uint8), "otsu", crop=True, deskew=True, split=True)
    assert result.ink.size > 0.8 * np.prod(shape)


def test_two_columns_are_one_page():
    """The gap between columns is narrower than the margins beside them."""
    written = np.flatnonzero((pages.leaf()[..., 1] < 100).any(axis=0))
    columns = np.hstack([pages.leaf()[:, : written[-1] + 30], pages.leaf()[:, written[0] - 30 :]])
    assert len(gpubin.process(bench.turned(columns, 0, 15)[0], "otsu", split=True)) == 1


def test_right_to_left_puts_the_right_page_first():
    usual, turned = (gpubin.process(pages.spread(), "otsu", split=True, right_to_left=way) for way in (False, True))
    assert [page.corners for page in usual] == [page.corners for page in turned[::-1]]
    assert usual[0].corners[1][0] == usual[1].corners[0][0] == pytest.approx(pages.spread().shape[1] / 2, rel=0.03)


@pytest.mark.slow
class TestSplitPagesInARun:
    @pytest.fixture
    def home(self, tmp_path):
        (tmp_path / "in").mkdir()
        for name, page in (("a", pages.leaf()), ("b", pages.spread()), ("c", pages.leaf()[::-1])):
            Image.fromarray(page).save(tmp_path / f"in/{name}.png", dpi=(150, 150))
        return tmp_path

    def run(self, home, out, *more):
        return support.gpubin("run", "in", "-o", out, "--method", "otsu", *ALL, *more, cwd=home).stderr

    def pick(self, home, *picks, status=0):
        (home / "picks.json").write_text(json.dumps({"version": 2, "picks": picks}))
        return support.gpubin("review", "out", "--apply", "picks.json", cwd=home, status=status).stderr

    def test_they_resume_and_are_listed_with_their_scan(self, home):
        self.run(home, "out")
        assert sorted(support.contents(home / "out")) == ["a.png", "b-1of2.png", "b-2of2.png", "c.png"]
        assert "4 skipped" in self.run(home, "out")
        (home / "out/b-2of2.png").unlink()
        assert "2 done, 2 skipped" in self.run(home, "out")
        listed = {
            page["output"]: page
            for page in json.loads(support.gpubin("review", "out", "--json", cwd=home).stdout)["pages"]
        }
        assert listed["b-1of2.png"]["input"] == listed["b-2of2.png"]["input"] == str(home / "in/b.png")
        assert listed["b-1of2.png"]["corners"][1][0] <= listed["b-2of2.png"]["corners"][0][0] + 2

    def test_pages_counts_scans_and_keeps_both_halves(self, home):
        self.run(home, "out/book.pdf")
        before = support.pages_in(home / "out/book.pdf")
        assert "1 page in" in self.run(home, "out/book.pdf", "--pages", 3, "--invert")
        after = support.pages_in(home / "out/book.pdf")
        assert list(map(np.array_equal, before, after)) == [True, True, True, False]

    def test_a_pick_is_for_one_half_and_can_join_the_two(self, home):
        self.run(home, "out/book.tif")
        before, box = support.pages_in(home / "out/book.tif"), [[1100, 50], [1500, 50], [1500, 350], [1100, 350]]
        self.pick(home, {"output": "book.tif", "page": 3, "corners": box})
        after = support.pages_in(home / "out/book.tif")
        assert (list(map(np.array_equal, before, after)), after[2].shape) == ([True, True, False, True], (300, 400))
        assert "4 skipped" in self.run(home, "out/book.tif")
        self.pick(home, {"output": "book.tif", "page": 2, "split": False, "crop": False, "deskew": False})
        assert [page.shape for page in support.pages_in(home / "out/book.tif")][1:] == [
            pages.spread().shape[:2],
            before[3].shape,
        ]

    def test_a_joined_spread_leaves_no_halves_behind(self, home):
        self.run(home, "out")
        self.pick(home, {"output": "b-2of2.png", "split": False})
        assert sorted(support.contents(home / "out")) == ["a.png", "b.png", "c.png", "gpubin-corrections.json"]
        crossed = [[0, 0], [9, 9], [9, 0], [0, 9]]
        assert "in that order" in self.pick(home, {"output": "a.png", "corners": crossed}, status=2)


def test_dpi_is_for_scans_that_state_none(tmp_path):
    page = Image.fromarray(support.text_page()[0])
    (tmp_path / "in").mkdir()
    page.save(tmp_path / "in/a.png")
    page.save(tmp_path / "in/b.png", dpi=(100, 100))
    run = ("run", "in", "-o", "book.pdf", "--method", "otsu")
    said = support.gpubin(*run, cwd=tmp_path).stderr
    assert ("a.png: it states no resolution" in said, "b.png: it states" in said) == (True, False)
    assert "resolution" not in support.gpubin(*run, "--dpi", 400, cwd=tmp_path).stderr
    assert [round(scan.dpi[0]) for scan in support.read_pages(tmp_path / "book.pdf")] == [400, 100]


@pytest.mark.parametrize("kind", ["png", "tiff"])
def test_a_masters_tags_are_carried_over(tmp_path, kind):
    xmp = support.xmp('dc:rights="Bibliothèque" exif:GPSLatitude="48,51.5N"')
    texts = {315: "Scanning room", 33432: "CC0", 270: "MS 12, f. 3", 272: "Model 9", 306: "2020:01:02 03:04:05"}
    extra = [(tag, "s", 0, text, True) for tag, text in texts.items() if tag not in (270, 306)] + [
        (700, 1, len(xmp), xmp, True)
    ]
    tifffile.imwrite(
        tmp_path / "a.tif",
        support.text_page()[0],
        description=texts[270],
        datetime=texts[306],
        metadata=None,
        extratags=extra,
    )
    for out in ("out", "again"):
        support.gpubin("run", "a.tif", "-o", out, "--format", kind, "--method", "otsu", cwd=tmp_path)
    assert support.contents(tmp_path / "out") == support.contents(tmp_path / "again")
    with Image.open(next((tmp_path / "out").glob("a.*"))) as result:
        found = list((result.text if isinstance(result, PngImagePlugin.PngImageFile) else result.getexif()).values())
        assert ("Bibliothèque" in result.info["xmp"].decode(), b"48,51" in result.info["xmp"]) == (True, False)
    assert {*list(texts.values())[:4], f"gpubin {gpubin.__version__}, method otsu"} <= set(found)


@pytest.mark.slow
def test_real_pages_are_neither_cut_nor_split_and_lose_their_bed(data):
    found = bench.leaves()
    assert (found["split"], found["worst cut"] <= 0.5, found["bed"] <= 0.4) == (0, True, True)


@pytest.mark.slow
def test_real_spreads_give_the_pages_in_their_names(data):
    paths = sorted((data / "spreads").glob("*.jpg"))
    counts = [len(gpubin.process(path, "otsu", crop=True, deskew=True, split=True)) for path in paths]
    assert counts == [1 + path.name.startswith("two") for path in paths] != []
