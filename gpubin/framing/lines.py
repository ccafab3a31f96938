"""Lines of writing, traced on a reduced page, and the two curves that they are blends of."""

from dataclasses import dataclass

import numpy as np

from gpubin.lazy import cpu, cv2

# A piece of line is sampled at this step, and is at least so many letters' heights long.
_STEP = 4
_SHORTEST = 5
# Each curve is a spline of this many pieces, and this is the price of its bending.
_PIECES = 10
_STIFFNESS = 0.02
_FEWEST_LINES = 5
# A side of the text is straight if this many lines, and this share of them, end within so many pixels of it.
_FEWEST_ENDS = 8
_ALIGNED = 0.45
_PLAY = 2.0
# In degrees, a side that leans more is in perspective.
_LEANING = 1.5


@dataclass(frozen=True)
class Curves:
    """How far lower than straight a line lies in each column, at the page's top and at its bottom.

    `straying` is the most that lines depart from straight and parallel ones, and `left_over` the share of that which
    the curves do not explain.
    """

    top: np.ndarray
    bottom: np.ndarray
    height: int
    straying: float = 0
    left_over: float = 1

    @classmethod
    def straight(cls, shape: tuple[int, int]) -> "Curves":
        return cls(np.zeros(shape[1]), np.zeros(shape[1]), shape[0])

    def _at(self, x: np.ndarray) -> list[np.ndarray]:
        return [np.interp(x, np.arange(len(curve)), curve) for curve in (self.top, self.bottom)]

    def bent(self, x: np.ndarray, level: float) -> np.ndarray:
        top, bottom = self._at(x)
        return np.stack([x, level + top + level / self.height * (bottom - top)], 1)

    def flattened(self, points: np.ndarray) -> np.ndarray:
        x, y = points.T
        top, bottom = self._at(x)
        return np.stack([x, (y - top) / (1 + (bottom - top) / self.height)], 1)


def traced(strokes: np.ndarray) -> list[np.ndarray]:
    """Points along the middle of each piece of line, from left to right."""
    boxes = cpu.boxes(strokes > 0)
    heights = boxes[(boxes[:, 3] >= 3) & (boxes[:, 4] >= 8), 3]
    if len(heights) < 2 * _FEWEST_LINES:
        return []
    size = float(np.median(heights))
    smeared = cv2.GaussianBlur(strokes.astype(np.float32), (0, 0), 1.1 * size, sigmaY=0.3 * size)[:, ::_STEP]
    above, middle, below = smeared[:-2], smeared[1:-1], smeared[2:]
    crests = (middle > above) & (middle >= below) & (middle > 0.3 * np.quantile(smeared[smeared > 1], 0.9))
    joined = cv2.dilate(crests.view(np.uint8), np.ones((2, 1), np.uint8))
    numbers = cv2.connectedComponents(joined)[1][crests]
    rows, columns = np.nonzero(crests)
    shift = 0.5 * (above - below)[crests] / (above - 2 * middle + below)[crests]
    points = np.stack([_STEP * columns + 0.5, rows + 1.5 + shift], 1)
    order = np.lexsort((columns, numbers))
    pieces = np.split(points[order], np.flatnonzero(np.diff(numbers[order])) + 1)
    # One that has two crests in a column has jumped from line to line.
    return [
        each for each in pieces if len(each) * _STEP >= _SHORTEST * size and (np.diff(each[:, 0]) == 0).mean() < 0.1
    ]


