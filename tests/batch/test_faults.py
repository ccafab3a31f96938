import contextlib
import os
import resource
import shlex
import signal
import subprocess

import numpy as np
import pytest
from PIL import Image

from gpubin.batch import limits
from gpubin.batch.devices import Devices
from gpubin.batch.entries import ScanPage
from gpubin.batch.local import LocalPool
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import Source
from gpubin.batch.tasks import Task
from tests.support import (
    COMMAND,
    ROOT,
    contents,
    environment,
    gpubin,
    hear_ctrl_c,
    make_book,
    make_scans,
    record_of,
    wait_until,
)

pytestmark = pytest.mark.slow

RUN = ("run", "in", "-o", "out", "--method", "fair")


def errors(home):
    return {line["output"]: line["error"] for line in record_of(home / "out") if line["error"]}


def test_bad_files_fail_alone(tmp_path):
    scans = make_scans(tmp_path / "in", 2)
    (scans / "cut.png").write_bytes((scans / "000.png").read_bytes()[:900])
    (scans / "empty.tif").touch()
    (scans / "text\x1b\udcff.jpg").write_text("not a scan")
    (scans / "gone.png").symlink_to("nowhere")
    assert "2 done, 0 skipped as up to date, 4 failed" in gpubin(*RUN, cwd=tmp_path, status=1).stderr
    assert sorted(contents(tmp_path / "out")) == ["000.png", "001.png"]
    assert len(errors(tmp_path)) == 4


def test_the_size_limit_names_its_flag(tmp_path):
    make_scans(tmp_path / "in", 1)
    assert "--max-megapixels 0.05" in gpubin(*RUN, "--max-megapixels", 0.05, cwd=tmp_path, status=1).stderr


def test_a_full_disk_stops_the_run(tmp_path):
    make_scans(tmp_path / "in", 30)
    gpubin("run", "in/000.png", "-o", "warm", "--method", "fair", cwd=tmp_path)

    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    assert "is full" in gpubin(*RUN, cwd=tmp_path, status=1, preexec_fn=shrink_disk).stderr
    assert 0 < len(contents(tmp_path / "out")) < 30
    gpubin(*RUN, cwd=tmp_path)
    assert len(contents(tmp_path / "out")) == 30


def start(home):
    make_scans(home / "in", 80)
    run = subprocess.Popen(
        [*COMMAND, *RUN], cwd=home, env=environment(), stderr=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c
    )
    wait_until(lambda: any(home.glob("out/*.png")))
    return run


def with_page_1(home, fault, budgets=""):
    """A run in which reading the scan 001.png does this first."""
    make_scans(home / "in", 3)
    (home / "site").mkdir()
    (home / "site/sitecustomize.py").write_text(
        "import os, time\nfrom gpubin.batch import limits, reading\n"
        f"def read(source, *more, real=reading.read):\n    if source.path.endswith('001.png'):\n        {fault}\n"
        f"    return real(source, *more)\nreading.read = read\n{budgets}\n"
    )
    gpubin("run", "in", "-o", "warm", "--method", "otsu", cwd=home)
    env = environment(PYTHONPATH=os.pathsep.join(map(str, (home / "site", ROOT))))
    gpubin("run", "in", "-o", "out", "--method", "otsu", cwd=home, env=env, status=1, all_cores=True)
    assert sorted(contents(home / "out")) == ["000.png", "002.png"]
    return errors(home)["001.png"]


@pytest.mark.parametrize(
    ("fault", "budgets", "message"),
    [
        ("os.kill(os.getpid(), 9)", "", "the worker died (killed by signal 9)"),
        ("time.sleep(600)", "limits.SECONDS = 12", "seconds, far more than a page of its size can need"),
        ("held = b'x' * (700 << 20); time.sleep(600)", "limits.BYTES = 500 << 20", "GB of memory, far more"),
        ("import a_missing_codec", "", "a package cannot be loaded (No module named 'a_missing_codec')"),
        ("raise MemoryError('no room')", "", "not enough memory"),
    ],
)
def test_a_page_that_goes_wrong_fails_alone_with_its_cause(tmp_path, fault, budgets, message):
    assert message in with_page_1(tmp_path, fault, budgets)


def test_a_pipe_named_like_a_scan_blocks_nothing(tmp_path):
    os.mkfifo(make_scans(tmp_path / "in", 1) / "stuck.png")
    assert "1 done" in gpubin(*RUN, cwd=tmp_path, status=1, timeout=120).stderr
    assert "not a regular file" in errors(tmp_path)["stuck.png"]


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_a_closed_or_full_stderr_does_not_stop_the_run(tmp_path, redirection):
    make_scans(tmp_path / "in", 3)
    done = subprocess.run(f"{shlex.join([*COMMAND, *RUN])} {redirection}", shell=True, cwd=tmp_path, env=environment())
    assert (done.returncode, len(contents(tmp_path / "out")), len(record_of(tmp_path / "out"))) == (0, 3, 3)


