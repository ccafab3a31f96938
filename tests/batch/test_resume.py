import json
import os
import random
import shutil
import subprocess
import time

import pytest
from PIL import Image

from gpubin.backends import cgroups, threads
from gpubin.batch import limits
from tests.support import COMMAND, ROOT, contents, environment, gpubin, make_scans, record_of, text_page, wait_until

RUN = ("run", "in", "-o", "out", "--method", "fair")


@pytest.fixture
def home(tmp_path):
    make_scans(tmp_path / "in", 3)
    gpubin(*RUN, cwd=tmp_path)
    return tmp_path


def test_only_what_changed_is_done_again(home):
    assert "0 done, 3 skipped" in gpubin(*RUN, "--set", "k=1.0", cwd=home).stderr
    Image.fromarray(text_page(size=20)[0]).save(home / "in/000.png")
    (home / "out/001.png").unlink()
    assert "2 done, 1 skipped" in gpubin(*RUN, cwd=home).stderr
    assert "3 done" in gpubin(*RUN, "--set", "k=2", cwd=home).stderr
    assert "3 done" in gpubin(*RUN, "--method", "sfair", cwd=home).stderr


def test_folders_may_move_and_be_copied(home):
    (home / "in").rename(home / "moved")
    shutil.copytree(home / "out", home / "copy", copy_function=shutil.copyfile)
    assert "3 skipped" in gpubin("run", "moved", "-o", "copy", "--method", "fair", cwd=home).stderr


def test_a_file_that_is_not_ours_is_kept(home):
    (home / "out/001.png").write_bytes(b"retouched by hand")
    assert "--overwrite" in gpubin(*RUN, cwd=home, status=1).stderr
    assert (home / "out/001.png").read_bytes() == b"retouched by hand"
    gpubin(*RUN, "--overwrite", cwd=home)
    assert (home / "out/001.png").read_bytes().startswith(b"\x89PNG")


def test_the_result_of_another_input_is_kept(home):
    make_scans(home / "other", 1, size=20)
    before = contents(home / "out")
    assert "was made from" in gpubin("run", "other", "-o", "out", cwd=home, status=1).stderr
    assert contents(home / "out") == before


def test_an_input_is_never_overwritten(home):
    before = contents(home / "in")
    assert "never overwritten" in gpubin("run", "in/000.png", "-o", "in", "--overwrite", cwd=home, status=1).stderr
    assert contents(home / "in") == before


def test_earlier_results_inside_the_input_are_not_scans(home):
    (home / "out").rename(home / "in/earlier")
    assert "3 done" in gpubin(*RUN, cwd=home).stderr


def test_pages_that_a_file_has_lost_go_only_with_overwrite(tmp_path):
    page = Image.fromarray(text_page()[0])
    (tmp_path / "in").mkdir()
    for extra, status in ((2, 0), (1, 1)):
        page.save(tmp_path / "in/a.tif", save_all=True, append_images=[page] * extra)
        gpubin(*RUN, cwd=tmp_path, status=status)
        assert len(contents(tmp_path / "out")) == 3
    gpubin(*RUN, "--overwrite", cwd=tmp_path)
    assert sorted(contents(tmp_path / "out")) == ["a-0001.png", "a-0002.png"]


def test_a_torn_line_costs_one_file(home):
    record = home / "out/gpubin-run.jsonl"
    record.write_bytes(record.read_bytes()[:-40])
    (home / "out" / last_output(record)).unlink()
    assert "1 done, 2 skipped" in gpubin(*RUN, cwd=home).stderr
    assert "3 skipped" in gpubin(*RUN, cwd=home).stderr


def last_output(record):
    return record.read_text().splitlines()[-1].split('"output": "')[1].partition('"')[0]


def test_a_newer_record_is_refused(home):
    (home / "out/gpubin-run.jsonl").write_text(json.dumps(record_of(home / "out")[0] | {"version": 5}))
    assert "newer gpubin" in gpubin(*RUN, cwd=home, status=2).stderr


