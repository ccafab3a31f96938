"""Ordinary orders of commands that could lose a page or a person's work, or leave in a file what was removed."""

import base64
import hashlib
import io
import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pikepdf
import psutil
import pytest
from PIL import Image

import gpubin
from gpubin import InputError, apply_picks, sample
from gpubin.methods.auto.network import WEIGHTS
from tests import pages, support
from tests.support import pages_in, tool

pytestmark = pytest.mark.usefixtures("in_process")
slow = pytest.mark.slow
LINE = np.s_[10:85]
MAGENTA = np.s_[190:230, 420:480]


@pytest.fixture(autouse=True)
def _home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def page(word):
    cover = sample.lettering(tuple(f"{word} is written in line {number}" for number in range(3)), 40)
    return np.uint8(228 - 195 * cover)


def with_a_photograph():
    scan = pages.photograph()[0].copy()
    scan[MAGENTA] = 255, 0, 255
    return scan


def scans(folder="scans", **images):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, image in images.items():
        Image.fromarray(page(image) if isinstance(image, str) else image).save(f"{folder}/{name}.png", dpi=(150, 150))


def run(out="out", inputs="scans", method="otsu", **options):
    return gpubin.run(inputs, out, method, **options)


def book(out="book.pdf", inputs="scans", method="otsu", **options):
    return gpubin.make_book(inputs, out, method, **options)


def area(kind, top, bottom, left=0, right=2000):
    return {"kind": kind, "points": [[left, top], [right, top], [right, bottom], [left, bottom]]}


WIPED = {"marks": [area("paper", LINE.start, LINE.stop)]}


def shown(pdf="book.pdf", number=1):
    tool("pdftoppm", "-r", 150, "-f", number, "-l", number, "-singlefile", pdf, "shown")
    return np.asarray(Image.open("shown.ppm"))


def has_its_line(path, number=1):
    return bool((shown(path, number) < 128 if path.endswith(".pdf") else pages_in(Path(path))[number - 1])[LINE].any())


def magenta(image):
    red, green, blue = np.moveaxis(np.asarray(image), 2, 0)
    return int(((red > 220) & (green < 60) & (blue > 220)).sum())


def text(pdf="book.pdf"):
    return tool("pdftotext", pdf, "-").split("\f")[:-1]


def with_words(name, instructions, crop=None):
    Image.fromarray(page("alpha")).save(name, resolution=72)
    with pikepdf.open(name, allow_overwriting_input=True) as document:
        font = {"/Type": pikepdf.Name.Font, "/Subtype": pikepdf.Name.Type1, "/BaseFont": pikepdf.Name.Helvetica}
        (first,) = document.pages
        first.Resources.Font = {"/F": document.make_indirect(pikepdf.Dictionary(font))}
        first.contents_add(instructions)
        first.CropBox = crop or first.MediaBox
        document.save(name)


def model(name):
    with np.load(WEIGHTS) as arrays:
        np.savez_compressed(name, **dict(arrays) | {"head.ink": arrays["head.ink"] * np.float16(1.01)})


class TestInputsAndPages:
    def test_a_spreads_halves_do_not_take_another_scans_name(self):
        scans(**{"a": pages.spread(), "a-1of2": "other"})
        assert (run(split=True).done, run(split=True).done, len(list(Path("out").glob("*.png")))) == (3, 0, 3)

    def test_overwriting_some_pages_keeps_the_others(self):
        scans(p1="alpha", p2="bravo", p3="charlie")
        book()
        assert (book(pages=2, overwrite=True).done, len(text())) == (1, 3)

    def test_an_earlier_book_among_the_scans_is_no_scan(self):
        scans(p1="alpha", p2="bravo")
        book("scans/draft.pdf")
        assert len(book("scans/final.pdf").pages) == 2

    @pytest.mark.parametrize("overwrite", [False, True])
    def test_a_book_that_is_named_as_an_input_stays_and_the_message_says_how_to_add(self, overwrite):
        scans(p1="alpha", p2="bravo")
        book()
        shutil.rmtree("scans")
        scans(".", p0="delta")
        with pytest.raises(InputError, match="--add"):
            book(inputs=["book.pdf", "p0.png"], overwrite=overwrite)
        assert [each.input.name for each in book(inputs="p0.png", add=True).pages] == ["p1.png", "p2.png", "p0.png"]

    def test_masters_in_the_output_folder_are_done_and_never_replaced(self):
        scans(p1="alpha")
        scans("scans/extra", p1="bravo")
        before = Path("scans/extra/p1.png").read_bytes()
        report = run("scans/extra", overwrite=True)
        assert [each.input.parent.name for each in report.pages] == ["extra"]
        assert ["never overwritten" in each.reason for each in report.failed] == [True]
        assert Path("scans/extra/p1.png").read_bytes() == before

    def test_a_very_long_output_name_is_refused(self):
        scans(p1="alpha")
        for out in ("o" * 5000, "o" * 5000 + ".pdf"):
            with pytest.raises(InputError, match="too long"):
                run(out)


