"""A model's file, and its use. None of this needs PyTorch."""

import io
import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gpubin
from gpubin.methods.auto import network
from tests import pages, support

PAGE = pages.scan((pages.TEXT, 30))
STORED = support.ROOT / "tests/teaching/format-1.npz"


def leaning(path, log_odds):
    """Ours, with that much more belief in ink."""
    model = network.model_at("")
    head = model.arrays["head.ink"] + np.eye(17)[-1] * log_odds
    path.write_bytes(replace(model, arrays=model.arrays | {"head.ink": head}).to_bytes())
    return path


def test_a_stored_model_of_format_1_gives_what_it_always_gave():
    """It has other layers than ours, and takes for ink what is darker than the paper near it."""
    ink = gpubin.binarize(PAGE, model=STORED, pictures=False)
    assert (ink == (pages.TEXT > 0.5)).mean() > 0.98 > 0.05 < ink.mean()


@pytest.mark.parametrize(
    "make", [pages.scan, lambda: np.pad(PAGE, ((60, 60), (60, 60), (0, 0))), lambda: PAGE[..., 0] > 128]
)
def test_no_rule_overrules_it(tmp_path, make):
    assert gpubin.binarize(make(), model=leaning(tmp_path / "a.npz", 500)).all()


def test_a_negative_is_not_turned_round_for_it(tmp_path):
    assert "inverted" not in gpubin.process(~PAGE, model=leaning(tmp_path / "a.npz", 0)).chosen


def test_the_record_knows_it_by_its_content(tmp_path):
    support.make_scans(tmp_path / "in", 1)

    def run(name):
        return support.gpubin("run", "in", "--set", f"model={name}", cwd=tmp_path).stderr

    assert "1 done" in run(leaning(tmp_path / "a.npz", 1).name)
    assert "1 skipped" in run(shutil.move(tmp_path / "a.npz", tmp_path / "b.npz"))
    assert "1 done" in run(leaning(tmp_path / "b.npz", 2))


def _changed(about=lambda about: about, arrays=lambda arrays: arrays):
    with np.load(STORED) as file:
        found = dict(file)
    text = json.dumps(about(json.loads(found.pop("about").tobytes()))).encode()
    np.savez(out := io.BytesIO(), about=np.frombuffer(text, np.uint8), **arrays(found))
    return out.getvalue()


def _saved(save, *arguments, **named):
    save(out := io.BytesIO(), *arguments, **named)
    return out.getvalue()


BAD = {
    "empty": (lambda: b"", "damaged"),
    "cut": (lambda: STORED.read_bytes()[:-30], "damaged"),
    "pickle": (lambda: pickle.dumps({"weights": 1}), "not a model"),
    "objects": (lambda: _saved(np.savez, about=np.array([{}], object)), "not a model"),
    "foreign": (lambda: _saved(np.savez, weights=np.ones(3)), "not a model"),
    "one array": (lambda: _saved(np.save, np.ones(3)), "not a model"),
    "newer": (lambda: _changed(lambda about: about | {"format": 2}), "upgrade"),
    "other inputs": (lambda: _changed(lambda about: about | {"inputs": "evidence 9"}), "newer gpubin"),
    "no layers": (lambda: _changed(lambda about: about | {"layers": []}), "not a model"),
    "wrong shape": (
        lambda: _changed(arrays=lambda found: found | {"a.bias": np.zeros(32, np.float16)}),
        "does not fit",
    ),
    "not finite": (
        lambda: _changed(arrays=lambda found: found | {"a.bias": np.full(16, np.nan, np.float16)}),
        "finite",
    ),
}


@pytest.mark.parametrize("kind", BAD)
def test_a_foreign_or_damaged_one_gets_a_clear_error(tmp_path, kind):
    (tmp_path / "a.npz").write_bytes(BAD[kind][0]())
    with pytest.raises(gpubin.InputError, match=BAD[kind][1]):
        gpubin.binarize(PAGE, model=tmp_path / "a.npz")


def test_using_one_needs_no_pytorch_and_teaching_names_the_extra(tmp_path):
    code = "import sys; sys.modules['torch'] = None; import gpubin.cli, numpy"
    code += f"; gpubin.binarize(numpy.eye(40), model={str(STORED)!r}); gpubin.cli.main()"
    command = [sys.executable, "-c", code, "teach", ".", "--gt", "."]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=support.environment())
    assert (done.returncode, "the extra teach" in done.stderr) == (2, True), done.stderr