def test_a_first_run_compiles_on_several_cores_and_gives_the_same_page(tmp_path):
    make_scans(tmp_path / "in", 1)
    run, cold = ("run", "in", "--method", "sauvola", "-o"), environment(NUMBA_CACHE_DIR=tmp_path / "kernels")
    said = [gpubin(*run, out, cwd=tmp_path, env=cold, all_cores=True).stderr for out in ("first", "second")]
    assert [each.count("compiling") for each in said] == [1, 0]
    assert contents(tmp_path / "first") == contents(tmp_path / "second")


def test_ctrl_c_leaves_nothing_partial(tmp_path):
    run = start(tmp_path)
    run.send_signal(signal.SIGINT)
    message = run.communicate(timeout=60)[1]
    assert (run.returncode, "resume" in message, "Traceback" in message) == (130, True, False)
    assert all(name.endswith(".png") for name in contents(tmp_path / "out"))


def test_a_large_page_waits_for_the_whole_memory_or_is_refused(tmp_path, monkeypatch):
    for name, side in (("small", 100), ("large", 1000), ("huge", 2000)):
        Image.fromarray(np.zeros((side, side), np.uint8)).save(tmp_path / f"{name}.png")
    monkeypatch.setattr(limits, "free_memory", lambda: 100_000_000)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    names, settings = ("large", "huge", "small"), RunSettings.of("run", "fair", {})
    sources = [Source.at(tmp_path / f"{name}.png") for name in names]
    tasks = [Task(number, source, ScanPage(source, 1, settings)) for number, source in enumerate(sources)]
    with contextlib.closing(LocalPool(Devices("cpu", {}), 2, 300)) as pool:
        outcomes = pool.map(tasks, tmp_path, lambda task: True)
        first, *rest = ((names[each.number], (each.error or "")[:17]) for each in outcomes)
    assert first == ("small", "")
    assert dict(rest) == {"large": "", "huge": "not enough memory"}


class TestEmulatedGpus:
    @pytest.fixture(autouse=True)
    def _scans(self, emulator, tmp_path):
        make_scans(tmp_path / "in", 4, size=16)

    def backends(self, home):
        return {line["output"]: line["backend"] for line in record_of(home / "out")}

    def test_a_page_that_does_not_fit_is_done_on_the_cpu(self, tmp_path):
        make_scans(tmp_path / "in/large", 1, size=60)
        run = (*RUN, "--set", "scale=1", "--backend", "cuda")
        done = gpubin(*run, cwd=tmp_path, env=environment(True, EMULATED_GPU_BYTES=4e6))
        assert done.stderr.count("does not fit in GPU memory") == 1
        assert self.backends(tmp_path) == {"large/000.png": "cpu", **{f"00{i}.png": "cuda" for i in range(4)}}
        gpubin("run", "in", "-o", "cpu", "--method", "fair", "--set", "scale=1", cwd=tmp_path)
        assert contents(tmp_path / "out") == contents(tmp_path / "cpu")

    def test_one_worker_per_device(self, tmp_path):
        env = environment(True, EMULATED_GPUS=3, EMULATED_LOG=tmp_path / "log")
        gpubin(*RUN, "--backend", "cuda", "--devices", "0,2", "--jobs", 4, cwd=tmp_path, env=env)
        used = {tuple(line.split()) for line in (tmp_path / "log").read_text().splitlines()}
        assert sorted(device for _, device in used) == ["0", "2"]
        assert len({process for process, _ in used}) == 2
        assert "no GPU 3" in gpubin(*RUN, "--devices", 3, cwd=tmp_path, env=env, status=2).stderr

    def test_auto_checks_the_device_once(self, tmp_path):
        first, second = (gpubin(*RUN, "--overwrite", cwd=tmp_path, env=environment(True)).stderr for _ in range(2))
        assert ("checking GPU 0" in first, "checking" in second) == (True, False)
        assert set(self.backends(tmp_path).values()) == {"cuda"}

    def test_auto_avoids_a_device_that_computes_wrongly(self, tmp_path):
        done = gpubin(*RUN, cwd=tmp_path, env=environment(True, EMULATED_FAULT="kernels"))
        assert "failed its self-check" in done.stderr
        assert set(self.backends(tmp_path).values()) == {"cpu"}

    def test_a_wrong_operation_costs_only_the_methods_that_use_it(self, tmp_path):
        for method, backend in (("sauvola", "cpu"), ("otsu", "cuda")):
            gpubin(*RUN, "--method", method, cwd=tmp_path, env=environment(True, EMULATED_FAULT="sauvola"))
            assert set(self.backends(tmp_path).values()) == {backend}

    def test_the_pages_of_a_pdf_are_decoded_apart_and_go_to_every_device(self, tmp_path):
        make_book(tmp_path / "book.pdf", 8, size=16)
        env = environment(True, EMULATED_GPUS=2, EMULATED_LOG=tmp_path / "log")
        for backend in ("cuda", "cpu"):
            gpubin(
                "run",
                "book.pdf",
                "-o",
                f"{backend}/a.tif",
                "--method",
                "otsu",
                "--backend",
                backend,
                cwd=tmp_path,
                env=env,
            )
        assert {line.split()[1] for line in (tmp_path / "log").read_text().splitlines()} == {"0", "1"}
        assert contents(tmp_path / "cuda") == contents(tmp_path / "cpu")
