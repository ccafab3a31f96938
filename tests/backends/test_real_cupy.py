"""The real CuPy and cuCIM, on the host."""

import json
import os
import subprocess
import sys

import pytest
from PIL import Image

from tests.support import REAL_GPU, ROOT, contents, environment, gpubin, make_scans, record_of

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("real_cuda_packages"),
    pytest.mark.skipif(REAL_GPU, reason="the parity tests run on the GPU itself"),
]


def on_host(*arguments):
    command = [sys.executable, "-m", "tests.hostgpu", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(GPUBIN_BACKEND="auto"))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_every_operation_agrees_with_numpy():
    assert on_host("operations") == []


def test_every_method_agrees_with_numpy_on_cupy_arrays():
    found = on_host("every_method")
    assert len(found) > 20
    assert [name for name, (off, allowed) in found.items() if off > allowed] == []


def test_a_grainy_page_is_blurred_and_rated_as_on_the_cpu():
    there, here = on_host("rating")
    assert there == pytest.approx(here, rel=0.02)
    assert min(here["doubt"], here["grain_blurred"]) > 0


def test_what_the_methods_cost(data):
    costs = on_host("counts", data / "dibco2009/images/H03.png", "auto", "fair", "levelset", "tv-nlm", "recursive-otsu")
    for name, cost in costs.items():
        assert cost["off"] <= 0.002, name
        assert cost["doubles"] <= 1, name
        assert cost["fewest blocks"][0] >= 10, name
    assert (costs["fair"]["syncs"] <= 8, costs["auto"]["syncs"] <= 10) == (True, True)
    assert costs["auto"]["compilations"] <= 25
    assert 100 < costs["fair"]["bytes"] <= 550
    assert costs["levelset"]["bytes"] <= 3000


def test_auto_leaves_a_card_that_is_too_old_and_says_why_once():
    found = on_host("old_card")
    (message,) = found["messages"]
    assert found["same"] == [True, True]
    assert "sm_52" in message


def test_a_worker_touches_only_its_own_device():
    assert on_host("second_device") == {"error": None, "backend": "cuda", "devices": [1]}


def test_a_folder_of_real_pages_gives_the_cpus_results(data, tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("H01", "H03", "P02"):
        Image.open(data / f"dibco2009/images/{name}.png").crop((100, 20, 420, 260)).save(tmp_path / f"in/{name}.png")
    on_host = environment(PYTHONPATH=os.pathsep.join(map(str, (ROOT / "tests/hostgpu/site", ROOT))))
    for backend, env in (("cuda", on_host), ("cpu", None)):
        gpubin("run", "in", "-o", backend, "--method", "fair", "--backend", backend, cwd=tmp_path, env=env)
    assert {line["backend"] for line in record_of(tmp_path / "cuda")} == {"cuda"}
    assert contents(tmp_path / "cuda") == contents(tmp_path / "cpu")


@pytest.mark.parametrize(
    ("card", "reason", "backend"),
    [("full", "GPU 0 is full", "cpu"), ("locked", "GPU 0 is locked", "cpu"), ("context", "exclusive mode", "cuda")],
)
def test_a_card_that_others_use_too_finishes_the_batch_and_says_why_once(tmp_path, card, reason, backend):
    make_scans(tmp_path / "in", 6, size=12)
    on_host = {"PYTHONPATH": os.pathsep.join(map(str, (ROOT / "tests/hostgpu/site", ROOT))), "GPUBIN_BACKEND": "auto"}
    gpubin("run", "in/000.png", "-o", "first", "--method", "otsu", cwd=tmp_path, env=environment(**on_host))
    # So many pages at once would have three processes.
    run = ("run", "in", "-o", "out", "--method", "otsu", "--jobs", 20)
    said = gpubin(*run, cwd=tmp_path, env=environment(**on_host, HOSTGPU_CARD=card)).stderr
    assert ([reason in line for line in said.splitlines() if "GPU" in line], "6 done" in said) == ([True], True)
    assert {line["backend"] for line in record_of(tmp_path / "out")} == {backend}


def test_the_benchmark_for_a_real_card_refuses_here_and_can_be_rehearsed(tmp_path):
    command = [sys.executable, "-m", "bench.device", tmp_path]
    refused = subprocess.run(command, capture_output=True, text=True, env=environment(emulated=True))
    assert (refused.returncode, "needs a real GPU" in refused.stderr) == (1, True)
    done = subprocess.run([*command, "--rehearse"], capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stdout + done.stderr
    report = (tmp_path / "device.md").read_text()
    assert (report.count(" ok |") > 60, report.count(": done after"), "skipped" in report) == (True, 3, False)


def test_without_a_driver_cuda_says_so_and_auto_uses_the_cpu(tmp_path):
    make_scans(tmp_path / "in", 1)
    refused = gpubin("run", "in", "--backend", "cuda", cwd=tmp_path, status=2).stderr
    assert "driver" in refused or "device" in refused
    assert (
        "on cpu" in gpubin("run", "in", "--method", "otsu", cwd=tmp_path, env=environment(GPUBIN_BACKEND="auto")).stderr
    )
