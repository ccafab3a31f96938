"""Seconds that the command takes for one page with no compiled kernels, and with them."""

import os
import tempfile
from pathlib import Path

from bench.batch import timed
from bench.common import machine, print_table
from bench.pages import whole_pages


def row(method: str) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NUMBA_CACHE_DIR"] = scratch
        run = ("gpubin", "run", whole_pages()[0].path, "--method", method, "--backend", "cpu", "-o")
        return [method, *(f"{timed(*run, Path(scratch, name))[0]:.1f}" for name in ("first", "second"))]


if __name__ == "__main__":
    print(machine())
    print_table(["method", "first run, s", "second run, s"], map(row, ("auto", "fair")))