def test_a_stored_version_1_record_still_resumes(tmp_path):
    shutil.copytree(ROOT / "tests/batch/record-v1", tmp_path, dirs_exist_ok=True)
    os.utime(tmp_path / "in/page.pgm", ns=(0, 10**18))
    assert "0 done, 1 skipped" in gpubin(*RUN, cwd=tmp_path).stderr


@pytest.mark.slow
def test_kill_9_at_random_moments(tmp_path):
    make_scans(tmp_path / "in", 60)
    gpubin("run", "in", "-o", "calm", "--method", "fair", cwd=tmp_path)
    moments = random.Random(1)
    for target in (0, 5, 20, 35):
        run = subprocess.Popen([*COMMAND, *RUN], cwd=tmp_path, env=environment(), stderr=subprocess.PIPE)
        wait_until(lambda: (tmp_path / "out").exists() and len(list(tmp_path.glob("out/*.png"))) >= target)  # noqa: B023
        time.sleep(moments.uniform(0, 0.02))
        run.kill()
        run.communicate(timeout=60)  # Ends only when the workers, which share stderr, are gone too.
    assert ", 0 skipped" not in gpubin(*RUN, cwd=tmp_path).stderr
    assert contents(tmp_path / "out") == contents(tmp_path / "calm")


def test_runs_may_share_a_folder(tmp_path):
    scans = sorted(make_scans(tmp_path / "in", 3).iterdir())
    runs = [
        subprocess.Popen([*COMMAND, "run", scan, "-o", "out", "--method", "otsu"], cwd=tmp_path, env=environment())
        for scan in scans
    ]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert sorted(contents(tmp_path / "out")) == [scan.name for scan in scans]


def test_a_record_with_any_key_damaged_gives_no_traceback(home):
    record, line = home / "out/gpubin-run.jsonl", record_of(home / "out")[0]
    parts = (line, line["inputs"][0], line["pages"][0], line["files"][0], line["options"], line["parameters"])
    text = json.dumps(line)
    damaged = [text.replace(f'"{key}":', f'"{key}x":', times) for part in parts for key in part for times in (1, 9)]
    record.write_text("\n".join([*record.read_text().splitlines(), *damaged, ""]))
    before = contents(home / "out")
    gpubin("review", "out", "--close-looks", 3, cwd=home)
    gpubin(*RUN, cwd=home)
    assert contents(home / "out") == before


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """A job as Slurm nests it, in both versions of Linux's control groups."""
    (tmp_path / "own").write_text("0::/slurm/job/step\n4:cpu,cpuacct:/job\n3:memory:/job\n")
    for folder in ("slurm/job/step", "cpu/job", "memory/job"):
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "OWN", tmp_path / "own")
    monkeypatch.setattr(limits, "_limited_groups", limits._limited_groups.__wrapped__)
    return tmp_path


def test_a_containers_quota_limits_the_cores(groups):
    for quota, cores in (("150000 100000\n", 2), ("max 100000\n", None), ("20000 100000\n", 1)):
        (groups / "slurm/job/cpu.max").write_text(quota)
        assert threads._quota.__wrapped__() == cores


@pytest.mark.parametrize(
    ("folder", "limit", "usage"),
    [
        ("slurm/job/step", "memory.max", "memory.current"),
        ("slurm/job", "memory.max", "memory.current"),
        ("memory/job", "memory.limit_in_bytes", "memory.usage_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_job_or_of_its_parent_counts(groups, folder, limit, usage):
    (groups / "memory.max").write_text("max\n")
    for name, text in ((limit, 200_000_000), (usage, 150_000_000), ("memory.stat", "anon 5\ninactive_file 30000000")):
        (groups / folder / name).write_text(f"{text}\n")
    assert limits.free_memory() == 80_000_000
