import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from bench.doubt import facts_of, lost_ink, measures, rating_of
from gpubin import binarize, review
from gpubin.backends import threads
from gpubin.reviewing import report
from gpubin.steps.planes import to_grey
from tests import pages
from tests.support import ROOT, contents, gpubin, make_book, make_scans, read_ink

CLEAN = pages.scan((pages.TEXT, 30))
RUN = ("run", "in", "-o", "out", "--method", "otsu")


def is_doubted(facts):
    return facts["doubt"] >= 0.5


def reviewed(home):
    return json.loads(gpubin("review", "out", "--json", cwd=home).stdout)


@pytest.mark.parametrize(
    ("make", "method", "flags", "worth_a_look"),
    [
        (lambda: CLEAN, "auto", [], False),
        (lambda: CLEAN, "fair", [], False),
        (lambda: pages.scan(), "fair", ["blank"], False),
        (lambda: ~CLEAN, "otsu", ["mostly black", "negative"], True),
        (lambda: pages.photograph()[0], "auto", ["has pictures"], False),
        (
            lambda: np.tile(np.asarray(Image.fromarray(CLEAN).reduce(6)), (6, 6, 1)),
            "sauvola",
            ["print too small"],
            None,
        ),
    ],
)
def test_flags(make, method, flags, worth_a_look):
    facts = facts_of(make(), method)[1]
    assert facts["flags"] == flags
    assert worth_a_look in (None, is_doubted(facts))


def test_the_shares_of_ink_and_of_border():
    framed = np.pad(CLEAN, ((120, 0), (0, 0), (0, 0)), constant_values=10)
    ink, facts = facts_of(framed, "fair")
    assert (facts["ink"], facts["border"]) == (pytest.approx(ink.mean(), abs=1e-3), pytest.approx(0.2, abs=0.01))


@pytest.mark.parametrize("picture", [False, True])
def test_what_is_blanked_out_is_found_and_marked(picture):
    page, _, part = pages.photograph() if picture else (CLEAN, None, np.s_[212:272])
    ink = binarize(page)
    ink[part] = False
    facts = rating_of(to_grey(page), ink)
    _, top, width, height = facts["left_out"][0]
    assert ("dark marks left out" in facts["flags"], facts["doubt"] > 0.9) == (True, True)
    assert width > 100
    assert 200 < top + height / 2 < 280 or picture


@pytest.mark.parametrize(("softness", "depth", "worth_a_look"), [(0.7, 1, True), (5, 1, True), (5, 0.3, False)])
def test_removed_blots_are_doubted_only_if_they_are_as_dark_as_ink(softness, depth, worth_a_look):
    page, ink, line = to_grey(CLEAN).copy(), binarize(CLEAN), np.s_[212:272]
    ink[line] = False
    spots = np.zeros(page[line].shape)
    spots[20:40] = np.arange(page.shape[1]) % 48 < 20
    spots = ndimage.gaussian_filter(spots, softness)
    page[line] = np.median(page) * (1 - depth * spots / spots.max())
    assert is_doubted(rating_of(page, ink)) == worth_a_look


def test_pale_writing_that_gave_way_to_a_dark_label_is_found():
    label, rest = pages.only(pages.TEXT, np.s_[:150]), pages.only(pages.TEXT, np.s_[150:])
    facts = rating_of(to_grey(pages.scan((label, 20), (rest, 185))), label > 0.5)
    assert (facts["flags"], is_doubted(facts)) == (["pale marks left out"], True)
    assert {top + height / 2 > 150 for _, top, _, height in facts["left_out"]} == {True}
    json.dumps(facts)


@pytest.mark.parametrize("name", ["01/p1", "06/p1", "07/p3"])
def test_real_show_through_is_not_taken_for_lost_writing(data, name):
    facts = facts_of(np.asarray(Image.open(data / f"volumes/{name}.jpg")), "auto")[1]
    assert (facts["flags"], is_doubted(facts)) == ([], False)


def test_a_network_that_is_sure_of_itself_does_not_lessen_that_doubt():
    label = pages.only(pages.TEXT, np.s_[:150]) > 0.5
    grey = to_grey(pages.scan((label, 20), (pages.only(pages.TEXT, np.s_[150:]), 185)))
    facts = rating_of(grey, label, belief=label * np.uint8(255))
    assert (facts["flags"], is_doubted(facts)) == (["pale marks left out"], True)


def test_a_stain_that_was_removed_is_not_taken_for_a_lost_picture():
    page, ink, gap = to_grey(CLEAN).copy(), binarize(CLEAN), np.s_[200:330]
    page[gap], ink[gap] = np.median(page), False
    stain = np.zeros(page.shape)
    stain[150:380, 200:600] = 0.45
    page = (page * (1 - ndimage.gaussian_filter(stain, 6))).astype(np.uint8)
    assert rating_of(page, ink)["flags"] == []


