"""What lies around a leaf, and shows through its holes. None of it is ink."""

import cv2
import numpy as np
from numpy.random import Generator

from training.canvas import SHAPE, Canvas, blur, colourless, field, fractal, log_uniform, pick, residue, tint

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
    """A torn and worm-eaten leaf on a mount. Unlike a whole leaf, it has writing up to its edge."""
    if rng.random() < 0.5:
        canvas.darken(rng.uniform(0.02, 0.07) * fibres(rng, crossed=rng.random() < 0.6))
    canvas.page *= _grey_or_yellowed(rng, rng.uniform(0.4, 0.9), 0.75)
    mount(rng, canvas, torn(rng))


def torn(rng: Generator) -> np.ndarray:
    """How far each pixel lies within a leaf with a ragged edge and holes."""
    y, x = np.indices(SHAPE, np.float32)
    sides = [x, SHAPE[1] - x, SHAPE[0] - y]
    depth = np.min([sides[side] - rng.uniform(0, 170) for side in rng.choice(3, 2)], axis=0)
    depth += rng.uniform(5, 45) * fractal(rng, log_uniform(rng, 50, 160))
    holes = log_uniform(rng, 20, 110)
    depth = np.minimum(depth, (rng.uniform(1.2, 2.6) - fractal(rng, holes)) * holes / 2)
    return depth + rng.uniform(0, 8) * rng.integers(2) * fibres(rng, crossed=True)


def trimmed(rng: Generator) -> np.ndarray:
    """The same for a leaf that was cut to shape, and may be pierced for a cord."""
    y, x = np.indices(SHAPE, np.float32)
    sides = [x, SHAPE[1] - x, SHAPE[0] - y, y]
    edges = [sides[side] - log_uniform(rng, 5, 40 if side == 3 else 140) for side in rng.choice(4, 4)]
    depth = np.min(edges, axis=0) + rng.uniform(1, 6) * fractal(rng, 300)
    if rng.random() < 0.5:
        depth = np.minimum(
            depth, np.hypot(x - rng.uniform(0, SHAPE[1]), y - rng.uniform(0, SHAPE[0])) - rng.uniform(8, 30)
        )
    return depth


def mount(rng: Generator, canvas: Canvas, depth: np.ndarray) -> None:
    """Card or cloth, light or black, shows wherever `depth` is below 0."""
    gone = blur(np.float32(depth < 0), rng.uniform(0.6, 1.5))
    if rng.random() < 0.6:  # Handling darkens the edge.
        near = np.exp(-depth.clip(0) / log_uniform(rng, 5, 90)).astype(np.float32) * (1 + 0.3 * field(rng, 120))
        canvas.blend(colourless(canvas.page), near * rng.uniform(0, 0.7))
        canvas.darken(near * rng.uniform(0.1, 0.45))
    shadow = np.roll(blur(1 - gone, rng.uniform(1, 4)), rng.integers(-3, 4, 2), (0, 1)) * rng.uniform(-0.3, 0.4)
    card = _grey_or_yellowed(rng, rng.uniform(0.78, 0.99) if rng.random() < 0.85 else rng.uniform(0.5, 0.78), 0.3)
    if black := rng.random() < 0.2:
        card = card * rng.uniform(0.01, 0.1)
    canvas.blend(cv2.merge([1 - shadow.clip(0) + 0.006 * field(rng, 2)] * 3) * card, gone)
    kept = gone < 0.5
    canvas.ink, canvas.weight = canvas.ink * kept, np.where(kept, canvas.weight, 1)
    canvas.has_rim = black or rng.random() < 0.6
    if black:  # A small black hole cannot be told from a blot.
        count, holes, boxes, _ = cv2.connectedComponentsWithStats((~kept).view(np.uint8))
        canvas.weight = canvas.weight * ((boxes[:, 4] > 3000) | (np.arange(count) == 0))[holes]


def fibres(rng: Generator, crossed: bool) -> np.ndarray:
    """One layer of them, as in a palm leaf, or two crossed, as in papyrus."""
    square = (SHAPE[0], SHAPE[0])
    upper, lower = (
        sum(field(rng, width * rng.uniform(0.7, 1.5), square, log_uniform(rng, 5, 30)) for width in (3, 12))
        for _ in range(2)
    )
    layers = upper + crossed * rng.uniform(0.2, 0.7) * lower.T
    return bent(rng, np.rot90(layers, int(rng.random() < 0.35))[:, : SHAPE[1]])


def bent(rng: Generator, grain: np.ndarray) -> np.ndarray:
    """No real grain runs just along the rows of pixels."""
    (y, x), slope, wave = np.indices(SHAPE, np.float32), rng.normal(0, 0.06), rng.uniform(0, 4)
    x, y = x - slope * y + wave * field(rng, 150), y + slope * x + wave * field(rng, 150)
    return cv2.remap(np.ascontiguousarray(grain), x, y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
