"""Between a float32 image and a coarser grid."""

import numpy as np
from scipy import ndimage


def shrink(image: np.ndarray, factor: int) -> np.ndarray:
    padded = np.pad(image, [(0, -side % factor) for side in image.shape], mode="edge")
    blocks = padded.reshape(len(padded) // factor, factor, -1, factor)
    return np.asarray(blocks.mean(axis=(1, 3), dtype=np.float64), np.float32)


def enlarge(image: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(
        ndimage.zoom(image, factor, order=1, mode="nearest", grid_mode=True)[: shape[0], : shape[1]].copy()
    )


def gaussian(image: np.ndarray, sigma: float) -> np.ndarray:
    return np.asarray(ndimage.gaussian_filter(image, sigma, mode="nearest"))
