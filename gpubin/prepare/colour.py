"""Writing that differs from its ground in colour, and hardly in lightness: red on green, or yellow on white.

A tint is how far the red or the blue of a pixel lies from its luminance.
"""

from typing import NamedTuple

import numpy as np

from gpubin.steps import cutting

# The page is sampled at single pixels, which keeps thin strokes at their full depth, and judged in squares of those.
_LEAST_STEP = 6
_MOST_SAMPLES = 100_000
_SQUARE = 16
_FEWEST_SQUARES = 3
# A written square's extreme tints lie this far from its median on one side, and this many times as far as on the other.
_EXTREMES = 0.03
_LEAST_DEPTH = 30
_LOPSIDED = 3
# As shares of that depth: the most that luminance has of it; and the most that it varies by, unlike a photograph's.
_MOST_SEEN = 0.3
_EVEN_GROUND = 0.06
# Along rows and along columns alike, strokes have this many edges for each of their samples.
_LEAST_OUTLINE = 0.4
# Such writing is made this much darker than its ground. Nothing gets more, lest a highlighter turn black.
_CONTRAST = 0.4
_RED = 0
_BLUE = 2


class Hidden(NamedTuple):
    """In one channel, the tints of its ground and of its ink; and the grey levels by which to darken the ink."""

    channel: int
    ground: float
    ink: float
    lacking: float


def find(rgb: np.ndarray, grey: np.ndarray) -> Hidden | None:
    step = max(_LEAST_STEP, round((grey.size / _MOST_SAMPLES) ** 0.5))
    rows, columns = (side // step // _SQUARE for side in grey.shape)
    if rgb.ndim == 2 or rows * columns < _FEWEST_SQUARES:
        return None
    grid = np.s_[: rows * _SQUARE * step : step, : columns * _SQUARE * step : step]
    light, red, blue = (cutting.squares(plane[grid], _SQUARE) for plane in (grey, rgb[..., _RED], rgb[..., _BLUE]))
    found = [
        (channel, written)
        for channel, plane in ((_RED, red), (_BLUE, blue))
        for written in _written(plane.astype(np.int16) - light, light)
        if len(written) >= _FEWEST_SQUARES
    ]
    if not found:
        return None
    channel, written = max(found, key=lambda each: abs(each[1][:, 1] - each[1][:, 0]).sum())
    ground, ink, light_ground, light_ink = np.median(written, axis=0).tolist()
    lacking = light_ink - (1 - _CONTRAST) * light_ground
    return Hidden(channel, ground, ink, lacking) if lacking > 0 else None


def shown(rgb: np.ndarray, grey: np.ndarray, hidden: Hidden) -> np.ndarray:
    """Nothing becomes lighter, so the page's other inks stay."""
    result = grey.copy()
    for strip in cutting.strips(grey.shape):
        tint = rgb[strip, :, hidden.channel].astype(np.float32) - grey[strip]
        cover = ((tint - hidden.ground) / (hidden.ink - hidden.ground)).clip(0, 1)
        result[strip] = (grey[strip] - cover * hidden.lacking + 0.5).clip(0, 255).astype(np.uint8)
    return result


def _written(tints: np.ndarray, light: np.ndarray) -> list[np.ndarray]:
    """The squares with such writing in a higher tint than its ground, and those with it in a lower one."""
    ordered = np.sort(tints.reshape(len(tints), -1))
    low, ground, high = (ordered[:, int(share * _SQUARE**2), None, None] for share in (_EXTREMES, 0.5, 1 - _EXTREMES))
    found = []
    for depth, other in ((high - ground, ground - low), (low - ground, high - ground)):
        chosen = np.flatnonzero(abs(depth) > np.maximum(_LOPSIDED * other, _LEAST_DEPTH))
        if len(chosen) >= _FEWEST_SQUARES:
            found.append(_levels(tints[chosen], light[chosen], (tints[chosen] - ground[chosen]) / depth[chosen]))
    return found


def _levels(tints: np.ndarray, light: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """A row for each square that luminance hides: the tints of its ground and ink, and then their luminances."""

    def mean(plane: np.ndarray, part: np.ndarray) -> np.ndarray:
        return np.asarray((plane * part).sum((1, 2)) / part.sum((1, 2)))

    bare, inked = cover < 0.25, cover > 0.75
    levels = np.stack([mean(plane, part) for plane in (tints, light) for part in (bare, inked)], axis=1)
    depth, seen = abs(levels[:, 1::2] - levels[:, ::2]).T
    unevenness = mean(abs(light - levels[:, 2, None, None]), bare)
    # The edge of a tinted panel, or a band of highlighter, has too short an outline one way or the other.
    marks = cover > 0.5
    strokes = cutting.crossings(marks) > np.maximum(_SQUARE, _LEAST_OUTLINE * marks.sum((1, 2)))
    return np.asarray(levels[strokes & (seen < _MOST_SEEN * depth) & (unevenness < _EVEN_GROUND * depth)])
