"""How dark a page is against its paper, and what `auto`'s network is shown."""

import numpy as np
from scipy import ndimage

from gpubin.backends.interface import DARKEST_PAPER, FEATURES, MAP_CELL


def darkness(grey: np.ndarray, paper: np.ndarray) -> np.ndarray:
    floored = np.maximum(paper, DARKEST_PAPER).astype(np.int32)
    return np.asarray((255 * (paper - np.minimum(grey, paper)).astype(np.int32) + floored // 2) // floored, np.uint8)


def features(
    grey: np.ndarray, halves: np.ndarray, maps: np.ndarray, levels: tuple[float, ...], window: tuple[int, ...]
) -> np.ndarray:
    top, left, rows, columns = window
    y = np.minimum(np.arange(top, top + rows), halves.shape[1] - 1)[:, None]
    x = np.minimum(np.arange(left, left + columns), halves.shape[2] - 1)
    half, near, red, blue = halves[:, y, x].astype(np.float32)
    centres = np.broadcast_arrays((y + 0.5) / MAP_CELL - 0.5, (x + 0.5) / MAP_CELL - 0.5)
    wide, peak, rim = (ndimage.map_coordinates(plane, centres, np.float32, 1, "nearest") for plane in maps)
    paper, strong, least, paper_red, paper_blue, depth, sharpness = np.array(levels, np.float32)
    local = np.maximum(peak / 255, least)

    out = np.empty((rows, columns, FEATURES), np.float32)
    for part in range(4):
        pixel = grey[np.minimum(2 * y + part // 2, len(grey) - 1), np.minimum(2 * x + part % 2, grey.shape[1] - 1)]
        out[..., part] = (near - pixel) / (np.maximum(near, DARKEST_PAPER) * local)
        out[..., 4 + part] = 1.5 * (wide - pixel) / np.maximum(wide, DARKEST_PAPER)
    out[..., 8] = (near - half) / (np.maximum(near, DARKEST_PAPER) * strong)
    out[..., 9], out[..., 10], out[..., 11] = local / strong, wide / paper - 1, rim
    out[..., 12] = 3 * (red - paper_red * half) / (half + DARKEST_PAPER)
    out[..., 13] = 3 * (blue - paper_blue * half) / (half + DARKEST_PAPER)
    out[..., 14], out[..., 15] = depth, sharpness
    return out.clip(-2, 2)
