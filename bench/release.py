"""Times beside an earlier commit, in turns on the same machine: batches, a large page with `howe`, and a first run."""

import argparse
import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from bench.batch import link_pages, reduced_pages
from bench.common import machine, print_table
from bench.pages import whole_pages

ROOT = Path(__file__).parents[1]
EARLIER = "cf61295"
_numbers = itertools.count()


@contextlib.contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", commit, "gpubin", "kernels"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def seconds_of(tree: Path, *arguments: object, **variables: str) -> float:
    """Of that tree's command."""
    command, started = [sys.executable, "-m", "gpubin", *map(str, arguments), "--backend", "cpu"], time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(tree), **variables}
    subprocess.run(command, cwd=tree, env=environment, capture_output=True, check=True)
    return time.perf_counter() - started


def rows(earlier: Path, scratch: Path, rounds: int, wanted: list[str]) -> Iterator[list[str]]:
    def run(tree: Path, source: Path, method: str, cold: bool = False) -> float:
        out = scratch / str(next(_numbers))
        return seconds_of(
            tree, "run", source, "-o", out, "--method", method, **({"NUMBA_CACHE_DIR": f"{out}-cache"} if cold else {})
        )

    jpegs = [page.path for page in whole_pages(everything=True) if page.path.suffix == ".jpg"]
    few, many = link_pages(scratch / "few", jpegs[:6], 6), link_pages(scratch / "many", jpegs, 3 * len(jpegs))
    large, usual = reduced_pages(scratch / "large", ".jpg", 10e6, 8)[-1], jpegs[len(jpegs) // 2]
    y, x = np.indices((1000, 1000))
    Image.fromarray(np.uint8(128 + 100 * np.sin(np.hypot(y - 500, x - 500)))).save(rings := scratch / "rings.png")
    Image.fromarray(np.random.default_rng(0).integers(0, 256, y.shape, np.uint8)).save(noise := scratch / "noise.png")
    for name, source, method, cold, times in (
        (f"{3 * len(jpegs)} JPEG pages", many, "fair", False, rounds),
        (f"{3 * len(jpegs)} JPEG pages", many, "auto", False, rounds),
        ("a 10-megapixel page", large, "howe", False, 1),
        ("a megapixel of rings", rings, "howe", False, 1),
        ("a megapixel of noise", noise, "howe", False, 1),
        ("a first run", usual, "fair", True, 1),
        ("a first run", usual, "auto", True, 1),
    ):
        if wanted and not any(word in f"{name}, {method}" for word in wanted):
            continue
        for tree in () if cold else (earlier, ROOT):
            run(tree, scratch / "few/00001.jpg" if method == "howe" else few, method)
        then, now = np.transpose([[run(tree, source, method, cold) for tree in (earlier, ROOT)] for _ in range(times)])
        yield [f"{name}, {method}", f"{np.median(then):.1f}", f"{np.median(now):.1f}", f"{np.median(now / then):.2f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="words from the rows that are wanted")
    parser.add_argument("--commit", default=EARLIER)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    print(machine())
    with checked_out(args.commit) as earlier, tempfile.TemporaryDirectory() as name:
        print_table(
            ["work", f"seconds at {args.commit}", "now", "ratio"], rows(earlier, Path(name), args.rounds, args.only)
        )
