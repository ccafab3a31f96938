"""A page is the unit of work."""

import random
import re
import signal
import subprocess
import time

import numpy as np
import pytest
from PIL import Image

from gpubin import InputError, binarize
from gpubin.batch import reading
from gpubin.batch.plan import Ranges
from gpubin.batch.source import Source
from gpubin.io.read import within_reason
from tests.support import (
    COMMAND,
    contents,
    environment,
    gpubin,
    hear_ctrl_c,
    make_book,
    pages_in,
    read_pages,
    record_of,
    text_page,
    tool,
    wait_until,
)

pytestmark = pytest.mark.slow

OTSU = ("--method", "otsu")


def expected(path):
    return [binarize(scan.pixels, "otsu") for scan in read_pages(path, within_reason)]


def same(found, wanted):
    return len(found) == len(wanted) and all(map(np.array_equal, found, wanted))


def damage_page_2(path):
    data = bytearray(sound := path.read_bytes())
    middle = len(data) // 2
    data[middle : middle + 400] = bytes(400)
    path.write_bytes(data)
    return sound


@pytest.mark.parametrize(("source", "result"), [("a.tif", "a.pdf"), ("a.pdf", "a.tif")])
def test_a_damaged_page_fails_alone_keeps_its_place_and_is_tried_again(tmp_path, source, result):
    book = make_book(tmp_path / source, 3)
    wanted, run = expected(book), ("run", source, "-o", f"out/{result}", *OTSU)
    damage_page_2(book)
    assert f"{source}: page 2: cannot read the page" in gpubin(*run, cwd=tmp_path, status=1).stderr
    first, notice, last = pages_in(tmp_path / "out" / result)
    assert same([first, last], wanted[::2])
    Image.fromarray(~notice).save(tmp_path / "notice.png", dpi=(150, 150))
    assert "could not process page 2" in tool("tesseract", tmp_path / "notice.png", "-")
    assert [bool(page["error"]) for page in record_of(tmp_path / "out")[0]["pages"]] == [False, True, False]
    again = gpubin(*run, cwd=tmp_path, status=1).stderr
    assert ("page 2: cannot" in again, "0 pages in" in again) == (True, True)


def test_a_page_that_failed_for_a_passing_reason_is_all_that_is_redone(tmp_path):
    small = Image.fromarray(text_page(size=20)[0])
    small.save(tmp_path / "a.tif", save_all=True, append_images=[Image.fromarray(text_page(size=60)[0]), small])
    for kind in ("png", "pdf"):
        run = ("run", "a.tif", "-o", kind, "--format", kind, *OTSU)
        assert "2 pages in" in gpubin(*run, "--max-megapixels", 0.1, cwd=tmp_path, status=1).stderr
        assert "1 page in" in gpubin(*run, cwd=tmp_path).stderr
    assert sorted(contents(tmp_path / "png")) == ["a-0001.png", "a-0002.png", "a-0003.png"]
    assert same(pages_in(tmp_path / "pdf/a.pdf"), expected(tmp_path / "a.tif"))


def test_a_folder_becomes_one_book_in_natural_order(tmp_path):
    names = ["p1.png", "p2.tif", "p10.png", "Vol 2/a.png", "vol 10/a.png"]
    for index, name in enumerate(names):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(text_page(size=20 + index)[0]).save(tmp_path / "in" / name)
    make_book(tmp_path / "in/p2.tif", 2)
    run = ("run", "in", "-o", "in/book.pdf", *OTSU)
    gpubin(*run, cwd=tmp_path)
    assert "Pages:           6" in tool("pdfinfo", tmp_path / "in/book.pdf")
    make_book(tmp_path / "in/p3.tif", 1, size=40)
    assert "1 page in" in gpubin(*run, cwd=tmp_path).stderr
    wanted = [page for name in [*names[:2], "p3.tif", *names[2:]] for page in expected(tmp_path / "in" / name)]
    assert same(pages_in(tmp_path / "in/book.pdf"), wanted)
    assert "7 skipped" in gpubin(*run, cwd=tmp_path).stderr


def test_pages_takes_ranges_and_costs_a_book_none_of_its_others(tmp_path):
    wanted = expected(make_book(tmp_path / "a.pdf", 6))
    gpubin("run", "a.pdf", "-o", "png", "--pages", "2-3,6", *OTSU, cwd=tmp_path)
    assert sorted(contents(tmp_path / "png")) == ["a-0002.png", "a-0003.png", "a-0006.png"]
    for pages, count in (("1,3", 2), ("5-", 4)):
        gpubin("run", "a.pdf", "-o", "out/a.tif", "--pages", pages, *OTSU, cwd=tmp_path)
        assert same(pages_in(tmp_path / "out/a.tif"), [wanted[index] for index in (0, 2, 4, 5)[:count]])
    assert "last page, which is 6" in gpubin("run", "a.pdf", "--pages", "7-9", cwd=tmp_path, status=1).stderr


