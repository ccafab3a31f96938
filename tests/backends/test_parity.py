"""`cpu` and `cuda` against `numpy`, from the table that `gpubin doctor` also uses."""

import functools
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import gpubin
from gpubin import backends, methods, selfcheck
from gpubin.backends import threads
from gpubin.backends.interface import Backend
from gpubin.selfcheck.operations import CASES, Inputs
from tests.emulator.array import device
from tests.support import VARIANTS, environment, label

rng = np.random.default_rng(0)
PAGES = {
    "text": selfcheck.sample_page()[:131, :203, 1].copy(),
    "noise": rng.integers(0, 256, (67, 45), np.uint8),
    "checks": (np.indices((40, 64)) // 3).sum(axis=0).astype(np.uint8) % 2 * 255,
    "tall": rng.integers(0, 256, (600, 3), np.uint8),
    "1x1": np.array([[90]], np.uint8),
    "1xN": rng.integers(0, 256, (1, 50), np.uint8),
    "Nx1": rng.integers(0, 256, (50, 1), np.uint8),
    "2x2": np.array([[0, 255], [200, 30]], np.uint8),
    "black": np.zeros((33, 17), np.uint8),
    "white": np.full((16, 32), 255, np.uint8),
}


@functools.cache
def inputs(page):
    return Inputs(PAGES[page])


@pytest.fixture(params=["cpu", *(pytest.param(name, marks=pytest.mark.slow) for name in ("cuda", "cuda-reversed"))])
def other(request):
    device.reverse = request.param.endswith("reversed")
    with threads.limited_to(3):
        yield backends.select(request.param.split("-")[0])


def test_the_table_covers_the_interface():
    operations = {name for name in vars(Backend) if not name.startswith("_")} - {"xp", "upload", "download", "wait"}
    assert {case.operation for case in CASES} == operations


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_operation(case, other):
    assert [page for page in PAGES if not selfcheck.passes(selfcheck.operation_check(case, inputs(page)), other)] == []


@pytest.mark.parametrize("name", [check.name for check in selfcheck.method_checks(PAGES["1x1"])])
@pytest.mark.slow
def test_method_on_odd_tiny_and_constant_pages(name):
    for title, page in {**PAGES, "text": selfcheck.sample_page()[:90, :150]}.items():
        (check,) = (check for check in selfcheck.method_checks(page) if check.name == name)
        expected = check.run(backends.select("numpy"))
        for other in ("cpu", "cuda"):
            assert check.share_off(check.run(backends.select(other)), expected) <= check.share, (title, other)


@pytest.mark.parametrize(("method", "given"), VARIANTS, ids=label)
@pytest.mark.slow
def test_method_on_real_pages(data, method, given):
    for name in ("HW4", "PR8"):
        page = np.asarray(Image.open(data / f"dibco2011/images/{name}.png"))[:201, 100:407]
        expected = gpubin.binarize(page, method, "numpy", **given)
        assert 0.02 < expected.mean() < 0.5
        for name in ("cpu", "cuda"):
            assert (gpubin.binarize(page, method, name, **given) != expected).mean() <= methods.find(method).agreement


@pytest.mark.parametrize(("method", "given"), VARIANTS, ids=label)
def test_the_number_of_threads_changes_nothing(method, given):
    page = np.tile(selfcheck.sample_page()[:, :150], (4, 1, 1))
    with threads.limited_to(1):
        alone = gpubin.binarize(page, method, **given)
    with threads.limited_to(5):
        assert np.array_equal(gpubin.binarize(page, method, **given), alone)


@pytest.mark.slow
def test_convolution_on_a_processor_with_few_registers(tmp_path):
    code = """
from gpubin import selfcheck
from gpubin.backends import cpu
checks = [check for check in selfcheck.operation_checks(selfcheck.sample_page()) if "convolve" in check.name]
assert cpu.simd.ACCUMULATORS == 6 and [selfcheck.passes(check, cpu) for check in checks] == [True] * 4
"""
    env = environment(NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=tmp_path)
    subprocess.run([sys.executable, "-c", code], env=env, check=True)
