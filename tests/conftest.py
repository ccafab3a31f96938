import os
from pathlib import Path

import pytest

from gpubin import backends
from gpubin.batch import local
from tests.emulator import libraries
from tests.emulator.array import device
from tests.support import REAL_GPU, InlinePool, require

if not REAL_GPU:
    libraries.install()


@pytest.fixture(autouse=True)
def _defaults(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("GPUBIN_BACKEND", "cpu")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
    device.reset()


@pytest.fixture
def in_process(monkeypatch):
    monkeypatch.setattr(local, "LocalPool", InlinePool)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("GPUBIN_DATA"):
        pytest.skip("needs the benchmark pages: set GPUBIN_DATA")
    return Path(os.environ["GPUBIN_DATA"]).resolve()


@pytest.fixture(scope="session")
def cases(data):
    require((data.parent / "cases").is_dir(), "the folder cases/ beside GPUBIN_DATA")
    return data.parent / "cases"


@pytest.fixture
def emulator():
    if REAL_GPU:
        pytest.skip("needs the emulator, and this run uses a real GPU")
    return device


@pytest.fixture(params=["numpy", "cpu", pytest.param("cuda", marks=pytest.mark.slow)])
def backend(request):
    return backends.select(request.param)
