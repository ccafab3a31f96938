"""What age and scanners do to a page. No function here changes what counts as ink."""

import cv2
import numpy as np
from numpy.random import Generator

from training.sources import SIDE, Canvas, Corpus, lettering, log_uniform


def example(rng: Generator, corpus: Corpus) -> Canvas:
    """An 8-bit page and its ink coverage."""
    rendered = rng.random() < 0.18
    page, ink = _print(rng) if rendered else corpus.cut(rng)
    contrast = _contrast(page, ink)
    # Real pages bring their own damage, so some are left as they are.
    harshness = 1.5 if rendered else rng.choice([0, 1, 1.5], p=[0.2, 0.55, 0.25])
    if rng.random() < 0.15 * harshness:
        page = _fade(rng, page)
    if rng.random() < 0.25 * harshness:
        page = page * (1 - contrast * _verso(rng, corpus))
    for chance, damage in _DAMAGE:
        if rng.random() < chance * harshness:
            page = damage(rng, page, contrast).clip(0, 1)
    if rng.random() < 0.1 * harshness:
        page, ink = _border(rng, page, ink)
    return _scan(rng, page, contrast, harshness), ink


def _blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma)


def _field(rng: Generator, scale: float, stretch: float = 1) -> np.ndarray:
    """Smooth noise of about unit deviation."""
    shape = (2 + int(SIDE / scale), 2 + int(SIDE / scale / stretch))
    return cv2.resize(rng.standard_normal(shape, np.float32), (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)


def _fractal(rng: Generator, scale: float) -> np.ndarray:
    return sum(_field(rng, max(scale / 3**octave, 1.5)) * 0.4**octave for octave in range(4))


def _contrast(page: np.ndarray, ink: np.ndarray) -> float:
    if (ink > 0.5).sum() < 50 or (ink > 0.5).all():
        return 0.2
    return float(np.clip(1 - np.median(page[ink > 0.5]) / max(np.median(page[ink <= 0.5]), 0.05), 0.05, 1))


def _print(rng: Generator) -> Canvas:
    ink = lettering(rng) if rng.random() < 0.92 else np.zeros((SIDE, SIDE), np.float32)
    flow = 1 - rng.uniform(0, 0.2) * abs(_field(rng, log_uniform(rng, 2, 40)))
    softness = log_uniform(rng, 0.4, 1.0) * max(1, _stroke_width(ink) / 5)
    page = rng.uniform(0.5, 0.97) * (1 - rng.uniform(0.25, 0.95) * _blur(ink * flow, softness))
    # The contests' ground truth takes in the pixels that a stroke only partly covers.
    return page * (1 + 0.01 * _fractal(rng, 30)), (1.5 * ink).clip(0, 1)


def _stroke_width(ink: np.ndarray) -> float:
    return float(2 * ink.sum() / (1 + np.hypot(*np.gradient(ink)).sum()))


def _fade(rng: Generator, page: np.ndarray) -> np.ndarray:
    paper = _blur(cv2.morphologyEx(_blur(page, 1.5), cv2.MORPH_CLOSE, np.ones((31, 31), np.uint8)), 3)
    return paper - (paper - page) * (0.8 + 0.35 * _field(rng, log_uniform(rng, 50, 300))).clip(
        rng.uniform(0.25, 0.6), 1
    )


def _verso(rng: Generator, corpus: Corpus) -> np.ndarray:
    """Mirrored writing, as a share of the front's contrast."""
    if rng.random() < 0.3:
        back = lettering(rng)
    else:
        page, ink = corpus.cut(rng)
        back = ink * ((1 - page / max(np.median(page), 0.05)) / _contrast(page, ink)).clip(0.3, 1.2)
    sigma = log_uniform(rng, 0.6, 3.5)
    soak = (1 + rng.uniform(0, 0.35) * _fractal(rng, log_uniform(rng, 6, 120))).clip(0, 1.5)
    return (_blur(back[:, ::-1] * soak, sigma) * rng.uniform(0.15, min(0.85, 0.4 + 0.2 * sigma))).clip(0, 0.9)


def _stain(rng: Generator, page: np.ndarray, contrast: float) -> np.ndarray:
    depth = (_fractal(rng, log_uniform(rng, 60, 300)) - rng.uniform(0, 1.5)) / log_uniform(rng, 0.02, 0.8)
    tide_line = np.exp(-((depth - 0.7) ** 2).clip(0, 30)) * rng.uniform(0, 0.5) * (rng.random() < 0.4)
    grain = 1 + rng.uniform(0, 0.25) * _field(rng, log_uniform(rng, 1.5, 5))
    return page * (1 - (depth.clip(0, 1) * grain + tide_line) * rng.uniform(0.15, 0.7) * min(contrast + 0.15, 0.8))


def _foxing(rng: Generator, page: np.ndarray, contrast: float) -> np.ndarray:
    spots = (_fractal(rng, log_uniform(rng, 4, 25)) - rng.uniform(1.7, 2.6)).clip(0, 1)
    return page * (1 - spots * contrast * rng.uniform(0.4, 1))


def _texture(rng: Generator, page: np.ndarray, contrast: float) -> np.ndarray:
    """Grain, fibres, cracks or laid lines."""
    scale, kind = log_uniform(rng, 1.5, 6), rng.integers(4)
    texture = _field(rng, scale, log_uniform(rng, 1, 6) if kind == 1 else 1)
    if kind == 2:
        texture = 0.6 * texture - 2 * np.exp(-((_fractal(rng, 8 * scale) / 0.12) ** 2).clip(0, 30))
    if kind == 3:
        texture = 0.6 * texture + np.sin(np.arange(SIDE, dtype=np.float32)[:, None] / scale + 0.4 * _field(rng, 40))
    return page * (1 + np.rot90(texture, rng.integers(2)) * contrast * rng.uniform(0.03, 0.2))


def _highlighter(rng: Generator, page: np.ndarray, contrast: float) -> np.ndarray:
    """Bands of marker, tape or shadow, and the creases of folds."""
    bands = np.zeros((SIDE, SIDE), np.float32)
    for _ in range(rng.integers(1, 4)):
        ends = rng.integers(-50, SIDE + 50, 3)
        start, stop = (int(ends[0]), int(ends[2])), (int(ends[1]), int(ends[2] + rng.normal(0, 6)))
        cv2.line(bands, start, stop, 1.0, round(log_uniform(rng, 12, 70)))
    if rng.random() < 0.4:
        bands[:] = 0
        cv2.line(bands, (0, int(rng.integers(SIDE))), (SIDE, int(rng.integers(SIDE))), 1.0, int(rng.integers(1, 5)))
        bands = np.rot90(bands * (1 + 0.4 * _field(rng, 10)), rng.integers(2)).copy()
    return page * (1 - _blur(bands, rng.uniform(0.6, 2.5)) * contrast * rng.uniform(0.15, 0.55))


def _shade(rng: Generator, page: np.ndarray, contrast: float) -> np.ndarray:
    return page * (0.85 + rng.uniform(0.05, 0.3) * _field(rng, log_uniform(rng, 150, 600))).clip(0.3, 1)


_DAMAGE = ((0.22, _stain), (0.1, _foxing), (0.2, _texture), (0.08, _highlighter), (0.15, _shade))


def _border(rng: Generator, page: np.ndarray, ink: np.ndarray) -> Canvas:
    """The scanner's bed, and the edges of the leaves below, along one side."""
    turns, x = rng.integers(4), np.arange(SIDE, dtype=np.float32)
    depth = log_uniform(rng, 5, 160) - x + x[:, None] * rng.normal(0, 0.02) + rng.uniform(0, 2) * _fractal(rng, 60)
    bed = rng.uniform(0, 0.3) if rng.random() < 0.8 else rng.uniform(0.3, 1)
    leaves = np.interp(depth, np.arange(60) * rng.uniform(1.5, 4), rng.uniform(0.35, 1, 60)) * np.median(page)
    outside = np.where(depth < rng.choice([0, 20, 60]), leaves, bed + 0.01 * _field(rng, 2)).astype(np.float32)
    cover = (depth / log_uniform(rng, 1, 6)).clip(0, 1)
    outside, cover = np.rot90(outside, turns), np.rot90(cover, turns)
    return page * (1 - cover) + outside * cover, ink * (cover < 0.5)


def _scan(rng: Generator, page: np.ndarray, contrast: float, harshness: float) -> np.ndarray:
    page = page.astype(np.float32).clip(0, 1)
    if rng.random() < 0.1 * harshness:
        page = _blur(page, rng.uniform(0.5, 1.3))
    elif rng.random() < 0.08 * harshness:
        page = (page + rng.uniform(0.3, 1.2) * (page - _blur(page, 1.5))).clip(0, 1)
    if rng.random() < 0.25 * harshness:
        page = page + rng.standard_normal(page.shape, np.float32) * contrast * np.median(page) * log_uniform(
            rng, 0.02, 0.2
        )
    if harshness:
        gain = log_uniform(rng, 0.5, 1.2)
        page = page.clip(0, 1) ** log_uniform(rng, 0.7, 1.5) * gain + rng.uniform(0, abs(1 - gain)) * np.sign(1 - gain)
    grey = (page * 255 + 0.5).clip(0, 255).astype(np.uint8)
    if rng.random() < 0.15 * harshness:
        grey = cv2.imdecode(cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 90))])[1], 0)
    return np.ascontiguousarray(grey)
