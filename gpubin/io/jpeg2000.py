"""What Pillow lacks or gets wrong in JPEG 2000: deep samples, subsampled components, and two of the header's boxes."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np

from gpubin.io.scan import Dpi, resolution

_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


def samples(data: bytes, mode: str) -> np.ndarray | None:
    """Decode the samples, or give None where Pillow's are right."""
    # The grid's size and origin, and the same for tiles; then each component's depth and steps.
    at = data.index(b"\xff\x4f\xff\x51") + 8
    *grid, count = struct.unpack_from(">8IH", data, at)
    steps = {struct.unpack_from("xBB", data, at + 34 + 3 * index) for index in range(count)}
    if len(steps) > 1:
        try:
            return np.asarray(imagecodecs.jpeg2k_decode(data))
        except NotImplementedError:
            if any(grid[axis] % step[axis] for step in steps for axis in (0, 1)):
                raise  # Pillow would shear it.
            return None
    (step,) = steps
    if step != (1, 1):
        data = _on_its_own_grid(data, at, grid, count, step)
    elif mode not in ("RGB", "RGBA", "I;16"):
        return None
    return np.asarray(imagecodecs.jpeg2k_decode(data))


def _on_its_own_grid(data: bytes, at: int, grid: list[int], count: int, step: tuple[int, ...]) -> bytes:
    """Components that are all subsampled alike are a smaller image that is not subsampled."""
    if any(grid[4 + axis] < grid[axis] and grid[4 + axis] % step[axis] for axis in (0, 1)):
        raise NotImplementedError("tiles that split its samples")
    patched, grid = bytearray(data), [-(-value // step[index % 2]) for index, value in enumerate(grid)]
    struct.pack_into(">8I", patched, at, *grid)
    for index in range(count):
        struct.pack_into("BB", patched, at + 35 + 3 * index, 1, 1)
    if (header := data.find(b"ihdr", 0, at)) > 0:
        struct.pack_into(">II", patched, header + 4, grid[1] - grid[3], grid[0] - grid[2])
    return bytes(patched)


def _after(path: Path, name: bytes) -> bytes:
    with path.open("rb") as file:
        return file.read(1 << 20).partition(b"jp2c")[0].partition(name)[2]


def profile(path: Path) -> bytes:
    return _after(path, b"colr\x02")[2:]


def xmp(path: Path) -> bytes | None:
    """Find the XMP, whose box may come before the image or after it."""
    with path.open("rb") as file:
        while len(head := file.read(24)) == 24 and (size := int.from_bytes(head[:4])) >= 8:
            if head[4:] == b"uuid" + _XMP:
                return file.read(max(size - 24, 0))
            file.seek(size - 24, 1)
    return None


def display_resolution(path: Path) -> Dpi:
    box = _after(path, b"\x12resd")
    if len(box) < 10:
        return None
    down, down_per, across, across_per, down_power, across_power = struct.unpack_from(">4H2b", box)
    per_metre = across * 10**across_power / (across_per or 1), down * 10**down_power / (down_per or 1)
    return resolution(per_metre[0] / 100, per_metre[1] / 100, unit=3)
