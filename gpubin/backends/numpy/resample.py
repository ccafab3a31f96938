"""Between an image and a coarser grid."""

import numpy as np
from scipy import ndimage


def shrink(image: np.ndarray, factor: int) -> np.ndarray:
    return np.asarray(_blocks(image, factor).mean(axis=(1, 3), dtype=np.float64), np.float32)


def enlarge(image: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(
        ndimage.zoom(image, factor, order=1, mode="nearest", grid_mode=True)[: shape[0], : shape[1]].copy()
    )


def gaussian(image: np.ndarray, sigma: float) -> np.ndarray:
    return np.asarray(ndimage.gaussian_filter(image, sigma, mode="nearest"))


def coarsen(grey: np.ndarray, factor: int) -> np.ndarray:
    sums = _blocks(grey, factor).sum(axis=(1, 3), dtype=np.int64)
    return np.asarray((sums + factor * factor // 2) // (factor * factor), np.uint8)


def _blocks(image: np.ndarray, factor: int) -> np.ndarray:
    padded = np.pad(image, [(0, -side % factor) for side in image.shape], mode="edge")
    return padded.reshape(len(padded) // factor, factor, -1, factor)
