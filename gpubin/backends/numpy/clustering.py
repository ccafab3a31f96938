"""FAIR's k-means in the window around each edge pixel, and the windows' vote."""

from collections.abc import Callable, Iterator

import numpy as np

from gpubin.backends.interface import INK, KMEANS_STEPS, PAPER, UNKNOWN, WINDOW, WINDOW_REACH


def split_windows(image: np.ndarray, sites: np.ndarray, lean: int) -> np.ndarray:
    windows = np.stack([image[y, x] for y, x, _ in window(image.shape, sites)])
    ink, paper = windows.min(axis=0).astype(np.int64), windows.max(axis=0).astype(np.int64)
    total = windows.sum(axis=0, dtype=np.int64)
    for _ in range(KMEANS_STEPS):
        dark = windows <= (ink + paper) // 2
        count, dark_sum = dark.sum(axis=0), (windows * dark).sum(axis=0, dtype=np.int64)
        ink = dark_sum // count
        paper = np.where(count < WINDOW**2, (total - dark_sum) // np.maximum(WINDOW**2 - count, 1), paper)
    return np.asarray(ink + (paper - ink) * lean // 256, np.uint16)


def vote_by_threshold(image: np.ndarray, sites: np.ndarray, strong: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    return vote(sites, strong, lambda y, x: image[y, x] <= thresholds)


def window(shape: tuple[int, ...], sites: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each place in the window: every site's nearest pixel of the page, and whether it is that place."""
    rows, columns = np.divmod(sites, shape[1])
    for dy, dx in np.ndindex(WINDOW, WINDOW):
        y, x = rows + dy - WINDOW_REACH, columns + dx - WINDOW_REACH
        near_y, near_x = y.clip(0, shape[0] - 1), x.clip(0, shape[1] - 1)
        yield near_y, near_x, (y == near_y) & (x == near_x)


def vote(sites: np.ndarray, strong: np.ndarray, belief: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """Equations 9 and 10, and the merge. Beliefs count in 255ths, so that their order does not matter."""
    ballots = [(y, x, inside, np.rint(255 * belief(y, x))) for y, x, inside in window(strong.shape, sites)]
    merged = np.full(strong.shape, PAPER, np.uint8)
    for voters in (np.ones(len(sites), bool), strong.ravel()[sites]):
        windows, ink = np.zeros((2, *strong.shape), np.int32)
        for y, x, inside, votes in ballots:
            cast = inside & voters
            windows[y[cast], x[cast]] += 1
            ink[y[cast], x[cast]] += votes[cast].astype(np.int32)
        labels = np.where(windows == 0, UNKNOWN, np.where(2 * ink >= 255 * windows, INK, PAPER))
        merged = np.maximum(merged, labels.astype(np.uint8))
    return merged
