"""Python does what the command does, and leaves its host program as it was."""

import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import gpubin
from bench.framing import turned
from tests import pages, support


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "call"),
    [
        (
            "run in -o a --method fair --set k=0.8 --format tiff --crop",
            lambda home: gpubin.run(home / "in", home / "b", "fair", k=0.8, format="tiff", crop=True),
        ),
        ("enhance in -o a", lambda home: gpubin.run([home / "in"], home / "b", grey=True)),
        (
            "book in -o a/x.pdf --ocr eng --text alto --title T",
            lambda home: gpubin.make_book(home / "in", home / "b/x.pdf", ocr="eng", text=["alto"], title="T"),
        ),
    ],
    ids=["run", "enhance", "book"],
)
def test_a_batch_from_python_gives_the_commands_bytes(tmp_path, command, call):
    support.make_scans(tmp_path / "in", 2)
    support.gpubin(*command.split(), cwd=tmp_path)
    assert call(tmp_path).done == 2
    assert support.contents(tmp_path / "a") == support.contents(tmp_path / "b")


@pytest.mark.usefixtures("in_process")
def test_a_report_and_its_progress(tmp_path):
    scans, heard = support.make_scans(tmp_path / "in", 2), []
    Image.fromarray(~pages.scan((pages.TEXT, 30))).save(scans / "negative.png")
    (scans / "empty.png").touch()
    report = gpubin.run(scans, tmp_path / "out", "otsu", lambda now: heard.append((now.done, now.total)))
    assert heard == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert [page.output.name for page in report.worth_a_look] == ["negative.png"]
    assert [(each.subject, each.reason) for each in report.failed] == [(str(scans / "empty.png"), "the file is empty")]
    again = gpubin.run(scans, tmp_path / "out", "otsu")
    assert (again.done, again.skipped, again.pages) == (0, 3, report.pages)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cropp": True}, "no parameter 'cropp'"),
        ({"ocr": "eng"}, "no parameter 'ocr'"),
        ({"jobs": 0}, "at least 1"),
        ({"format": "gif"}, "png, tiff, pdf"),
        ({"add": True}, "one file"),
        ({"corrections": "nowhere.json"}, "cannot read nowhere.json"),
    ],
)
def test_a_wrong_call_writes_nothing(tmp_path, options, message):
    with pytest.raises(gpubin.InputError, match=message):
        gpubin.run(support.make_scans(tmp_path / "in", 1), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_result_has_its_grey_and_its_colours_and_leads_back_to_the_scan(tmp_path):
    scan, corners = turned(pages.leaf(), 5, 15)
    result = gpubin.process(scan, crop=True, deskew=True)
    assert np.array_equal(result.grey, gpubin.enhance(scan, crop=True, deskew=True))
    points = np.argwhere(result.ink)[::500, ::-1] + 0.5
    x, y = result.to_scan(points).astype(int).T
    assert np.median(abs(scan[y, x].astype(int) - result.image[result.ink][::500])) < 12
    assert np.allclose(result.from_scan(result.to_scan(points)), points, atol=0.01)
    assert np.allclose(result.to_scan((0, 0)), corners[0], atol=40)
    for name in ("a.png", "a.tif", "a.pdf"):
        result.save(tmp_path / name)
        assert np.array_equal(support.pages_in(tmp_path / name)[0], result.ink)


def test_a_script_needs_no_main_guard_and_keeps_its_own_settings(tmp_path):
    support.make_scans(tmp_path / "in", 2)
    (tmp_path / "script.py").write_text("""
import json, logging, os, warnings
import cv2, PIL.Image, scipy.ndimage, tifffile

def state():
    pillow = [each for each in warnings.filters if "PIL" in str(each)]
    level = logging.getLogger("tifffile").level
    return PIL.Image.MAX_IMAGE_PIXELS, pillow, dict(os.environ), cv2.getNumThreads(), level

before = state()
import gpubin
gpubin.binarize("in/000.png", "otsu")
print(json.dumps([gpubin.run("in", "out", "otsu").done, state() == before]))
""")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=support.environment(), capture_output=True)
    assert (json.loads(done.stdout), done.stderr) == ([2, True], b"")
