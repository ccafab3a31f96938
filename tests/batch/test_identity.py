"""Nothing is lost or redone by mistake."""

import json
import os
import shutil
import subprocess

import pytest

from gpubin.batch.plan import make_plan
from tests.support import COMMAND, ROOT, contents, environment, gpubin, make_book, make_scans, pages_in, record_of

pytestmark = pytest.mark.slow

RUN = ("run", "in", "-o", "out", "--method", "otsu")


@pytest.fixture
def home(tmp_path):
    make_scans(tmp_path / "in", 2)
    gpubin(*RUN, cwd=tmp_path)
    return tmp_path


@pytest.mark.parametrize("place", ["in", "elsewhere"])
def test_namesakes_neither_replace_results_nor_pass_as_done(home, place):
    before = contents(home / "out")
    (home / "in").rename(home / "archived")
    shutil.copytree(home / "archived", home / place)
    # Of the same size and time as the first, and yet another file.
    for path in (home / place).iterdir():
        status = path.stat()
        path.write_bytes(path.read_bytes()[:-1] + b"?")
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert gpubin("run", place, *RUN[2:], cwd=home, status=1).stderr.count("made from another scan") == 2
    assert contents(home / "out") == before


def test_a_copied_collection_is_skipped_and_read_only_once(home):
    shutil.copytree(home / "in", home / "copy", copy_function=shutil.copyfile)
    for _ in range(2):
        assert "0 done, 2 skipped" in gpubin("run", "copy", *RUN[2:], cwd=home).stderr
    assert [line["inputs"][0]["path"].split("/")[-2] for line in record_of(home / "out")] == [
        "in",
        "in",
        "copy",
        "copy",
    ]


def test_a_scan_that_is_replaced_in_its_place_is_redone_with_a_warning(home):
    make_scans(home / "in", 1, size=20)
    assert "earlier result is replaced" in gpubin(*RUN, cwd=home).stderr


def test_a_record_that_lost_its_tail_blocks_nothing(home):
    before, record = contents(home / "out"), home / "out/gpubin-run.jsonl"
    record.write_bytes(record.read_bytes()[:-40])
    assert "1 done, 1 skipped" in gpubin(*RUN, cwd=home).stderr
    assert contents(home / "out") == before


def test_two_runs_of_the_same_files_into_one_folder(tmp_path):
    make_scans(tmp_path / "in", 60, size=16)
    make_book(tmp_path / "in/book.pdf", 30, size=16)
    command = [*COMMAND, *RUN, "--format", "tiff", "--jobs", "1"]
    runs = [
        subprocess.Popen(command, cwd=tmp_path, env=environment(), stderr=subprocess.PIPE, text=True) for _ in range(2)
    ]
    assert [", 0 failed" in run.communicate()[1] for run in runs] == [True, True]
    assert (len(contents(tmp_path / "out")), len(record_of(tmp_path / "out"))) == (61, 61)
    assert len(pages_in(tmp_path / "out/book.tif")) == 30


def test_links_to_themselves_and_unsupported_scans_are_named(tmp_path):
    scans = make_scans(tmp_path / "in", 1)
    for name in ("loop", "loop.png"):
        (scans / name).symlink_to(name)
    for name in ("a.djvu", "b.CR2"):
        (scans / name).touch()
    said = gpubin(*RUN, cwd=tmp_path, status=1).stderr
    for words in (
        "loop: cannot follow",
        "loop.png: cannot read",
        "DjVu is unsupported",
        "raw is unsupported",
        "1 done",
    ):
        assert words in said
    assert "not scans" not in said


def test_an_unreadable_subfolder_fails_alone(tmp_path, monkeypatch):
    make_scans(tmp_path / "in", 1)
    locked, scandir = make_scans(tmp_path / "in/locked", 1), os.scandir

    def refusing(folder):
        """Permissions would not stop root."""
        if folder == locked:
            raise PermissionError(13, "Permission denied")
        return scandir(folder)

    monkeypatch.setattr(os, "scandir", refusing)
    plan = make_plan([tmp_path / "in"], tmp_path / "out", None, None)
    assert (len(plan.jobs), plan.unreadable) == (1, {locked: "cannot list the folder: Permission denied"})


@pytest.mark.parametrize("name", ["000.png", "box/000.png"])
def test_a_page_redone_by_hand_outlasts_a_resume(home, name):
    make_scans(home / "in/box", 1, size=20)
    gpubin(*RUN, cwd=home)
    by_hand = ["--overwrite"] * name.startswith("box")
    gpubin("run", f"in/{name}", "-o", f"out/{name}", "--method", "sauvola", "--set", "k=0.5", *by_hand, cwd=home)
    mended = (home / "out" / name).read_bytes()
    assert "0 done" in gpubin(*RUN, cwd=home).stderr
    assert (home / "out" / name).read_bytes() == mended
    gpubin(*RUN, "--overwrite", cwd=home)
    assert (home / "out" / name).read_bytes() != mended


@pytest.mark.parametrize("example", ["record-v1-books", "record-v2", "record-v3"])
@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_stored_records_resume(tmp_path, example, kind):
    shutil.copytree(ROOT / "tests/batch" / example, tmp_path, dirs_exist_ok=True)
    os.utime(tmp_path / "in/book.tif", ns=(0, 10**18))
    run, before = ("run", "in", "-o", "out", "--format", kind, "--method", "fair"), contents(tmp_path / "out")
    assert "0 done, 2 skipped" in gpubin(*run, cwd=tmp_path).stderr
    assert contents(tmp_path / "out") == before
    assert "1 page in" in gpubin(*run, "--pages", 2, "--set", "faint=off", cwd=tmp_path).stderr
    assert len(pages_in(tmp_path / "out/book.pdf")) == 2


UTF_8, ASCII = {"PYTHONUTF8": 1}, {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}


@pytest.mark.parametrize(("first", "then"), [(UTF_8, ASCII), (ASCII, UTF_8)])
def test_a_folder_goes_on_under_another_locale(tmp_path, first, then):
    (make_scans(tmp_path / "in", 1) / "000.png").rename(tmp_path / "in" / "é字.png")
    (tmp_path / "picks.json").write_text(json.dumps({"version": 1, "picks": [{"output": "é字.png", "method": "fair"}]}))
    gpubin(*RUN, cwd=tmp_path, env=environment(**first))
    later = {"cwd": tmp_path, "env": environment(**then)}
    assert "0 done, 1 skipped" in gpubin(*RUN, **later).stderr
    assert [page["output"] for page in json.loads(gpubin("review", "out", "--json", **later).stdout)["pages"]] == [
        "é字.png"
    ]
    gpubin("review", "out", "-o", "review.html", **later)
    gpubin("review", "out", "--apply", "picks.json", **later)
    assert ["correction" in line["pages"][0] for line in record_of(tmp_path / "out")] == [False, True]
    (tmp_path / "in" / "é字.png").unlink()
    gpubin("review", "out", "-o", "review.html", **later)
    report = (tmp_path / "review.html").read_text(encoding="utf-8")
    assert (json.dumps("é字.png") in report, "run the same command" in report) == (True, True)
