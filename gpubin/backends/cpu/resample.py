"""Between an image and a coarser grid."""

import cv2
import numpy as np
from numpy import float32

from gpubin.backends.threads import in_bands
from gpubin.jit import inline, kernel


def shrink(image: np.ndarray, factor: int) -> np.ndarray:
    out = np.empty([-(-side // factor) for side in image.shape], float32)
    in_bands(_shrink, len(out), image, factor, out, least=256 // factor + 1)
    return out


@kernel
def _shrink(image: np.ndarray, factor: int, out: np.ndarray, start: int, stop: int) -> None:
    height, width = image.shape
    columns = np.empty(out.shape[1] * factor, float32)
    for y in range(start, stop):
        columns.fill(0)
        for j in range(factor):
            row = image[min(y * factor + j, height - 1)]
            for x in range(width):
                columns[x] += row[x]
        columns[width:] = columns[width - 1]
        for x in range(out.shape[1]):
            total = float32(0)
            for i in range(factor):
                total += columns[np.uint64(x * factor + i)]
            out[y, x] = total / float32(factor * factor)


def enlarge(image: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    out = np.empty(shape, float32)
    in_bands(_enlarge, len(out), image, factor, out, least=256)
    return out


@inline
def _between(position: int, factor: int, size: int) -> tuple[int, int, float]:
    """The two coarse cells around a fine pixel's centre, and the second one's weight."""
    cell, part = divmod(max(2 * position + 1 - factor, 0), 2 * factor)
    return cell, min(cell + 1, size - 1), float32(part / (2 * factor))  # type: ignore[return-value]


@kernel
def _enlarge(image: np.ndarray, factor: int, out: np.ndarray, start: int, stop: int) -> None:
    width = out.shape[1]
    cells, weights = np.empty((2, width), np.uint32), np.empty(width, float32)
    for x in range(width):
        cells[0, x], cells[1, x], weights[x] = _between(x, factor, image.shape[1])
    upper, lower, held = np.empty(width, float32), np.empty(width, float32), -1
    for y in range(start, stop):
        top, bottom, weight = _between(y, factor, len(image))
        if top != held:
            held = top
            for row, wide in ((image[top], upper), (image[bottom], lower)):
                for x in range(width):
                    wide[x] = row[cells[0, x]] + (row[cells[1, x]] - row[cells[0, x]]) * weights[x]
        result = out[y]
        for x in range(width):
            result[x] = upper[x] + (lower[x] - upper[x]) * weight


def gaussian(image: np.ndarray, sigma: float) -> np.ndarray:
    side = 2 * int(4 * sigma + 0.5) + 1
    return np.asarray(cv2.GaussianBlur(image, (side, side), sigma, borderType=cv2.BORDER_REPLICATE))


def coarsen(grey: np.ndarray, factor: int) -> np.ndarray:
    out = np.empty([-(-side // factor) for side in grey.shape], np.uint8)
    in_bands(_coarsen, len(out), grey, factor, out, least=1024 // factor + 1)
    return out


@kernel
def _coarsen(grey: np.ndarray, factor: int, out: np.ndarray, start: int, stop: int) -> None:
    height, width = grey.shape
    columns, area = np.empty(out.shape[1] * factor, np.uint16), np.uint32(factor * factor)
    for y in range(start, stop):
        columns.fill(0)
        for j in range(factor):
            row = grey[min(y * factor + j, height - 1)]
            for x in range(width):
                columns[x] += row[x]
        columns[width:] = columns[width - 1]
        result = out[y]
        # The common factors, in shapes that vectorise.
        if factor == 2:
            pairs = columns.view(np.uint32)
            for x in range(len(result)):
                result[x] = np.uint32(pairs[x] * 0x10001 + 0x20000) >> 18
        elif factor == 4:
            fours = columns.view(np.uint64)
            for x in range(len(result)):
                halves = np.uint32(np.uint32(fours[x]) + np.uint32(fours[x] >> np.uint64(32)))
                result[x] = np.uint32(halves * 0x10001 + 0x80000) >> 20
        else:
            for x in range(len(result)):
                total = area >> 1
                for i in range(factor):
                    total += columns[np.uint64(x * factor + i)]
                result[x] = np.uint32(total) // area
