"""Made-up papyri and palm leaves: large, soft writing on a dark and fibrous ground, which would pass for a picture."""

import cv2
import numpy as np
from numpy.random import Generator

from training import lettering, surroundings
from training.canvas import SHAPE, STRIP, Canvas, blur, colourless, field, fractal, log_uniform, rim_of, tint
from training.labelled import Corpus

_HANDS = {"dibco2009": 1, "dibco2010": 1, "dibco2012": 2, "dibco2013": 2, "dibco2014": 1, "monk_cuper": 2}
_RIM_WEIGHT = 0.5


def bare_leaf(rng: Generator, corpus: Corpus) -> Canvas:
    """It has no edge."""
    brown = rng.uniform(0.1, 0.45)
    canvas = Canvas.blank(tint(rng, rng.uniform(0.24, 0.62), (1 - brown, 1, 1 + 2 * brown)))
    fibres = surroundings.fibres(rng, crossed=rng.random() < 0.6)
    depth = log_uniform(rng, 0.21, 0.75)
    _write(rng, canvas, _strokes(rng, corpus), fibres, depth)
    _weather(rng, canvas, fibres, depth)
    _discolour(rng, canvas)
    return canvas


def leaf(rng: Generator, corpus: Corpus) -> Canvas:
    canvas = bare_leaf(rng, corpus)
    if rng.random() < 0.4:
        _on_white(rng, canvas)
    elif rng.random() < 0.8:
        surroundings.mount(rng, canvas, surroundings.torn(rng) if rng.random() < 0.5 else surroundings.trimmed(rng))
    if rng.random() < 0.3:  # A label, a ruler or a cord, which stands out more than the writing does.
        canvas.page[16:48, 36:124] = rng.uniform(0.7, 0.98)
        canvas.page[24:40, 44:116] *= rng.uniform(0.05, 0.5)
    if rng.random() < 0.4:  # A sharp scan shows the finest fibres.
        fine = surroundings.fibres(rng, crossed=True)
        canvas.darken(rng.uniform(0.05, 0.16) * (fine - blur(fine, 2)) * (canvas.page[..., 1] < 0.7))
    canvas.page = blur(canvas.page, log_uniform(rng, 0.3, 1.2))
    _camera_noise(rng, canvas)
    return canvas


def _on_white(rng: Generator, canvas: Canvas) -> None:
    """The middle of a large fragment. Its white mount is far off, and is taken for the page's paper; so the leaf looks
    like a dark panel."""
    rows = np.arange(SHAPE[0], dtype=np.float32)[:, None]
    edge = rows < rng.uniform(70, 130) + 25 * fractal(rng, 60) + 12 * field(rng, 20, stretch=0.3)
    gone = edge | (fractal(rng, log_uniform(rng, 12, 70)) > rng.uniform(2, 3.2))
    canvas.page[gone], canvas.ink[gone] = rng.uniform(0.9, 1), 0
    # Up close, a frayed edge is just like marks on paper.
    canvas.weight = np.where(abs(blur(np.float32(edge), 4) - 0.5) < 0.42, 0.1, canvas.weight)


def _strokes(rng: Generator, corpus: Corpus) -> np.ndarray:
    """A real hand, enlarged, or type bent until it looks written. Part of the leaf may be bare."""
    if rng.random() < 0.4:
        hand = max((corpus.labelled(rng, _HANDS).ink for _ in range(2)), key=np.mean)[STRIP:]
        zoom = rng.uniform(1.15, 2.4)
        strokes = cv2.resize(blur(hand, 0.7), None, fx=zoom, fy=zoom)[: SHAPE[0], : SHAPE[1]]
        strokes = strokes[:, :: rng.choice([1, -1], p=[0.7, 0.3])]
    else:
        size = log_uniform(rng, 32, 130)
        strokes = lettering.text(rng, SHAPE, size, fonts=lettering.BOOK_HANDS)
        rows, columns = (axis + 0.035 * size * field(rng, 0.5 * size) for axis in np.indices(SHAPE, np.float32))
        strokes = blur(cv2.remap(strokes, columns, rows, cv2.INTER_LINEAR), 0.015 * size) * rng.uniform(1, 1.6)
    strokes = ((strokes - 0.5) * 3 + 0.5).clip(0, 1)
    if rng.random() < 0.35:
        count, pieces = cv2.connectedComponents((strokes > 0).view(np.uint8))
        bare = field(rng, 300) > rng.uniform(-0.8, 0.6)
        bare[:STRIP] = False
        strokes = strokes * (np.bincount(pieces[bare], minlength=count) == 0)[pieces]
    return strokes


