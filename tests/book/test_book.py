"""`gpubin book`, as viewers and validators see it."""

import json
import re
import shutil
import signal
import subprocess

import numpy as np
import pikepdf
import pytest
from PIL import Image
from scipy import ndimage

from bench import framing
from bench.doubt import processed
from gpubin import process
from gpubin.book import layers
from tests import pages
from tests.support import COMMAND, environment, gpubin, make_book, make_scans, record_of, require, tool, wait_until

RED, BLUE, BROWN, PAPER = (190, 45, 40), (40, 60, 170), (95, 62, 35), (226, 212, 182)
BOOK = ("book", "in", "-o", "out/book.pdf")
slow = pytest.mark.slow


def saved(home, *scans):
    (home / "in").mkdir(exist_ok=True)
    for number, scan in enumerate(scans):
        Image.fromarray(scan).save(home / f"in/{number}.png", dpi=(200, 200))


def drawn(home, number=1):
    tool("pdftoppm", "-r", 200, "-f", number, "-l", number, "-singlefile", home / "out/book.pdf", home / "drawn")
    return np.asarray(Image.open(home / "drawn.ppm")).astype(int)[: pages.SHAPE[0], : pages.SHAPE[1]]


def words_in(path):
    found = re.findall(
        r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', tool("pdftotext", "-bbox", path, "-")
    )
    return [(word, [float(each) * 200 / 72 for each in box]) for *box, word in found]


def test_coloured_ink_keeps_its_colour_brown_ink_is_black_and_foxing_is_white(tmp_path):
    parts = [pages.only(pages.TEXT, np.s_[top:bottom]) for top, bottom in ((0, 150), (150, 272), (272, 480))]
    foxing = 0.5 * ndimage.gaussian_filter(pages.box((440, 470), (820, 860)), 8)
    saved(tmp_path, pages.scan((foxing, (190, 140, 80)), *zip(parts, (RED, BLUE, BROWN), strict=True), paper=PAPER))
    gpubin(*BOOK, cwd=tmp_path)
    page = drawn(tmp_path)
    red, blue, brown = (np.median(page[part > 0.95], axis=0) for part in parts)
    assert (red[0] > red[1:].max() + 80, blue[2] > blue[:2].max() + 60, brown.max() < 30) == (True, True, True)
    assert page[445:, 815:].min() == 255


@pytest.mark.parametrize("ink", [(20, 20, 20), BROWN, (130, 95, 60), (60, 60, 62)])
@pytest.mark.parametrize("paper", [PAPER, (240, 240, 240), (200, 160, 100)])
def test_black_and_brown_need_no_layer_of_colour(ink, paper):
    made = layers.of(processed(pages.scan((pages.TEXT, ink), paper=paper), "auto"), None, False, False)
    assert (made.colours is None, made.ground is None) == (True, True)


@pytest.mark.parametrize("method", ["auto", "fair"])
def test_a_picture_keeps_its_tones(tmp_path, method):
    scan, caption, part = pages.photograph()
    saved(tmp_path, scan)
    gpubin(*BOOK, "--method", method, cwd=tmp_path)
    page = drawn(tmp_path)
    assert np.median(abs(page[part] - scan[part] * (255 / 225))) < 6  # As if it were printed on white.
    assert np.median(page[400:][~ndimage.binary_dilation(caption, iterations=3)[400:]]) == 255
    assert re.findall(r"jpeg|jbig2", tool("pdfimages", "-list", tmp_path / "out/book.pdf")) == ["jpeg", "jbig2"]


@slow
def test_a_pick_keeps_a_page_whole_and_the_review_shows_it(tmp_path):
    saved(tmp_path, *[pages.scan((pages.TEXT, level), paper=PAPER) for level in (30, 40)])
    gpubin(*BOOK, "--title", "Kept", cwd=tmp_path)
    (tmp_path / "picks.json").write_text(
        json.dumps({"version": 2, "picks": [{"output": "book.pdf", "page": 2, "whole": True}]})
    )
    gpubin("review", "out", "--apply", "picks.json", cwd=tmp_path)
    assert "2 skipped" in gpubin(*BOOK, cwd=tmp_path).stderr
    assert [np.median(drawn(tmp_path, n), axis=(0, 1)).tolist() for n in (1, 2)] == [
        [255] * 3,
        pytest.approx(PAPER, abs=3),
    ]
    assert "Kept" in tool("pdfinfo", tmp_path / "out/book.pdf")
    gpubin("review", "out", cwd=tmp_path)
    assert "Not shown" not in (tmp_path / "review.html").read_text()