class TestAPersonsWork:
    @pytest.fixture(autouse=True)
    def _corrected(self, _home):
        scans(p1="secret")
        run()
        apply_picks("out", [{"output": "p1.png", **WIPED}])

    def test_it_outlasts_a_new_name(self):
        Path("scans/p1.png").rename("scans/0001.png")
        run()
        assert not has_its_line("out/0001.png")

    def test_it_holds_in_every_format_and_after_the_book_was_moved(self):
        run(format="tiff", overwrite=True)
        book("out/book.pdf")
        Path("out/book.pdf").rename("sent.pdf")
        book("out/book.pdf", method="sauvola")
        assert not any(map(has_its_line, ("out/p1.tif", "sent.pdf", "out/book.pdf")))

    def test_another_folder_can_take_it_over(self):
        run("plain")
        run("other", corrections="out/gpubin-corrections.json")
        run("other", method="sauvola")
        assert (has_its_line("plain/p1.png"), has_its_line("other/p1.png")) == (True, False)

    def test_it_is_kept_but_not_applied_to_a_rescan(self, caplog):
        scans(p1="another")
        run()
        assert (has_its_line("out/p1.png"), "kept but not applied" in caplog.text) == (True, True)
        with pytest.raises(InputError, match="scan that has changed"):
            apply_picks("out", [{"output": "p1.png", **WIPED}])
        scans(p1="secret")
        run()
        assert not has_its_line("out/p1.png")

    def test_it_holds_only_what_was_changed(self):
        apply_picks("out", [{"output": "p1.png", "method": "otsu", "invert": False, "channel": "red"}])
        (stored,) = json.loads(Path("out/gpubin-corrections.json").read_text())["scans"]
        assert stored["correction"].keys() == {"marks", "channel"}

    def test_a_damaged_file_of_it_stops_the_run_and_stays(self):
        Path("out/gpubin-corrections.json").write_text('{"version": 1, "scans": [')
        with pytest.raises(InputError, match=r"gpubin-corrections\.json is not JSON"):
            run(overwrite=True)
        assert not has_its_line("out/p1.png")


class TestPicksHitTheRightThing:
    def test_applied_twice_after_pages_have_moved(self):
        scans(p1=pages.spread(), p2="bravo", p3="charlie")
        run("book.tif", split=True)
        picks = [{"output": "book.tif", "split": False}, {"output": "book.tif", "page": 3, **WIPED}]
        assert [apply_picks(".", picks).done for _ in range(2)] == [2, 0]
        assert [has_its_line("book.tif", number) for number in (2, 3)] == [False, True]

    @pytest.mark.parametrize("by", ["time", "result"])
    def test_a_stale_right_accepts_nothing(self, by, caplog):
        scans(p1="alpha")
        run()
        digest = hashlib.sha256(Path("scans/p1.png").read_bytes()).hexdigest()
        pick = {"output": "p1.png", "scan": hashlib.sha256(f"{digest} 1".encode()).hexdigest()[:8], "right": True}
        Path("picks.json").write_text(json.dumps({"version": 2, "picks": [pick]}))
        pick["result"] = support.record_of(Path("out"))[0]["pages"][0]["result"]
        run(invert=True)
        assert not apply_picks("out", "picks.json" if by == "time" else [pick]).pages[0].accepted
        assert "look at it again" in caplog.text

    def test_wrong_corners_stop_the_picks_before_them(self):
        scans(p1="alpha", p2="bravo")
        run()
        crossed = {"output": "p2.png", "corners": [[0, 0], [0, 90], [90, 90], [90, 0]]}
        with pytest.raises(InputError, match="pick 2"):
            apply_picks("out", [{"output": "p1.png", **WIPED}, crossed])
        assert (apply_picks("out").done, has_its_line("out/p1.png")) == (0, True)

    def test_a_renamed_or_retaught_model_blocks_none(self):
        scans(p1="alpha")
        model("m.npz")
        run(method="auto", model="m.npz")
        Path("m.npz").rename("mine.npz")
        assert run(method="auto", model="mine.npz").done == 0
        shutil.copy(WEIGHTS, "mine.npz")
        assert not apply_picks("out", [{"output": "p1.png", "set": {"model": "m.npz"}, **WIPED}]).failed
        assert not has_its_line("out/p1.png")

    def test_a_model_may_have_a_stray_member(self):
        model("m.npz")
        with zipfile.ZipFile("m.npz", "a") as archive:
            archive.writestr("notes.txt", "taught on box 3")
        assert gpubin.binarize(page("alpha"), model="m.npz").any()


