"""A plane in parts: squares to be judged one by one, or strips to save memory."""

from collections.abc import Iterator

import numpy as np

_STRIP_PIXELS = 1 << 22


def squares(plane: np.ndarray, side: int) -> np.ndarray:
    """Cut a plane into squares, as (count, side, side). What is left over at the right and the bottom is dropped."""
    rows, columns = (extent // side for extent in plane.shape)
    grid = plane[: rows * side, : columns * side].reshape(rows, side, columns, side)
    return grid.swapaxes(1, 2).reshape(-1, side, side)


def crossings(masks: np.ndarray) -> np.ndarray:
    """Count for each square the edges that are met along its rows or along its columns, whichever are fewer."""
    return np.asarray(np.minimum(*(np.diff(masks, axis=axis).sum((1, 2)) for axis in (1, 2))))


def strips(shape: tuple[int, ...]) -> Iterator[slice]:
    """Cut a page into strips of rows, so that a large page is never held as floats."""
    rows = max(1, _STRIP_PIXELS // shape[1])
    return (slice(top, top + rows) for top in range(0, shape[0], rows))
