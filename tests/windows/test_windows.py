"""What differs on Windows: open files, locks, processes and names. `make test-windows` runs this under Wine."""

import json
import subprocess
import sys
import time
import urllib.request

import numpy as np
import pikepdf
import pytest
from PIL import Image

import gpubin
from gpubin import sample

COMMAND = [sys.executable, "-m", "gpubin"]
RUN = ("run", "Bibliothèque 图书馆", "--method", "fair", "-o")


def command(*arguments, status=0):
    done = subprocess.run([*COMMAND, *arguments], stdin=subprocess.PIPE, capture_output=True, errors="replace")
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done.stderr


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".jsonl"}


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch):
    assert sys.platform == "win32"
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / RUN[1]).mkdir()
    page = sample.degraded_page()[0]
    for number in range(12):
        Image.fromarray(page[:200, number:600]).save(folder / f"صفحة é {number}.png", dpi=(150, 150))
    return folder


def test_a_killed_batch_resumes_to_the_same_bytes(tmp_path):
    assert "12 done" in command(*RUN, "calm")
    with subprocess.Popen([*COMMAND, *RUN, "out"], stdin=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        while run.poll() is None and not any(tmp_path.glob("out/*.png")):
            time.sleep(0.005)
        run.kill()
        run.communicate(timeout=120)
    assert " 0 skipped" not in command(*RUN, "out")
    assert contents(tmp_path / "out") == contents(tmp_path / "calm")


@pytest.mark.parametrize(("verb", "name"), [("book", "Lübeck.pdf"), ("run", "Lübeck.tif")])
def test_a_book_takes_picks_and_more_pages(tmp_path, scans, verb, name):
    make = (verb, scans.name, "-o", f"out\\{name}")
    command(*make)
    pick = {"output": name, "page": 2, "turn": 90, "marks": [{"kind": "paper", "points": [[9, 9]], "radius": 50}]}
    (tmp_path / "picks.json").write_text(json.dumps({"version": 3, "picks": [pick]}, ensure_ascii=False), "utf-8-sig")
    assert "1 done" in command("review", "out", "--apply", "picks.json")
    Image.fromarray(sample.degraded_page()[0]).save(scans / "صفحة é 99.png")
    assert "1 done, 12 skipped" in command(*make)
    command("review", "out", "--close-looks", "1")
    assert sorted(contents(tmp_path / "out")) == [name, "gpubin-corrections.json"]
    assert [len(page.pixels) > page.pixels.shape[1] for page in gpubin.read(f"out/{name}")][:3] == [False, True, False]
    assert verb == "run" or len(pikepdf.open(f"out/{name}").pages) == 13


def test_a_worker_that_dies_costs_one_page(tmp_path, monkeypatch):
    (tmp_path / "dying.py").write_text(
        "import os\nfrom gpubin.batch import reading\nfrom gpubin.batch.worker import serve\nreal = reading.read\n"
        "reading.read = lambda source, *more: os._exit(9) if source.path.endswith(' 3.png') else real(source, *more)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("gpubin.batch.local.WORKER", "dying")
    report = gpubin.run(RUN[1], "out", "otsu")
    assert (report.done, ["worker died" in each.reason for each in report.failed]) == (11, [True])


def test_the_served_review_shows_a_page_and_keeps_a_correction(tmp_path, scans):
    gpubin.run(scans, "out", "otsu")
    serve = [*COMMAND, "review", "out", "--serve", "--no-browser"]
    with subprocess.Popen(serve, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
        try:
            address, pick = server.stdout.readline().strip(), {"pages": [{"number": 1}], "pick": {"turn": 90}}
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            direct.open(f"{address}picks", json.dumps(pick).encode()).close()
            assert json.load(direct.open(f"{address}pages/1"))["turn"] == 90
        finally:
            server.kill()
    assert np.shape(Image.open(gpubin.apply_picks("out").pages[0].output)) == (600, 200)
