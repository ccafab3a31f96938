"""NVRTC builds every kernel for every GPU generation that we support. It needs no driver."""

import json
import re
import subprocess
import sys

import pytest

from gpubin.backends import kernel_source
from tests.emulator.kernels import signatures
from tests.support import environment

pytestmark = pytest.mark.slow
FILES = sorted(path.stem for path in kernel_source.FOLDER.glob("*.cu"))


@pytest.fixture(scope="module", params=[75, 86, 90, 120])
def compiled(request, real_cuda_packages):
    command = [sys.executable, "-m", "bench.nvrtc", str(request.param)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_kernels_fit_and_stay_in_single_precision(compiled):
    assert sorted(compiled) == FILES
    for file, result in compiled.items():
        assert set(result["kernels"]) == set(signatures(kernel_source.read(file)))
        assert not re.search(r"\.f64\b", result["ptx"]), file
        assert "warning" not in result["log"], result["log"]
        for name, usage in result["kernels"].items():
            assert (usage["spilled"], usage["stack"]) == (0, 0), name
            assert 0 < usage["registers"] <= 255
            assert usage["shared"] <= 48 * 1024, name


@pytest.mark.usefixtures("real_cuda_packages")
def test_the_convolution_is_mostly_multiply_adds():
    done = subprocess.run(
        [sys.executable, "-m", "bench.nvrtc", "86", "network"], capture_output=True, env=environment()
    )
    assert done.returncode == 0, done.stderr
    kernels = json.loads(done.stdout)["network"]["kernels"]
    assert kernels["convolve_4"]["multiply_adds"] >= 0.75
