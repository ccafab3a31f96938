"""What lies around a leaf, and shows through its holes. None of it is ink."""

import cv2
import numpy as np
from numpy.random import Generator

from training.canvas import SHAPE, Canvas, blur, field, fractal, log_uniform, pick, residue, tint

_YELLOWED = (0.6, 1, 1.7)


def _grey_or_yellowed(rng: Generator, level: float, chance_of_yellow: float) -> np.ndarray:
    return tint(rng, level, _YELLOWED if rng.random() < chance_of_yellow else (1, 1, 1))


def border(rng: Generator, canvas: Canvas) -> None:
    """The scanner's bed or lid or a table, and the edges of the leaves below, along one side or two."""
    y, x = np.indices(SHAPE, np.float32)
    sides = [x, SHAPE[1] - x, SHAPE[0] - y]
    depth = np.max(
        [
            rng.uniform(8, 300) - sides[side] + (x if side == 2 else y) * rng.normal(0, 0.02)
            for side in rng.choice(3, rng.choice([1, 1, 2]), replace=False)
        ],
        axis=0,
    ) + rng.uniform(0, 2) * fractal(rng, 60)
    level = pick(rng, {rng.uniform(0, 0.25): 5, rng.uniform(0.25, 0.7): 4, rng.uniform(0.7, 1): 5})
    if level > 0.7 and rng.random() < 0.7:  # Against a white lid, the margin of a dark leaf looks like a picture.
        canvas.page *= _grey_or_yellowed(rng, rng.uniform(0.35, 0.85), 0.7)
    bed = level + 0.01 * field(rng, 2)
    if 0.15 < level < 0.7 and rng.random() < 0.7:
        square, stretch = (SHAPE[0], SHAPE[0]), log_uniform(rng, 2, 90)
        grain = np.rot90(field(rng, log_uniform(rng, 1.5, 8), square, stretch), rng.integers(2))[:, : SHAPE[1]]
        bed = bed * (1 + rng.uniform(0.05, 0.45) * grain)
    outside = cv2.merge([bed] * 3) * _grey_or_yellowed(rng, 0.85, 0.3)
    leaves = np.interp(depth, np.arange(60) * rng.uniform(1.5, 4), rng.uniform(0.35, 1, 60)).astype(np.float32)
    paper = np.quantile(canvas.page[::8, ::8], 0.7, axis=(0, 1)).astype(np.float32)
    outside = np.where((depth < rng.choice([0, 6, 20, 60]))[..., None], leaves[..., None] * paper, outside)
    cover = (depth / log_uniform(rng, 1, 6)).clip(0, 1).astype(np.float32)
    # Most pages have a margin.
    margin = ((depth + rng.uniform(10, 80)) / 4).clip(0, 1).astype(np.float32) if rng.random() < 0.7 else cover
    canvas.blend(paper, margin)
    if rng.random() < 0.55:
        _soil(rng, canvas, depth)
    canvas.blend(outside, cover)
    kept = margin < 0.5
    canvas.ink, canvas.picture, canvas.weight = (
        canvas.ink * kept,
        canvas.picture * kept,
        np.where(kept, canvas.weight, 1),
    )
    canvas.has_rim = True


def _soil(rng: Generator, canvas: Canvas, depth: np.ndarray) -> None:
    """Grime and damp, deepest at the leaf's edge, where `depth` is 0. Unless it is taught, it passes for a picture."""
    near = np.exp(np.minimum(depth, 0) / log_uniform(rng, 40, 260)) * (
        1 + 0.35 * fractal(rng, log_uniform(rng, 40, 200))
    )
    if rng.random() < 0.35:
        near = 0.4 * near + 0.5 * ((near - 0.5) * log_uniform(rng, 8, 60)).clip(0, 1)
    grain = 1 + rng.uniform(0.03, 0.2) * fractal(rng, log_uniform(rng, 4, 25))
    canvas.darken((near * grain * rng.uniform(0.15, 0.5)).clip(0, 0.65).astype(np.float32), residue(rng))


def fragment(rng: Generator, canvas: Canvas) -> None:
    """A torn and worm-eaten leaf on a light mount. Unlike a whole leaf, it has writing up to its edge."""
    y, x = np.indices(SHAPE, np.float32)
    sides = [x, SHAPE[1] - x, SHAPE[0] - y]
    depth = np.min([sides[side] - rng.uniform(0, 170) for side in rng.choice(3, 2)], axis=0)
    depth += rng.uniform(5, 45) * fractal(rng, log_uniform(rng, 50, 160))
    holes = log_uniform(rng, 20, 110)
    depth = np.minimum(depth, (rng.uniform(1.2, 2.6) - fractal(rng, holes)) * holes / 2)
    gone = blur(np.float32(depth < 0), rng.uniform(0.6, 1.5))
    if rng.random() < 0.4:
        canvas.darken(rng.uniform(0.02, 0.07) * _fibres(rng))
    canvas.page *= _grey_or_yellowed(rng, rng.uniform(0.4, 0.9), 0.75)
    shadow = np.roll(blur(1 - gone, rng.uniform(1, 4)), rng.integers(-3, 4, 2), (0, 1)) * rng.uniform(-0.3, 0.4)
    mount = _grey_or_yellowed(rng, rng.uniform(0.78, 0.99), 0.3)
    canvas.blend(cv2.merge([1 - shadow.clip(0) + 0.006 * field(rng, 2)] * 3) * mount, gone)
    kept = gone < 0.5
    canvas.ink, canvas.weight = canvas.ink * kept, np.where(kept, canvas.weight, 1)
    canvas.has_rim = rng.random() < 0.5


def _fibres(rng: Generator) -> np.ndarray:
    """Two crossed layers of them, as in papyrus."""
    square = (SHAPE[0], SHAPE[0])
    upper, lower = (
        sum(field(rng, width * rng.uniform(0.7, 1.5), square, log_uniform(rng, 5, 30)) for width in (3, 12))
        for _ in range(2)
    )
    return np.rot90(upper + rng.uniform(0.2, 0.7) * lower.T, rng.integers(2))[:, : SHAPE[1]]
