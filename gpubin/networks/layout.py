"""What a scan holds where: a small network looks at the whole of it, much reduced."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpubin.backends.interface import FEATURES
from gpubin.lazy import cpu, cv2
from gpubin.networks import model

WEIGHTS = Path(__file__).with_name("layout.npz")
INPUTS = "thumbnail 1"
HEADS = ("leaf", "picture", "gutter", "negative")
# The thumbnail's longer side, and a cell's, in its pixels. The network halves its grid of cells five times.
SIDE = 640
CELL = 4
_GRID = 32


@dataclass(frozen=True)
class Layout:
    """Planes of chances that each cover the whole scan, at half the thumbnail's size.

    The `leaf` is the page or both pages of a spread, without the bed, the book's edge, a chart or a strip of the facing
    page. The `gutter` lies between the two pages of a spread.
    """

    leaf: np.ndarray
    pictures: np.ndarray
    gutter: np.ndarray
    negative: float


def read(grey: np.ndarray, samples: np.ndarray, network: model.Model | None = None) -> Layout:
    """`samples` are those that `grey` was made from."""
    size, step = thumbnail_size(grey.shape), min(max(max(grey.shape) // SIDE, 1), 256)
    # Whole steps are quick, and colour needs no detail.
    small = _resized(cpu.coarsen(grey, step), size)
    rgb = _resized(np.ascontiguousarray(samples[::step, ::step]), size) if samples.ndim == 3 else None
    heads = model.run(cpu, network or model.load(WEIGHTS), features(small, rgb))
    leaf, pictures, gutter, negative = (heads[name] for name in HEADS)
    leaf, pictures, gutter = (
        cv2.LUT(each[: size[1] // 2, : size[0] // 2], model.CHANCES) for each in (leaf, pictures, gutter)
    )
    return Layout(leaf, pictures, gutter, float(model.CHANCES[round(negative.mean())]))


def thumbnail_size(shape: tuple[int, ...]) -> tuple[int, int]:
    """Width and height, in whole cells."""
    height, width = (max(round(side * SIDE / max(shape[:2]) / CELL), 1) * CELL for side in shape[:2])
    return width, height


def _resized(plane: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    way = cv2.INTER_AREA if plane.shape[0] * plane.shape[1] > size[0] * size[1] else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(plane, size, interpolation=way))


def features(grey: np.ndarray, rgb: np.ndarray | None) -> np.ndarray:
    """What the network is told of each cell of a thumbnail. Training calls this too: a change needs new weights."""
    rows, columns = (side // CELL for side in grey.shape)

    def means(plane: np.ndarray, side: int = CELL) -> np.ndarray:
        return np.asarray(cv2.resize(plane, None, fx=1 / side, fy=1 / side, interpolation=cv2.INTER_AREA))

    # The root shows a book's dark cover against its black bed.
    light = cv2.LUT(grey, np.sqrt(np.arange(256, dtype=np.float32) / 255))
    mean, halves, square = means(light), means(light, 2), np.ones((5, 5), np.uint8)
    quarters = [halves[y::2, x::2] - mean for y, x in np.ndindex(2, 2)]
    dark_marks, light_marks = (
        means(cv2.morphologyEx(light, way, square)) for way in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT)
    )
    detail = light - cv2.blur(light, (5, 5))
    skew = means(detail * detail * detail) / (means(detail * detail) + 1e-4) ** 1.5
    steps = [np.sqrt(means(abs(cv2.Sobel(light, -1, *order, ksize=1)))) for order in ((1, 0), (0, 1))]
    tints = [np.zeros_like(mean)] * 2
    if rgb is not None:
        red, green, blue = cv2.split(np.sqrt(means(rgb).astype(np.float32) / 255))
        tints = [red - green, blue - green]
    paper = float(np.quantile(mean[rows // 4 : rows - rows // 4, columns // 4 : columns - columns // 4], 0.7))
    planes = [
        *(3 * mean - 2, 5 * (mean - paper), np.tanh(30 * (mean - paper))),
        *(np.tanh(12 * quarter) for quarter in quarters),
        *(3 * np.sqrt(marks.clip(0)) for marks in (dark_marks, light_marks)),
        *(skew, 3 * steps[0], 3 * steps[1], 8 * tints[0], 8 * tints[1]),
        *(3 * paper - 2, 1),
    ]
    out = np.zeros((rows + -rows % _GRID, columns + -columns % _GRID, FEATURES), np.float32)
    for index, plane in enumerate(planes):
        out[:rows, :columns, index] = plane
    return out
