import os
import pty
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from gpubin import binarize, methods
from tests.support import COMMAND, environment, gpubin, make_scans, read_ink, record_of, text_page


@pytest.fixture
def home(tmp_path):
    make_scans(tmp_path / "scans", 2)
    return tmp_path


def test_without_a_destination_results_go_to_a_new_folder(home):
    assert gpubin("run", "scans", cwd=home).stdout == "gpubin-out\n"
    with Image.open(home / "gpubin-out/001.png") as result:
        assert result.mode == "1"
    assert np.array_equal(read_ink(home / "gpubin-out/001.png"), binarize(Image.open(home / "scans/001.png")))


def test_one_input_to_one_file_with_parameters_and_stages(home):
    gpubin("run", "scans/000.png", "-o", "x/a.tif", "--method", "fair", "--set", "K=2.5", "--stages", "steps", cwd=home)
    assert np.array_equal(read_ink(home / "x/a.tif"), binarize(Image.open(home / "scans/000.png"), "fair", k=2.5))
    assert sorted(path.name for path in (home / "steps/a").iterdir()) == ["page1-1-merged.png", "page1-2-filtered.png"]
    (line,) = record_of(home / "x")
    assert (line["version"], line["given"], line["parameters"]["beta"], line["backend"]) == (4, {"k": 2.5}, 1, "cpu")


def test_a_parameter_that_the_mode_ignores_gets_a_warning(home):
    said = gpubin("run", "scans/000.png", "--method", "howe", "--set", "c=320", cwd=home).stderr
    assert said.count("c has no effect with tuning=dual; set tuning=none") == 1


def test_a_negative_is_warned_of_or_turned_round_and_the_border_can_stay(tmp_path):
    Image.fromarray(~text_page(noise=2)[0]).save(tmp_path / "a.png")
    assert "a.png: the page looks like a negative" in gpubin("run", "a.png", "--method", "fair", cwd=tmp_path).stderr
    gpubin("run", "a.png", "--keep-border", cwd=tmp_path)
    line = record_of(tmp_path / "gpubin-out")[-1]
    (page,) = line["pages"]
    assert (page["chosen"], page["flags"], line["options"]["keep_border"]) == ({"inverted": 1}, ["negative"], True)


def test_invert_and_channel(tmp_path):
    page = text_page(noise=3)[0]
    Image.fromarray(np.dstack([page[::-1], page[:, ::-1], 255 - page])).save(tmp_path / "a.png")
    gpubin("run", "a.png", "-o", "b.png", "--invert", "--channel", "blue", "--method", "fair", cwd=tmp_path)
    assert np.array_equal(read_ink(tmp_path / "b.png"), binarize(page, "fair"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere.png", "no such file"),
        ("scans --method fare", "unknown method"),
        ("scans --set gamma=1", "no parameter"),
        ("scans --method fair --set k=99", "0.1 to 10"),
        ("scans --set k", "KEY=VALUE"),
        ("scans --backend tpu", "unknown backend"),
        ("scans --format gif", "--format"),
        ("scans --channel pink", "--channel"),
        ("scans --devices 0", "--devices"),
        ("scans --max-megapixels 0", "--max-megapixels"),
        ("scans -o scans", "also an input"),
        ("scans -o one.png", "one input"),
        ("scans/000.png -o a.jpg", ".png, .tif and .pdf"),
        ("scans/000.png -o a.png --format pdf", "contradicts"),
        ("scans/000.png -o scans/000.png --overwrite", "never overwritten"),
    ],
)
def test_a_wrong_call_is_one_line(home, arguments, message):
    (line,) = gpubin("run", *arguments.split(), cwd=home, status=2).stderr.splitlines()
    assert message in line
    assert not (home / "gpubin-out").exists()


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gpubin", "--help"],
        capture_output=True,
        text=True,
        env=environment(),
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "cupy", "scipy", "cv2"}


@pytest.mark.slow
def test_only_the_first_run_compiles(home):
    env = environment(NUMBA_CACHE_DIR=home / "cache")
    arguments = ("run", "scans/000.png", "--method", "otsu", "--overwrite")
    assert gpubin(*arguments, cwd=home, env=env).stderr.count("compiling") == 1
    assert "compiling" not in gpubin(*arguments, cwd=home, env=env).stderr


def test_a_terminal_gets_a_bar(home):
    ours, theirs = pty.openpty()
    run = subprocess.Popen(
        [*COMMAND, "run", "scans", "--method", "fair"], cwd=home, stderr=theirs, env=environment(TERM="xterm")
    )
    os.close(theirs)
    shown = b""
    with pytest.raises(OSError, match="Input/output"):  # How a closed terminal ends.
        while True:
            shown += os.read(ours, 4096)
    assert run.wait() == 0
    assert b"pages/s" in shown
    assert b"2 done" in shown


def test_methods_lists_every_parameter():
    listing = gpubin("methods").stdout
    assert all(f"\n{name}" in f"\n{listing}" for name in methods.BINARIZERS)
    assert "clustering=kmeans  [kmeans | em]" in listing


@pytest.mark.slow
def test_doctor_checks_both_backends():
    report = gpubin("doctor", "--megapixels", 0.01, env=environment(emulated=True)).stdout
    assert "device 0: emulator" in report
    assert "run auto, large, again and again" in report
    assert "All checks passed on cpu and cuda" in report


@pytest.mark.slow
def test_doctor_fails_a_broken_gpu():
    done = gpubin("doctor", "--megapixels", 0.01, env=environment(emulated=True, EMULATED_FAULT="kernels"), status=1)
    assert "upsample on cuda" in done.stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("run --method f", "fair"),
        ("enhance --method f", "flatten"),
        ("compare --method h", "howe"),
        ("run --format t", "tiff"),
    ],
)
def test_the_shell_completes_values(typed, offered):
    env = environment(_GPUBIN_COMPLETE="complete_bash", COMP_WORDS=f"gpubin {typed}", COMP_CWORD=3)
    assert gpubin(env=env).stdout.split() == [offered]