def test_memory_does_not_grow_with_the_cores(monkeypatch, tmp_path):
    in_hand, most = [], {"cpu": 0, None: 0}

    def look(folder, page, corrections, backend):
        in_hand.append(page)
        time.sleep(0.02)
        most[backend] = max(most[backend], len(in_hand))
        in_hand.remove(page)
        return {}

    make_book(tmp_path / "in/a.tif", 30, size=8)
    gpubin(*RUN, cwd=tmp_path)
    monkeypatch.setattr(report, "_details", look)
    with ThreadPoolExecutor(16) as pool, threads.limited_to(16):
        monkeypatch.setattr(threads, "_pool", lambda process: pool)
        review(tmp_path / "out", "cpu").save(tmp_path / "review.html", thumbnails=30, close_looks=6)
    assert most["cpu"] == 1
    assert 1 < most[None] <= 4


def test_json_lists_the_most_doubtful_first_and_the_failures(tmp_path):
    scans = make_scans(tmp_path / "in", 2)
    Image.fromarray(~CLEAN).save(scans / "negative.png")
    (scans / "empty.png").touch()
    assert "1 page deserves a look" in gpubin(*RUN, cwd=tmp_path, status=1).stderr.splitlines()[-1]
    (tmp_path / "out/001.png").unlink()
    review = reviewed(tmp_path)
    assert [(page["output"], page["page"]) for page in review["pages"]] == [("negative.png", 1), ("000.png", 1)]
    assert {page["output"]: page["reason"] for page in review["failed"]} == {
        "001.png": "the result is missing",
        "empty.png": "the file is empty",
    }
    assert (review["version"], (tmp_path / "review.html").exists()) == (1, False)


@pytest.mark.parametrize("moved", [False, True])
def test_a_folder_from_the_last_release(tmp_path, moved):
    shutil.copytree(ROOT / "tests/batch/record-v1-books", tmp_path, dirs_exist_ok=True)
    record = tmp_path / "out/gpubin-run.jsonl"
    if not moved:
        status = (tmp_path / "in/book.tif").stat()
        record.write_text(
            record.read_text()
            .replace("/archive/box-1", str(tmp_path / "in"))
            .replace(str(10**18), str(status.st_mtime_ns))
        )
    before = record.read_bytes()
    found = reviewed(tmp_path)["pages"]
    assert sorted((page["output"], page["page"]) for page in found) == [
        ("book-0001.png", 1),
        ("book-0002.png", 1),
        ("book.pdf", 1),
        ("book.pdf", 2),
    ]
    assert all(0.05 < page["ink"] < 0.3 and ("no longer at" in page.get("note", "")) == moved for page in found)
    gpubin("review", "out", "--close-looks", 0, cwd=tmp_path)
    assert record.read_bytes() == before


@pytest.mark.slow
class TestPicks:
    @pytest.fixture
    def home(self, tmp_path):
        make_scans(tmp_path / "in", 2)
        gpubin(*RUN, cwd=tmp_path)
        return tmp_path

    def apply(self, home, *picks, encoding="utf-8", status=0):
        (home / "picks.json").write_text(json.dumps({"version": 1, "picks": picks}), encoding)
        return gpubin("review", "out", "--apply", "picks.json", cwd=home, status=status).stderr

    def test_a_pick_outlasts_any_run_of_the_folder(self, home):
        self.apply(home, {"output": "001.png", "method": "sauvola", "set": {"k": 0.5}}, encoding="utf-16")
        gpubin(*RUN, "--method", "fair", cwd=home)
        assert np.array_equal(read_ink(home / "out/000.png"), binarize(home / "in/000.png", "fair"))
        assert np.array_equal(read_ink(home / "out/001.png"), binarize(home / "in/001.png", "sauvola", k=0.5))

    def test_an_accent_may_be_typed_either_way(self, home):
        (home / "in/001.png").rename(home / "in/p\u00e9.png")
        gpubin(*RUN, cwd=home)
        self.apply(home, {"output": "pe\u0301.png", "method": "sauvola"})
        assert np.array_equal(read_ink(home / "out/p\u00e9.png"), binarize(home / "in/p\u00e9.png", "sauvola"))

    def test_a_wrong_pick_or_a_lost_scan_changes_no_result(self, home):
        before, good = contents(home / "out"), {"output": "000.png", "method": "fair"}
        for wrong, message in (
            ({"output": "../in/000.png"}, "no unchanged result"),
            ({"page": 2}, "no page 2"),
            ({"set": {"k": 0}}, "k must be"),
        ):
            assert message in self.apply(home, good, good | wrong, status=2)
        (home / "in/000.png").unlink()
        assert contents(home / "out") == before
        assert "No such file" in self.apply(home, good, status=1)
        assert contents(home / "out").items() > before.items()


@pytest.mark.slow
@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("method", "correlation"), [("auto", 0.65), ("fair", 0.3)])
def test_doubt_on_real_pages(method, correlation):
    found = measures(method)
    assert found["rank correlation"] >= correlation
    assert found["blanked in the worst tenth"] >= 0.8 * found["blanked"] > 10
    assert found["clean but worth a look"] == 0


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_most_real_results_that_lack_much_of_their_ink_are_worth_a_look():
    found = lost_ink(["recursive-otsu", "otsu", "sauvola", "tv-nlm"])
    assert found["lacking and worth a look"] > 0.7 * found["lack 30% of their ink"] > 5
    assert found["good but worth a look"] <= 0.15 * found["score over 90"]


def test_show_through_that_was_removed_is_not_missed():
    assert rating_of(to_grey(pages.scan(pages.show_through(), (pages.TEXT, 30))), pages.TEXT > 0.5)["doubt"] < 0.3
