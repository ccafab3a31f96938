"""What the GPU path costs, counted without a GPU: NVRTC's report per kernel, and the emulator's per method."""

import json
import subprocess
import sys
from collections.abc import Iterator

import gpubin
from bench.common import print_table
from gpubin import methods, sample
from tests.emulator import libraries
from tests.emulator.array import device

ARCHITECTURE = 86


def method_rows(traffic: dict[str, float]) -> Iterator[list[object]]:
    page = sample.degraded_page()[0][..., 1].copy()
    runs = [
        (gpubin.binarize, name, given) for name, method in methods.BINARIZERS.items() for given in method.variants()
    ]
    for call, name, given in [*runs, (gpubin.enhance, "tv-nlm", {"variant": "a"})]:
        call(page[:90, :200], name, "cuda", **given)
        device.reset()
        before = device.live_bytes
        call(page, name, "cuda", **given)
        for kernel, size in device.traffic.items():
            traffic.setdefault(kernel, size / device.launches[kernel] / page.size)
        ours = sum(device.launches[kernel] for kernel in device.traffic)
        moved = (f"{len(sizes)} ({sum(sizes) / page.size:.1f})" for sizes in (device.uploads, device.downloads))
        title = ":".join([name, *(f"{key}={value}" for key, value in given.items())])
        if call is gpubin.binarize:
            peak = (device.peak_bytes - before) / page.size
            yield [title, ours, device.launches.total() - ours, device.syncs, *moved, f"{peak:.0f}"]


if __name__ == "__main__":
    report = subprocess.run(
        [sys.executable, "-m", "bench.nvrtc", str(ARCHITECTURE)], stdout=subprocess.PIPE, check=True
    )
    libraries.install()
    traffic: dict[str, float] = {}
    header = ["method", "our launches", "library calls", "syncs", "uploads (B a pixel)", "downloads (B a pixel)"]
    print_table([*header, "peak B a pixel"], method_rows(traffic))
    print_table(
        ["file", "kernel", f"registers (sm_{ARCHITECTURE})", "shared bytes", "B a pixel"],
        (
            [f"{file}.cu", name, usage["registers"], usage["shared"], f"{traffic[name]:.1f}"]
            for file, result in json.loads(report.stdout).items()
            for name, usage in sorted(result["kernels"].items())
        ),
    )
