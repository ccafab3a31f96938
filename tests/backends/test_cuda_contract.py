"""Every name and argument that we use, checked against the installed CuPy and cuCIM."""

import subprocess
import sys

import pytest

from tests.support import REAL_GPU, ROOT, environment, gpubin

pytestmark = pytest.mark.usefixtures("real_cuda_packages")


def check_contract(*files):
    command = [sys.executable, "-m", "tests.emulator.contract", *files]
    return subprocess.run(command, capture_output=True, text=True, env=environment())


def test_our_calls_and_the_stand_ins_match_the_libraries():
    done = check_contract(*(ROOT / "gpubin").rglob("*.py"))
    assert done.returncode == 0, done.stdout + done.stderr
    assert "cupyx.scipy.ndimage.label" in done.stdout


@pytest.mark.parametrize("line", ["cupy.zeroes(3)", "cupy.asarray(1, block=True)", "backend.xp.stack()"])
def test_a_wrong_call_is_caught(tmp_path, line):
    (tmp_path / "wrong.py").write_text(f"import cupy\n{line}\n")
    done = check_contract(tmp_path / "wrong.py")
    assert done.returncode == 1
    assert "wrong.py:2" in done.stderr


@pytest.mark.skipif(REAL_GPU, reason="needs a machine without a GPU")
def test_real_cupy_without_a_driver_says_so_and_auto_uses_the_cpu(tmp_path):
    subprocess.run([sys.executable, "-m", "gpubin.sample", tmp_path / "a.png"], check=True, env=environment())
    refused = gpubin("run", "a.png", "--backend", "cuda", cwd=tmp_path, status=2).stderr
    assert "driver" in refused or "device" in refused
    assert (
        "on cpu"
        in gpubin("run", "a.png", "--method", "otsu", cwd=tmp_path, env=environment(GPUBIN_BACKEND="auto")).stderr
    )
