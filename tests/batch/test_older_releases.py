"""Folders that earlier releases wrote, and one of this release, with the picks that were applied there."""

import json
import os
import shutil

import numpy as np
import pikepdf
import pytest
from PIL import Image

import gpubin
from tests.support import ROOT, contents, pages_in, read_ink

pytestmark = pytest.mark.usefixtures("in_process")


def restored(name, home):
    shutil.copytree(ROOT / "tests/batch" / name, home, dirs_exist_ok=True)
    return home / "in", home / "out"


def stored(out):
    return {each["name"]: each for each in json.loads((out / "gpubin-corrections.json").read_text())["scans"]}


def test_a_pick_can_be_made_in_a_folder_of_the_first_release(tmp_path):
    scans, out = restored("record-v1-books", tmp_path)
    os.utime(scans / "book.tif", ns=(0, 10**18))
    assert gpubin.run(scans, out, "fair", format="pdf").done == 0
    first, second = pages_in(out / "book.pdf")
    assert not gpubin.apply_picks(
        out / "book.pdf", [{"output": "book.pdf", "page": 2, "method": "otsu", "invert": True}]
    ).failed
    now = pages_in(out / "book.pdf")
    assert (np.array_equal(now[0], first), (now[1] != second).mean() > 0.9) == (True, True)


def test_picked_settings_of_record_2_become_a_correction(tmp_path):
    scans, out = restored("record-v2-picked", tmp_path)
    before = contents(out)
    assert gpubin.run(scans, out, "otsu").done == 0
    assert contents(out).items() > before.items()
    assert stored(out)["box-1/p1.png"]["correction"] == {
        "method": "sauvola",
        "set": {"sauvola": {"k": 0.3}},
        "invert": True,
    }
    assert gpubin.apply_picks(out, tmp_path / "picks.json").done == 0
    gpubin.run(scans, out, "fair", format="tiff")
    assert np.array_equal(
        read_ink(out / "p1.tif"), gpubin.binarize(Image.open(scans / "p1.png"), "sauvola", k=0.3, invert=True)
    )


@pytest.mark.parametrize("name", ["record-v3-picked", "record-v4-picked"])
def test_a_picked_book_resumes_and_its_corrections_reach_other_outputs(tmp_path, name):
    scans, out = restored(name, tmp_path)
    before = (out / "book.pdf").read_bytes()
    assert [page.accepted for page in gpubin.review(out).pages] == [False, False, False, True]
    report = gpubin.make_book(scans, out / "book.pdf", "otsu", split=True)
    assert (report.done, [page.accepted for page in report.pages]) == (0, [False, True, False, False])
    assert (out / "book.pdf").read_bytes() == before
    assert gpubin.apply_picks(out, tmp_path / "picks.json").done == 0

    gpubin.run(scans, out / "plain.tif", "fair", split=True)
    painted, _, _, cut = pages_in(out / "plain.tif")
    assert (painted[:38].any(), painted[38:].any(), cut.shape) == (False, True, (160, 200))

    shutil.copy(scans / "p1.png", scans / "p4.png")
    assert gpubin.make_book(scans, out / "book.pdf", "otsu", split=True).done == 1
    with pikepdf.open(out / "book.pdf") as book:
        assert (len(book.pages), str(book.docinfo.Title)) == (5, "Kept")
    gpubin.review(out).save(tmp_path / "review.html")
    assert "Not shown" not in (tmp_path / "review.html").read_text()
