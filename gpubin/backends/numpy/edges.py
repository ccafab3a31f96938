"""Upsampling, smoothing and Canny's gradient."""

import numpy as np
from scipy import ndimage


def upsample(grey: np.ndarray) -> np.ndarray:
    doubled = grey.astype(np.uint16).repeat(2, axis=0).repeat(2, axis=1)
    return _separable(doubled, [1, 2, 1], [1, 2, 1]).astype(np.uint16)


def smooth(image: np.ndarray, taps: tuple[int, ...]) -> np.ndarray:
    weights = [*taps[:0:-1], *taps]
    return ((_separable(image, weights, weights) + 0x8000) >> 16).astype(np.uint16)


def refine(grey: np.ndarray, taps: tuple[int, ...]) -> np.ndarray:
    fine, phases = np.empty((2 * grey.shape[0], 2 * grey.shape[1]), np.uint16), ([*taps, 0], [0, *taps[::-1]])
    for y, x in np.ndindex(2, 2):
        fine[y::2, x::2] = (_separable(grey, phases[y], phases[x]) + 0x800) >> 12
    return fine


def _sobel(image: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    gx, gy = _separable(image, [1, 2, 1], [-1, 0, 1]), _separable(image, [-1, 0, 1], [1, 2, 1])
    return gx, gy, np.sqrt((gx * gx + gy * gy).astype(np.float32)).astype(np.uint16)


def gradient(image: np.ndarray, step: int = 1) -> np.ndarray:
    return np.ascontiguousarray(_sobel(image)[2][::step])


def ridges(image: np.ndarray, floor: int) -> np.ndarray:
    gx, gy, magnitude = _sobel(image)
    height, width = image.shape
    padded = np.pad(magnitude, 1)

    def peak(dy: int, dx: int) -> np.ndarray:
        before = padded[1 - dy : 1 - dy + height, 1 - dx : 1 - dx + width]
        after = padded[1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width]
        return np.asarray((magnitude > before) & (magnitude >= after))

    # 12/29 is tan(22.5 degrees).
    sectors = [29 * abs(gy) <= 12 * abs(gx), 29 * abs(gx) < 12 * abs(gy), (gx < 0) == (gy < 0)]
    return magnitude * (np.select(sectors, [peak(0, 1), peak(1, 0), peak(1, 1)], peak(1, -1)) & (magnitude > floor))


def _separable(image: np.ndarray, down: list[int], across: list[int]) -> np.ndarray:
    columns = ndimage.correlate1d(image, down, axis=0, output=np.int32, mode="nearest")
    return np.asarray(ndimage.correlate1d(columns, across, axis=1, mode="nearest"))
