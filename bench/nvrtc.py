"""Compile every kernel for one architecture, as CuPy would; print the PTX and resource use as JSON."""

import json
import re
import sys
from typing import Any

from gpubin.backends import kernel_source

_USAGE = {
    "registers": r"Used (\d+) registers",
    "shared": r"(\d+) bytes smem",
    "stack": r"(\d+) bytes stack frame",
    "spilled": r"(\d+) bytes spill stores",
}


def compile_all(architecture: int) -> dict[str, Any]:
    return {path.stem: _compile(path.stem, architecture) for path in sorted(kernel_source.FOLDER.glob("*.cu"))}


def _compile(file: str, architecture: int) -> dict[str, Any]:
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(kernel_source.read(file), f"{file}.cu", [], [])
    # CuPy adds -ftz=true to every compilation.
    options = [*kernel_source.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    try:
        nvrtc.compileProgram(program, options)
    except nvrtc.NVRTCError:
        sys.exit(nvrtc.getProgramLog(program))
    log, kernels = nvrtc.getProgramLog(program), {}
    for part in log.split("Compiling entry function '")[1:]:
        found = {key: re.search(pattern, part) for key, pattern in _USAGE.items()}
        kernels[part.partition("'")[0]] = {key: int(match[1]) if match else 0 for key, match in found.items()}
    return {"kernels": kernels, "log": log, "ptx": nvrtc.getPTX(program).decode()}


if __name__ == "__main__":
    json.dump(compile_all(int(sys.argv[1])), sys.stdout)
