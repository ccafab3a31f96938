import subprocess
import sys

import pytest

from gpubin import InputError, backends
from tests.support import environment, gpubin, make_scans


def test_the_variable_stands_in_for_auto_only(monkeypatch):
    monkeypatch.setenv("GPUBIN_BACKEND", "numpy")
    assert (backends.select().NAME, backends.select("cpu").NAME) == ("numpy", "cpu")
    monkeypatch.delenv("GPUBIN_BACKEND")
    assert backends.select().NAME == "cuda"
    monkeypatch.setenv("GPUBIN_BACKEND", "metal")
    with pytest.raises(InputError, match="GPUBIN_BACKEND"):
        backends.select()


@pytest.mark.parametrize(
    ("machine", "missing"), [({"EMULATED_GPUS": 0}, "device"), ({"EMULATED_FAULT": "driver"}, "driver")]
)
def test_cuda_says_what_is_missing(tmp_path, machine, missing):
    done = gpubin("run", make_scans(tmp_path, 1), "--backend", "cuda", env=environment(True, **machine), status=2)
    assert missing in done.stderr


def test_cuda_without_cupy_names_the_extra():
    code = "import sys; sys.modules['cupy'] = None; from gpubin import backends; backends.select('cuda')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment())
    assert "BackendError" in done.stderr
    assert "cuda12 or cuda13" in done.stderr


def test_a_machine_with_a_gpu_that_we_cannot_use_says_why_once(tmp_path):
    (tmp_path / "nvidia-smi").touch(0o755)
    code = "import sys; sys.modules['cupy'] = None; from gpubin import backends; backends.select(); backends.select()"
    env = environment(PATH=tmp_path, GPUBIN_BACKEND="auto")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=env, check=True)
    assert done.stderr.count("not the GPU: the CuPy package is missing") == 1