def _write(rng: Generator, canvas: Canvas, strokes: np.ndarray, fibres: np.ndarray, depth: float) -> None:
    """Soot, which rubs off the ridges of the fibres and smears around the letters."""
    width = 2 * strokes.sum() / max(abs(np.diff(strokes)).sum(), 1)
    flow = (0.9 + rng.uniform(0.05, 0.22) * fractal(rng, log_uniform(rng, 30, 200))).clip(0.5, 1.15)
    flow *= (1 + rng.uniform(0, 0.15) * fibres + rng.uniform(0, 0.2) * field(rng, rng.uniform(1.5, 4))).clip(0.25, 1.2)
    cover = blur(strokes * flow, max(min(width, 9) * rng.uniform(0.08, 0.32), 0.5))
    cover *= 0.5 + 0.5 * (strokes * flow).sum() / max((cover * strokes).sum(), 1)
    smear = blur(strokes, rng.uniform(4, 12)) * rng.uniform(-0.4, 1.2) * (1 + 0.5 * field(rng, 90))
    hue = (1.15, 1, 0.6) if rng.random() < 0.6 else (1, 1, 1)
    canvas.darken((cover + smear.clip(0, 0.55) * (1 - 0.6 * cover)).clip(0, 1.2), tint(rng, 1 - depth, hue))
    canvas.ink = strokes
    canvas.weight = np.where(rim_of(strokes > 0.5), _RIM_WEIGHT, canvas.weight)


def _weather(rng: Generator, canvas: Canvas, fibres: np.ndarray, depth: float) -> None:
    """Each fault stays weaker than the ink, or nobody could tell them apart."""
    canvas.darken(depth * log_uniform(rng, 0.035, 0.14) * fibres * (1 + 0.4 * field(rng, 120)))
    canvas.darken(depth * rng.uniform(0.01, 0.08) * field(rng, log_uniform(rng, 1.5, 4)))
    canvas.darken((rng.uniform(0.03, 0.16) * fractal(rng, log_uniform(rng, 70, 350))).clip(-0.3, 0.5))
    if rng.random() < 0.45:  # Smoke, and the oil that leaves are rubbed with.
        canvas.darken(
            (0.12 + rng.uniform(0.12, 0.25) * field(rng, log_uniform(rng, 120, 300), stretch=2)).clip(0, 0.55)
        )
    if rng.random() < 0.5:  # Single dark fibres, and splits along them.
        strands = (surroundings.fibres(rng, crossed=False) - rng.uniform(2.2, 3.2)).clip(0, 1)
        canvas.darken(strands * depth * rng.uniform(0.3, 0.75), np.array([0.2, 0, -0.2]))
    if rng.random() < 0.5:  # Worn patches, where dirt lies in the grain.
        grain = surroundings.bent(rng, field(rng, rng.uniform(1.5, 3), stretch=rng.uniform(2, 10)))
        canvas.darken(
            (field(rng, 160) - 0.2).clip(0, 1) * depth * (rng.uniform(0.12, 0.35) * grain + rng.uniform(0, 0.4))
        )
    if rng.random() < 0.4:  # Salt, and flakes that have come off.
        flakes = (fractal(rng, log_uniform(rng, 4, 20)) + 0.5 * field(rng, 150) - rng.uniform(1.6, 2.6)).clip(0, 1)
        canvas.darken(-rng.uniform(0.15, 0.5) * flakes)


def _discolour(rng: Generator, canvas: Canvas) -> None:
    """An even hue would be all that told a leaf from a photograph."""
    greyed = rng.uniform(0.05, 0.3) * fractal(rng, log_uniform(rng, 60, 300))
    canvas.blend(colourless(canvas.page), greyed.clip(-0.3, 0.6))
    for plane in (0, 2):
        canvas.page[..., plane] *= 1 + rng.uniform(0, 0.05) * fractal(rng, log_uniform(rng, 30, 200))


def _camera_noise(rng: Generator, canvas: Canvas) -> None:
    """It shows more on a dark leaf than on paper. Its colour is coarser than its grey."""
    level = log_uniform(rng, 0.004, 0.022)
    grain, coarser = field(rng, rng.uniform(1, 2)), rng.uniform(2, 5)
    canvas.page += level * cv2.merge([grain + share * field(rng, coarser) for share in (0.5, 0.2, 0.8)])