@slow
class TestTheRunsSettings:
    def test_a_page_that_is_right_gets_its_text_and_stays_right(self):
        scans(p1="alpha", p2="bravo")
        book()
        apply_picks("book.pdf", [{"output": "book.pdf", "right": True}])
        assert [each.accepted for each in book(ocr="eng").pages] == [True, False]
        assert "alpha" in text()[0]

    def test_a_book_keeps_its_text_and_gives_a_new_page_some(self):
        scans(p1="alpha")
        book(ocr="eng")
        scans(p2="bravo")
        assert book().done == 1
        assert ("alpha" in text()[0], "bravo" in text()[1]) == (True, True)

    def test_a_footer_does_not_pass_for_the_pages_text(self):
        with_words(
            "in.pdf",
            b"BT /F 7 Tf 8 TL 5 22 Td " + b"(Downloaded from a library, on its terms of use.) Tj T* " * 3 + b"ET",
        )
        book(inputs="in.pdf", ocr="eng")
        assert ("alpha" in text()[0], text()[0].count("Downloaded")) == (True, 3)

    def test_a_channel_leaves_pictures_their_colour(self):
        scans(p1=with_a_photograph())
        book(method="auto", channel="green")
        assert magenta(shown()) > 1500

    def test_painting_one_picture_leaves_another(self):
        scans(p1=with_a_photograph())
        book()
        apply_picks(".", [{"output": "book.pdf", "marks": [area("picture", 400, 470, 0, 200)]}])
        assert magenta(shown()) > 1500


class TestRemovedMeansRemoved:
    @pytest.mark.parametrize("whole", [False, True])
    def test_from_every_layer(self, whole):
        scans(p1=with_a_photograph())
        book(method="auto")
        assert magenta(shown()) > 1500
        apply_picks(".", [{"output": "book.pdf", "whole": whole, "marks": [area("paper", 180, 240, 410, 490)]}])
        tool("pdfimages", "-png", "book.pdf", "layer")
        assert shown()[MAGENTA].min() > 240
        assert {magenta(Image.open(path).convert("RGB")) for path in Path().glob("layer-*")} == {0}

    def test_from_the_text_and_its_files(self):
        with_words("in.pdf", b"BT 3 Tr /F 30 Tf 40 160 Td (secret) Tj 0 -120 Td (open) Tj ET")
        book(inputs="in.pdf", text="alto,hocr,txt")
        assert text()[0].split() == ["secret", "open"]
        apply_picks(".", [{"output": "book.pdf", "marks": [area("paper", 0, 110)]}])
        files = [path.read_text() for path in Path("book-text").iterdir()]
        assert [("secret" in each, "open" in each) for each in (*text(), *files)] == [(False, True)] * 4

    def test_words_outside_the_crop_box(self):
        with_words("in.pdf", b"BT /F 14 Tf 30 200 Td (CUTAWAY) Tj 0 -150 Td (kept) Tj ET", [0, 0, 300, 150])
        book(inputs="in.pdf")
        with pikepdf.open("book.pdf") as document:
            drawn = b"".join(each.read_bytes() for each in document.pages[0].Contents)
        assert [word.encode("utf-16-be").hex().encode() in drawn for word in ("CUTAWAY", "kept")] == [False, True]

    @pytest.mark.parametrize("kind", ["png", "tiff"])
    def test_a_thumbnail_and_a_place_from_the_metadata(self, kind):
        Image.fromarray(page("secret")).reduce(4).save(thumbnail := io.BytesIO(), "JPEG")
        coded = base64.b64encode(thumbnail.getvalue())
        about = support.xmp(
            'exif:GPSLatitude="48,51.5N" dc:format="x" dc:rights="CC0"',
            f"<xmp:Thumbnails>{coded.decode()}</xmp:Thumbnails>",
        )
        Image.fromarray(page("secret")).save("p1.jpg", xmp=about)
        with Image.open(run(inputs="p1.jpg", format=kind).pages[0].output) as result:
            assert [each in result.info["xmp"] for each in (coded, b"48,51", b"CC0")] == [False, False, True]

    def test_full_paths_from_a_report(self):
        scans(p1="alpha", p2="bravo")
        Path("scans/empty.png").touch()
        Path("out").mkdir()
        Path("out/p2.png").write_text("not ours")
        model("m.npz")
        run(Path("out").absolute(), Path("scans").absolute(), "auto", model="m.npz")
        gpubin.review(Path("out").absolute()).save("review.html")
        assert Path.cwd().name not in Path("review.html").read_text()


@slow
def test_a_hung_tesseract_ends_with_its_run():
    scans(p1="alpha")
    mock = Path("mock/tesseract")
    mock.parent.mkdir()
    mock.write_text(
        '#!/bin/sh\ncase "$1" in --list-langs) echo; echo eng;; *) echo $$ >new; mv new pid; exec sleep 99;; esac'
    )
    mock.chmod(0o755)
    env = support.environment(PATH=f"{mock.parent.absolute()}{os.pathsep}{os.environ['PATH']}")
    with subprocess.Popen([*support.COMMAND, "book", "scans", "--ocr", "eng", "--method", "otsu"], env=env) as command:
        support.wait_until(Path("pid").exists)
        hung = psutil.Process(int(Path("pid").read_text()))
        command.kill()
    support.wait_until(lambda: not hung.is_running() or hung.status() == psutil.STATUS_ZOMBIE, 20)
