"""The CUDA source and its compiler options. Apart from `cuda/`, so that it can be read without CuPy."""

import re
from pathlib import Path

from gpubin.backends import interface

# Side of the square that a tiled kernel's block computes; rows per thread in running sums; the furthest that
# one launch of a rank filter reaches; and the pixels of a row whose runs a thread follows.
TILE, SEGMENT, RANK_REACH, STRETCH = 32, 32, 16, 16

_IN_WHEEL = Path(__file__).parent / "cuda" / "kernels"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "kernels"

_CONSTANTS = {
    name: value for name, value in (vars(interface) | globals()).items() if name.isupper() and type(value) is int
}
OPTIONS = ("--std=c++17", *(f"-D{name}={value}" for name, value in _CONSTANTS.items()))


def read(name: str) -> str:
    return _with_headers("common.cuh") + _with_headers(f"{name}.cu")


def _with_headers(file: str) -> str:
    """Headers are pasted in, so that a change to one shows in the key of CuPy's cache."""
    text = f'#line 1 "{file}"\n{(FOLDER / file).read_text(encoding="ascii")}'
    return re.sub(
        r'#include "(.+)"\n',
        lambda match: f'{_with_headers(match[1])}#line {text.count(chr(10), 0, match.end())} "{file}"\n',
        text,
    )
