"""Marks, pages that are right, and files of picks that are wrong."""

import json

import numpy as np
import pytest
from PIL import Image

from gpubin import InputError, apply_picks
from gpubin.batch.record import Record
from gpubin.reviewing import picks
from tests import pages
from tests.support import gpubin, make_scans, pages_in
from training.splits import f_measure

RUN = ("run", "in", "-o", "out/book.tif", "--method", "otsu")
PALE = np.s_[272:335]


def box(kind, top, bottom, left=0, right=920):
    return {"kind": kind, "points": [[left, top], [right, top], [right, bottom], [left, bottom]]}


def apply(home, *given, status=0):
    (home / "picks.json").write_text(
        json.dumps({"version": 2, "picks": [{"output": "book.tif", **each} for each in given]})
    )
    return gpubin("review", "out", "--apply", "picks.json", cwd=home, status=status).stderr


@pytest.fixture
def home(tmp_path):
    make_scans(tmp_path / "in", 1)
    pale = pages.only(pages.TEXT, PALE)
    Image.fromarray(pages.scan((pages.TEXT - pale, 30), (pale, 195))).save(tmp_path / "in/b.png")
    gpubin(*RUN, cwd=tmp_path)
    return tmp_path


def test_marks_are_put_in_the_result_and_stay(home):
    before = pages_in(home / "out/book.tif")[1]
    brush = {"kind": "ink", "points": [[20, 303], [900, 303]], "radius": 30}
    apply(home, {"page": 2, "marks": [brush, box("paper", 0, 90)]})
    apply(home, {"page": 2, "marks": [box("picture", 440, 480)]})
    assert "0 pages in" in apply(home, {"page": 2, "marks": [box("picture", 440, 480)]})
    gpubin(*RUN, "--method", "fair", cwd=home)
    gpubin(*RUN, "--pages", 2, "--channel", "green", cwd=home)
    after = pages_in(home / "out/book.tif")[1]
    assert (before[PALE].any(), before[:90].any(), after[:90].any()) == (False, True, False)
    assert f_measure(after[PALE], pages.TEXT[PALE] > 0.5) > 85
    assert (after[95:265] == before[95:265]).mean() > 0.999
    apply(home, {"page": 2, "repaint": True, "channel": "grey"})
    assert np.array_equal(pages_in(home / "out/book.tif")[1], before)


def test_a_page_that_is_right_no_longer_deserves_a_look(home):
    Image.fromarray(~pages.scan((pages.TEXT, 30))).save(home / "in/b.png")
    assert "1 page deserves" in gpubin(*RUN, cwd=home).stderr
    before = (home / "out/book.tif").read_bytes()
    assert "0 pages deserve" in apply(home, {"page": 2, "right": True})
    assert "0 pages deserve" in gpubin(*RUN, cwd=home).stderr
    listed = gpubin("review", "out", "--json", cwd=home)
    assert [page.get("accepted") for page in json.loads(listed.stdout)["pages"]] == [None, True]
    assert ("0 worth a look" in listed.stderr, (home / "out/book.tif").read_bytes() == before) == (True, True)
    assert "1 page deserves" in apply(home, {"page": 2, "right": False})


def test_a_pick_follows_its_page_when_another_is_put_before_it(home):
    scan = picks.scan_of(list(Record(home / "out").current("book.tif").places())[1])
    Image.fromarray(pages.scan((pages.TEXT, 60))).save(home / "in/a.png")
    gpubin(*RUN, cwd=home)
    apply(home, {"page": 2, "scan": scan, "marks": [box("paper", 0, 480)]})
    assert [page.any() for page in pages_in(home / "out/book.tif")] == [True, True, False]
    assert "no longer the one" in apply(home, {"page": 2, "scan": "00000000", "right": True}, status=2)


def test_a_wrong_file_gets_a_message_that_names_the_cause(home):
    def text(**pick):
        return json.dumps({"version": 2, "picks": [{"output": "book.tif", "method": "fair", **pick}]})

    for given, message in (
        (text(page="1"), "Expected `int`, got `str` - at `..page`"),
        (text(page=3), "no page 3"),
        (text(output="\ud800.png"), "no unchanged result"),
        (text(method="\ud800"), "unknown method"),
        (text(method="auto", set={"model": "\ud800"}), "model"),
        (text(set={"k": [[1]]}), "got `array` - at `..set"),
        (text(crop="no"), "Expected `bool"),
        (text(colour="red"), "unknown field `colour`"),
        (text(turn=45), "45"),
        (text(gutter=[[5, 5], [5, 5]]), "two different points"),
        (text(corners=[[0, 0], [0, 9], [9, 9], [9, 0]]), "in that order"),
        (text(whole=True), "gpubin book"),
        (text(corners=[[0, 0]] * 3), "4 of"),
        (text(marks=[{"kind": "gold", "points": [[1, 1]], "radius": 3}]), "'gold' - at `..marks"),
        (text(marks=[{"kind": "ink", "points": [[1, float("nan")]], "radius": 3}]), "points must be"),
        (text(marks=[{"kind": "ink", "points": [[1, 1]], "radius": -3}]), "radius"),
        ("[" * 100_000, "nested"),
        ('{"version": 4, "picks": []}', "newer"),
    ):
        (home / "picks.json").write_text(given)
        with pytest.raises(InputError, match=message):
            apply_picks(home / "out", home / "picks.json")
