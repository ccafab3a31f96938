"""What the GPU path costs, counted without a GPU: per method on the real CuPy, and per kernel by NVRTC.

With --save, the counts are kept for `bench.device`.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from bench.common import data_folder, print_table
from gpubin import methods

ARCHITECTURE = 86


def report_of(module: str, *arguments: object) -> dict[str, Any]:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    costs = report_of("tests.hostgpu", "counts", data_folder() / "dibco2009/images/H03.png", *methods.BINARIZERS)
    if "--save" in sys.argv:
        rounded = {name: {key: round(cost[key]) for key in ("bytes", "instructions")} for name, cost in costs.items()}
        Path(__file__).with_name("device").joinpath("costs.json").write_text(json.dumps(rounded, indent=1) + "\n")
    keys = ("launches", "syncs", "instructions", "bytes", "doubles")
    print_table(
        ["method", "launches", "syncs", "instructions a pixel", "bytes a pixel", "FP64 a pixel", "fewest blocks"],
        ([name, *(f"{cost[key]:,.0f}" for key in keys), cost["fewest blocks"][0]] for name, cost in costs.items()),
    )
    print(f"\nA cold auto makes {costs['auto']['compilations']} compilations.")
    print_table(
        ["file", "kernel", f"registers (sm_{ARCHITECTURE})", "shared bytes", "multiply-adds"],
        (
            [
                f"{file}.cu",
                name,
                use["registers"],
                use["shared"],
                f"{use['multiply_adds']:.0%}" if file == "network" else "",
            ]
            for file, result in report_of("bench.nvrtc", ARCHITECTURE).items()
            for name, use in sorted(result["kernels"].items())
        ),
    )
