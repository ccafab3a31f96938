"""The CUDA source and its compiler options. Apart from `cuda/`, so that it can be read without CuPy."""

from pathlib import Path

from gpubin.backends import interface

# Side of the square that a tiled kernel's block computes, and rows per thread in running sums.
TILE, SEGMENT = 32, 32

_IN_WHEEL = Path(__file__).parent / "cuda" / "kernels"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "kernels"

_CONSTANTS = {name: value for name, value in vars(interface).items() if name.isupper() and type(value) is int}
OPTIONS = (
    "--std=c++17",
    *(f"-D{name}={value}" for name, value in {**_CONSTANTS, "TILE": TILE, "SEGMENT": SEGMENT}.items()),
)


def read(name: str) -> str:
    files = (FOLDER / "common.cuh", FOLDER / f"{name}.cu")
    return "".join(f'#line 1 "{path.name}"\n{path.read_text(encoding="ascii")}' for path in files)
