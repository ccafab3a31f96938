"""Compile the kernels as CuPy would, and print their PTX and resource use as JSON: ARCHITECTURE [FILE...]."""

import json
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from typing import Any

from gpubin.backends import kernel_source

_USAGE = {
    "registers": r"Used (\d+) registers",
    "shared": r"(\d+) bytes smem",
    "stack": r"(\d+) bytes stack frame",
    "spilled": r"(\d+) bytes spill stores",
}


def compile_all(architecture: int, files: list[str]) -> dict[str, Any]:
    every = sorted(path.stem for path in kernel_source.FOLDER.glob("*.cu"))
    return {file: _compile(file, architecture) for file in files or every}


def _multiply_add_shares(cubin: bytes) -> dict[str, float]:
    """Per kernel, among the instructions of its SASS, padding aside."""
    (program,) = (file.locate() for file in metadata.files("nvidia-cuda-nvdisasm") if file.name == "nvdisasm")
    with tempfile.NamedTemporaryFile() as file:
        file.write(cubin + b"\0")  # CuPy takes the last byte for a string's end, and drops it.
        file.flush()
        listing = subprocess.run(
            [program, "--print-code", file.name], capture_output=True, text=True, check=True
        ).stdout
    parts = re.split(r"^\.text\.(\w+):", listing, flags=re.MULTILINE)
    opcodes = (re.findall(r"\*/\s+(?:@\S+ )?(?!NOP)([A-Z]\w*)", code) for code in parts[2::2])
    return {name: found.count("FFMA") / len(found) for name, found in zip(parts[1::2], opcodes, strict=True)}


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
    if file == "network":
        for name, share in _multiply_add_shares(nvrtc.getCUBIN(program)).items():
            kernels[name]["multiply_adds"] = share
    return {"kernels": kernels, "log": log, "ptx": nvrtc.getPTX(program).decode()}


if __name__ == "__main__":
    json.dump(compile_all(int(sys.argv[1]), sys.argv[2:]), sys.stdout)