def fitted(pieces: list[np.ndarray], shape: tuple[int, int]) -> Curves | None:
    """Fit the curves by least squares, with less and less weight on the points that stay far off."""
    if len(pieces) < _FEWEST_LINES:
        return None
    height, width = shape
    (x, y), owner = np.vstack(pieces).T, np.repeat(np.arange(len(pieces)), list(map(len, pieces)))
    if np.ptp(x) < width / 3:
        return None

    def centred(values: np.ndarray) -> np.ndarray:
        """Less each piece's own mean, since its level is unknown."""
        sums = np.add.reduceat(values, np.flatnonzero(np.diff(owner, prepend=-1)))
        return values - (sums.T / np.bincount(owner)).T[owner]

    basis, weights, level = _splines(x / width), np.ones(len(x)), y - centred(y)
    bending = np.kron(np.eye(2), np.diff(np.eye(basis.shape[1]), 2, axis=0))
    # The two curves differ little unless the lines say so, which matters where there are only a few.
    alike = np.hstack([np.eye(basis.shape[1]), -np.eye(basis.shape[1])])
    penalty = _STIFFNESS * len(pieces) * bending.T @ bending + 0.002 * alike.T @ alike + 1e-6 * np.eye(alike.shape[1])
    for _ in range(5):
        share = (level / height)[:, None]
        terms = np.hstack([basis * (1 - share), basis * share])
        design = centred(terms)
        found = np.linalg.solve((design.T * weights) @ design + penalty, (design.T * weights) @ centred(y))
        errors = centred(y) - design @ found
        weights = 1 / (1 + (errors / max(2.5 * np.median(abs(errors)), 0.1)) ** 2)
        level = y - terms @ found - errors
    along = centred(x)
    straight = centred(y) - along * (along * weights @ centred(y)) / (along * weights @ along)
    moves = terms @ found
    straying = moves - np.c_[x, level, np.ones(len(x))] @ np.linalg.lstsq(np.c_[x, level, np.ones(len(x))], moves)[0]
    top, bottom = found.reshape(2, -1) @ _splines(np.arange(width) / width).T
    left_over = np.mean(abs(errors)) / max(np.mean(abs(straight)), 1e-6)
    return Curves(top, bottom, height, float(np.ptp(np.quantile(straying, (0.01, 0.99)))), float(left_over))


def _splines(shares: np.ndarray) -> np.ndarray:
    """Uniform cubic B-splines, a column for each."""
    away = abs(shares[:, None] * _PIECES - np.arange(-1, _PIECES + 2))
    return ((2 - away).clip(0) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6


def upright_sides(pieces: list[np.ndarray], shape: tuple[int, int]) -> np.ndarray | None:
    """Corners between which the text's sides are upright, if these lean."""
    height, width = shape
    if len(pieces) < _FEWEST_ENDS:
        return None
    left, right = (
        _side(np.array([each[end] for each in pieces]), height, outward) for end, outward in ((0, -1), (-1, 1))
    )
    if left is None or (right is not None and right[0] - left[0] < width / 4):
        return None
    # With one straight side, only its lean is known.
    right = (left[0] + width / 2, left[1]) if right is None else right
    if max(abs(left[1]), abs(right[1])) < np.tan(np.radians(_LEANING)):
        return None
    leans = [left[1] + (right[1] - left[1]) * (x - left[0]) / (right[0] - left[0]) for x in (0, width)]
    (top_left, bottom_left), (top_right, bottom_right) = (
        (x - lean * height / 2, x + lean * height / 2) for x, lean in zip((0, width), leans, strict=True)
    )
    return np.array([(top_left, 0), (top_right, 0), (bottom_right, height), (bottom_left, height)])


def _side(ends: np.ndarray, height: int, outward: int) -> tuple[float, float] | None:
    """The straight edge on which most lines end, with next to none beyond it: its x at mid-height, and its lean."""
    x, y = ends[:, 0], ends[:, 1] - height / 2
    leans = np.linspace(-0.3, 0.3, 121)
    places = np.sort(outward * (x - leans[:, None] * y), axis=1)
    outer = places[:, -max(len(x) // 6, 3) :]
    counts = (abs(places[:, None] - outer[..., None]) <= _PLAY + _STEP / 2).sum(axis=2)
    lean, index = np.unravel_index(counts.argmax(), counts.shape)
    on_it = abs(outward * (x - leans[lean] * y) - outer[lean, index]) <= _PLAY + _STEP / 2
    rows = len(np.unique(np.rint(y / (height / 60))))
    if on_it.sum() < max(_FEWEST_ENDS, _ALIGNED * min(rows, len(x))) or np.ptp(y[on_it]) < height / 3:
        return None
    slope, middle = np.polyfit(y[on_it], x[on_it], 1).tolist()
    return middle, slope
