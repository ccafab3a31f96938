import json

import numpy as np
import pytest
from PIL import Image

from tests.support import gpubin, text_page

TRUTH = text_page()[1]


def save(root, *names, ink=TRUTH):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(~ink).save(root / name)


def test_pairs_by_name_and_names_what_is_left(tmp_path):
    save(tmp_path, "p/a.png", "p/box/B.png", "p/c_bin.png", "p/lonely.png")
    save(tmp_path, "g/a_gt.tif", "g/box/b_GT.bmp", "g/c.png", "g/missed.png")
    done = gpubin("eval", "p", "g", "--json", cwd=tmp_path)
    report = json.loads(done.stdout)
    assert [page["name"] for page in report["pages"]] == ["a", "box/B", "c_bin"]
    assert (report["version"], report["mean"]["f_measure"], report["mean"]["psnr"]) == (1, 100, None)
    assert report["unpaired"] == ["p/lonely.png", "g/missed.png"]
    assert "lonely.png" in done.stderr
    assert "skeleton" in gpubin("eval", "p/lonely.png", "g/c.png", cwd=tmp_path).stdout


def test_a_page_of_another_size_fails_alone(tmp_path):
    save(tmp_path, "p/a.png", "p/b.png", "g/a.png")
    save(tmp_path, "g/b.png", ink=TRUTH[1:])
    done = gpubin("eval", "p", "g", cwd=tmp_path, status=1)
    assert "b: the result has shape" in done.stderr
    assert "100.00" in done.stdout


def test_nothing_to_pair(tmp_path):
    save(tmp_path, "p/a.png", "g/b.png")
    assert "matches" in gpubin("eval", "p", "g", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        (b"1 0 0 3", 0, "40.00"),
        ("1\r\n0\r\n0\r\n3".encode("utf-16"), 0, "40.00"),
        (b"1 0 0", 1, "3 weights"),
        (b"1,5 0 0 3", 1, "expected numbers"),
    ],
)
def test_weights_beside_the_ground_truth(tmp_path, text, status, message):
    save(tmp_path, "a.png", ink=np.array([[True, False], [False, False]]))
    save(tmp_path, "a_gt.png", ink=np.eye(2, dtype=bool))
    for kind in "RP":
        (tmp_path / f"a_{kind}Weights.dat").write_bytes(text)
    done = gpubin("eval", "a.png", "a_gt.png", cwd=tmp_path, status=status)
    assert message in done.stdout + done.stderr


def test_two_results_for_one_page_are_not_guessed_at(tmp_path):
    save(tmp_path, "p/a.png", "p/a.tif", "g/a_gt.png")
    assert "p/a.tif: several files have its name" in gpubin("eval", "p", "g", cwd=tmp_path, status=2).stderr