@pytest.mark.parametrize("text", ["", "0", "3-1", "a", "1,,2", "-4", "1-2-3", "1.5"])
def test_a_wrong_range(text):
    with pytest.raises(InputError, match="--pages"):
        Ranges.parse(text)


@pytest.mark.parametrize(("kind", "finished"), [("pdf", "out/.gpubin-pages/*/*"), ("png", "out/*.png")])
def test_a_killed_book_resumes_to_the_same_bytes(tmp_path, kind, finished):
    make_book(tmp_path / "a.pdf", 120)
    run, moments = ("run", "a.pdf", "--format", kind, "--method", "fair", "--set", "scale=1", "-o"), random.Random(3)
    gpubin(*run, "calm", cwd=tmp_path)
    for target, stop in ((5, signal.SIGINT), (30, signal.SIGKILL), (60, signal.SIGKILL)):
        options = {"cwd": tmp_path, "env": environment(), "stderr": subprocess.PIPE, "preexec_fn": hear_ctrl_c}
        with subprocess.Popen([*COMMAND, *run, "out"], **options) as process:
            wait_until(lambda: len(list(tmp_path.glob(finished))) >= target)  # noqa: B023
            time.sleep(moments.uniform(0, 0.02))
            process.send_signal(stop)
            process.communicate(timeout=60)
    left = 120 - len(list(tmp_path.glob(finished)))
    summary = gpubin(*run, "out", cwd=tmp_path).stderr
    assert int(re.search(r"(\d+) pages in", summary)[1]) == left <= 60
    assert f"[{left}/{left}]" in summary
    assert contents(tmp_path / "out") == contents(tmp_path / "calm")


def test_compare_spreads_over_a_book_and_takes_parameters(tmp_path):
    make_book(tmp_path / "a.tif", 30, size=16)
    compare = ("compare", "a.tif", *OTSU, "--method", "sauvola", "--max-pages", 3, "--set")
    assert re.findall(r"page (\d+)", gpubin(*compare, "k=0.3", cwd=tmp_path).stderr) == ["6", "16", "26"]
    report = (tmp_path / "report.html").read_text()
    assert ("sauvola --set k=0.3" in report, "otsu --set" in report) == (True, False)
    assert "no parameter 'otsu.k'" in gpubin(*compare, "otsu.k=1", cwd=tmp_path, status=2).stderr


def test_a_pdf_is_decoded_beside_a_gpus_process(tmp_path):
    book, limits = make_book(tmp_path / "a.pdf", 3), reading.Limits(300, 0, None)
    wanted = list(read_pages(book, within_reason))
    damage_page_2(book)
    with pytest.raises(InputError, match="cannot read the page"):
        reading.read_apart(Source.at(book), 2, limits)
    scan = reading.read_apart(Source.at(book), 3, limits)
    assert np.array_equal(scan.pixels, wanted[2].pixels)
    assert scan.dpi == wanted[2].dpi


def test_two_runs_with_other_pages_of_one_book_keep_each_others(tmp_path):
    wanted = expected(make_book(tmp_path / "a.pdf", 40, size=16))
    command = [*COMMAND, "run", "a.pdf", "-o", "out/a.pdf", *OTSU, "--jobs", "1", "--pages"]
    runs = [subprocess.Popen([*command, pages], cwd=tmp_path, env=environment()) for pages in ("1-15", "16-40")]
    assert [run.wait(240) for run in runs] == [0, 0]
    assert same(pages_in(tmp_path / "out/a.pdf"), wanted)
    assert sorted(contents(tmp_path / "out")) == ["a.pdf"]


@pytest.mark.parametrize(("kind", "finished"), [("pdf", "out/.gpubin-pages/*/*"), ("png", "out/*.png")])
def test_an_interrupted_overwrite_resumes(tmp_path, kind, finished):
    make_book(tmp_path / "a.pdf", 60)
    run = ("run", "a.pdf", "-o", "out", "--format", kind, "--method", "fair", "--overwrite")
    gpubin(*run, cwd=tmp_path)
    started, options = time.time(), {"env": environment(), "stderr": subprocess.PIPE, "preexec_fn": hear_ctrl_c}
    with subprocess.Popen([*COMMAND, *run], cwd=tmp_path, **options) as process:
        wait_until(lambda: sum(path.stat().st_mtime > started for path in tmp_path.glob(finished)) >= 10)
        process.send_signal(signal.SIGINT)
        assert b"resume" in process.communicate(timeout=60)[1]
    assert 0 < int(re.search(r"(\d+) pages? in", gpubin(*run, cwd=tmp_path).stderr)[1]) <= 50
    assert "60 pages in" in gpubin(*run, cwd=tmp_path).stderr
