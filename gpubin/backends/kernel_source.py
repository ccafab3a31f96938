"""The CUDA source and its compiler options. Apart from `cuda/`, so that it can be read without CuPy."""

import re
from pathlib import Path

from gpubin.backends import interface

# The side of the square that a tiled kernel's block computes; and the rows that a thread takes in running sums.
TILE = 32
SEGMENT = 32
# The most that one launch does: a rank filter's reach, and the level set's steps.
RANK_REACH = 16
FRONT_STEPS = 12
# The pixels of a row whose runs one thread follows.
STRETCH = 16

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
