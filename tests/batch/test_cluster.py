"""A real Dask scheduler and workers, on loopback."""

import json
import re
import socket
import subprocess
import sys

import pytest
from distributed import Client

from tests.support import COMMAND, contents, environment, gpubin, make_book, make_scans, record_of, wait_until

pytestmark = pytest.mark.slow
POISON = """
import os
from gpubin.batch import reading
reading.read = lambda source, page, *more, read=reading.read: os._exit(1) if page == 5 else read(source, page, *more)
"""
# From its third page on, every launch in the process fails, as after an illegal address.
STICKY = """
import itertools
from gpubin import sharing
from gpubin.backends.cuda import launch
pages = itertools.count(1)
def fault(*arguments):
    raise RuntimeError("cudaErrorIllegalAddress")
# Dask loads this file several times.
def on_gpu(*arguments, real=vars(sharing).setdefault("real", sharing.on_gpu)):
    if next(pages) == 3:
        launch._function = fault
    return real(*arguments)
sharing.on_gpu = on_gpu
"""


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and a function that starts a worker."""

    def dask(*arguments, env=None):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", described]
        processes.append(subprocess.Popen(command, env=env or environment(), cwd=described.parent))
        return processes[-1]

    described, processes = tmp_path / "dask/scheduler.json", []
    described.parent.mkdir()
    try:
        dask("scheduler", "--port", "0")
        wait_until(lambda: described.exists() and described.read_text().endswith("}"))
        yield (
            json.loads(described.read_text())["address"],
            lambda *more, **options: dask("worker", "--no-nanny", "--nthreads", "1", *more, **options),
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_run_waits_quietly_for_its_first_worker(cluster, tmp_path):
    address, start_worker = cluster
    command = [*COMMAND, "run", make_scans(tmp_path / "in", 2), "--method", "otsu", "--scheduler", address]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), stderr=subprocess.PIPE, text=True) as run:
        first = run.stderr.readline()
        start_worker()
        rest = run.stderr.read()
    assert ("no workers" in first, "no workers" in rest, "2 done" in rest) == (True, False, True)


def test_a_killed_worker_and_a_killed_client_lose_nothing(cluster, tmp_path):
    address, start_worker = cluster
    workers = [start_worker(), start_worker()]
    with Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    make_scans(tmp_path / "in", 80)
    gpubin("run", "in", "-o", "calm", "--method", "fair", cwd=tmp_path)
    arguments = ["run", "in", "-o", "out", "--method", "fair", "--scheduler", address]
    run = subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, env=environment())
    wait_until(lambda: len(list(tmp_path.glob("out/*.png"))) >= 5)
    run.kill()
    run.wait()
    run = subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, env=environment())
    wait_until(lambda: len(list(tmp_path.glob("out/*.png"))) >= 30)
    workers[0].kill()
    assert run.wait(120) == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "calm")


def test_no_scheduler_at_the_address(tmp_path):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        done = gpubin("run", make_scans(tmp_path / "in", 1), "--scheduler", address, cwd=tmp_path, status=2)
    assert "cannot reach a scheduler" in done.stderr


def test_a_page_that_kills_its_worker_takes_no_other_with_it(cluster, tmp_path):
    address, start_worker = cluster
    (tmp_path / "dask/poison.py").write_text(POISON)
    for _ in range(3):
        start_worker("--preload", tmp_path / "dask/poison.py")
    make_book(tmp_path / "a.tif", 12)
    done = gpubin("run", "a.tif", "--method", "otsu", "--scheduler", address, cwd=tmp_path, status=1, timeout=240)
    assert re.findall(r"error: (.*)", done.stderr) == ["a.tif: page 5: the worker died on it, twice"]
    assert len(contents(tmp_path / "gpubin-out")) == 11


def test_a_cuda_fault_does_not_fail_a_workers_later_pages(cluster, tmp_path, emulator):
    address, start_worker = cluster
    (tmp_path / "dask/sticky.py").write_text(STICKY)
    start_worker("--preload", tmp_path / "dask/sticky.py", env=environment(emulated=True))
    make_scans(tmp_path / "in", 6, size=16)
    done = gpubin(
        "run", "in", "-o", "out", "--method", "otsu", "--backend", "cuda", "--scheduler", address, cwd=tmp_path
    )
    assert sorted(line["backend"] for line in record_of(tmp_path / "out")) == ["cpu"] * 4 + ["cuda"] * 2
    assert "a CUDA fault" in done.stderr