@slow
def test_a_words_box_lies_on_the_word_after_cropping_and_levelling(tmp_path):
    saved(tmp_path, scan := framing.turned(pages.leaf(), 4, 15)[0])
    gpubin(*BOOK, "--crop", "--deskew", "--ocr", "fra+eng", cwd=tmp_path)
    ink, words = process(scan, crop=True, deskew=True).ink, words_in(tmp_path / "out/book.pdf")
    assert [word for word, _ in words].count("ferry") == 3
    covered = np.zeros_like(ink)
    for _, (left, top, right, bottom) in words:
        covered[round(top) : round(bottom) + 4, round(left) - 2 : round(right) + 2] = True
    assert covered[ink].mean() > 0.95
    assert all(ink[round(top) : round(bottom), round(left) :][:, :12].any() for _, (left, top, _, bottom) in words)
    assert covered.mean() < 0.55


@slow
@pytest.mark.parametrize("title", ["1984", "null", "Œuvres <&> (tome \\ 2) 字 \U0001f4d6"])
def test_it_is_pdf_a_and_its_title_stays_text(tmp_path, title):
    require(shutil.which("verapdf"), "veraPDF")
    saved(tmp_path, pages.photograph()[0], pages.second_ink(RED)[0], pages.scan()[..., 1])
    (tmp_path / "in/damaged.png").write_text("no scan")
    gpubin(*BOOK, "--ocr", "eng", "--title", title, "--author", "A. N. Other; B", cwd=tmp_path, status=1)
    assert tool("verapdf", "--flavour", "2b", "--format", "text", tmp_path / "out/book.pdf").startswith("PASS")
    with pikepdf.open(tmp_path / "out/book.pdf") as book:
        assert (len(book.pages), str(book.docinfo.Title), book.open_metadata()["dc:title"]) == (4, title, title)
        assert book.open_metadata()["dc:creator"] == ["A. N. Other; B"]


def test_a_new_title_redoes_no_page(tmp_path):
    make_scans(tmp_path / "in", 2)
    gpubin(*BOOK, "--method", "otsu", "--title", "Old", "--author", "Someone", cwd=tmp_path)
    assert "0 pages in" in gpubin(*BOOK, "--method", "otsu", "--title", "New", cwd=tmp_path).stderr
    assert re.findall(r"(?:Title|Author): +(.*)", tool("pdfinfo", tmp_path / "out/book.pdf")) == ["New", "Someone"]


def test_what_is_missing_is_named_before_any_work(tmp_path):
    make_scans(tmp_path / "in", 1)
    assert "no language 'xyz'" in gpubin(*BOOK, "--ocr", "eng+xyz", cwd=tmp_path, status=2).stderr
    assert "program tesseract" in gpubin(*BOOK, "--ocr", "eng", cwd=tmp_path, env=environment(PATH=""), status=2).stderr
    assert ".pdf file" in gpubin("book", "in", "-o", "out", cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "out").exists()


@slow
def test_an_inputs_text_and_bookmarks_are_kept_and_follow_their_page(cases, tmp_path):
    def bookmarks(path):
        with pikepdf.open(path) as book, book.open_outline() as outline:
            return [item.title for item in outline.root]

    def text(path):
        return tool("pdftotext", path, "-").split()

    given, book = cases / "more-files/searchable.pdf", tmp_path / "book.pdf"
    assert "warning" not in gpubin("book", given, "-o", book).stderr
    assert (text(book), bookmarks(book)) == (text(given), bookmarks(given)) != ([], [])
    # Viewers give a word the height of its font, and ours is not the input's.
    assert [box[::2] + box[3:] for _, box in words_in(book)] == [
        pytest.approx(box[::2] + box[3:], abs=2) for _, box in words_in(given)
    ]
    pick = {"output": "book.pdf", "corners": [[20, 20], [300, 20], [300, 200], [20, 200]]}
    (tmp_path / "picks.json").write_text(json.dumps({"version": 2, "picks": [pick]}))
    word, box = words_in(book)[0]
    gpubin("review", tmp_path, "--apply", tmp_path / "picks.json")
    assert (words_in(book)[0][0], words_in(book)[0][1][0] < box[0]) == (word, True)
    assert bookmarks(book) == bookmarks(given)


@slow
def test_a_killed_book_repeats_no_finished_page_and_gives_the_same_bytes(tmp_path):
    make_book(tmp_path / "a.tif", 10)
    command = ("book", "a.tif", "--ocr", "eng", "--method", "otsu", "-o")
    gpubin(*command, "calm/book.pdf", cwd=tmp_path)
    with subprocess.Popen(
        [*COMMAND, *command, "out/book.pdf"], cwd=tmp_path, env=environment(), stderr=subprocess.PIPE
    ) as run:
        wait_until(lambda: len(list(tmp_path.glob("out/.gpubin-pages/*/*"))) >= 3)
        run.send_signal(signal.SIGKILL)
        run.communicate(timeout=60)
    left = 10 - len(list(tmp_path.glob("out/.gpubin-pages/*/*")))
    assert f"; {left} pages in" in gpubin(*command, "out/book.pdf", cwd=tmp_path).stderr
    assert (tmp_path / "out/book.pdf").read_bytes() == (tmp_path / "calm/book.pdf").read_bytes()
    assert len(record_of(tmp_path / "out")) == 1
