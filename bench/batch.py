"""The command on many files: throughput against what the cores allow, peak memory, and the cost of a rerun."""

import contextlib
import multiprocessing
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gpubin
from bench.common import data_folder, machine, print_table
from bench.memory import resident
from gpubin.backends import threads
from gpubin.io import write
from gpubin.io.read import read_single


def link_pages(folder: Path, sources: list[Path], count: int) -> Path:
    folder.mkdir()
    for index in range(count):
        (folder / f"{index:05}.png").symlink_to(sources[index % len(sources)].resolve())
    return folder


def stage_seconds(sources: list[Path]) -> np.ndarray:
    """Decoding, FAIR and encoding of a mean page, on one thread."""
    times = []
    with threads.limited_to(1):
        for source in sources * 3:
            marks = [time.perf_counter()]
            scan = read_single(source)
            marks.append(time.perf_counter())
            ink = gpubin.binarize(scan.pixels, "fair", "cpu")
            marks.append(time.perf_counter())
            write.png(ink)
            times.append(np.diff([*marks, time.perf_counter()]))
    return np.mean(times[len(sources) :], axis=0)


def run(folder: Path) -> tuple[float, float]:
    """Seconds, and the summed peak megabytes of the command and its workers."""
    command = [
        sys.executable,
        "-m",
        "gpubin",
        "run",
        folder,
        "-o",
        f"{folder}-out",
        "--method",
        "fair",
        "--backend",
        "cpu",
    ]
    started, peaks = time.perf_counter(), {}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError, IndexError):  # A process may end while it is read.
                for pid in (process.pid, *Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()):
                    peaks[pid] = resident("VmHWM", pid)
            time.sleep(0.1)
    if process.returncode:
        sys.exit("the run failed")
    return time.perf_counter() - started, sum(peaks.values()) / 1e6


if __name__ == "__main__":
    cores, full_pages = threads.cores(), sorted((data_folder() / "ocr/images").glob("*.png"))
    small_pages = [data_folder() / "dibco2009/images" / f"{name}.png" for name in ("H03", "P01", "P02", "P05")]
    alone = stage_seconds(full_pages)
    # Cores that share a cache or a physical core slow each other, so the stages are also timed on all at once.
    with multiprocessing.get_context("spawn").Pool(cores) as pool:
        together = np.mean(pool.map(stage_seconds, [full_pages] * cores, chunksize=1), axis=0)
    with tempfile.TemporaryDirectory() as scratch:
        rate = 200 / run(link_pages(Path(scratch, "full"), full_pages, 200))[0]
        short, long = (run(link_pages(Path(scratch, str(count)), small_pages, count)) for count in (200, 2000))
        again = run(Path(scratch, "2000"))[0]
    print(machine())
    rows = [["200 pages of 3 megapixels", f"{rate:.2f} pages a second"]]
    for name, stages in (("one core busy", alone), ("all cores busy", together)):
        times = " + ".join(f"{1000 * each:.0f}" for each in stages)
        rows.append(
            [f"share of cores / (decode + FAIR + encode), {name}", f"{rate * stages.sum() / cores:.0%} ({times} ms)"]
        )
    rows.append(["peak memory, 200 and 2,000 pages of 0.3 megapixels", f"{short[1]:.0f} and {long[1]:.0f} MB"])
    rows.append(["the 2,000 pages again", f"{again:.1f} s, {again / long[0]:.1%} of {long[0]:.0f} s"])
    print_table(["measure", "result"], rows)
