"""Kinds of page that get a share of the examples to themselves."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from training import artwork, compose, degrade, lettering, marks
from training.canvas import (
    SHAPE,
    STRIP,
    Canvas,
    blur,
    field,
    fractal,
    grey_of,
    log_uniform,
    residue,
    tint,
)
from training.labelled import Corpus

_CLEAR_TRUTH = {
    "dibco2009": 3,
    "dibco2010": 3,
    "dibco2012": 4,
    "dibco2013": 4,
    "dibco2014": 2,
    "monk_cuper": 2,
    "nabuco": 1,
}


def _well_written(rng: Generator, corpus: Corpus, forwards: bool = False) -> Canvas:
    while True:
        canvas = corpus.labelled(rng, _CLEAR_TRUTH, forwards)
        if min(canvas.ink[:STRIP].mean(), canvas.ink.mean()) > 0.035:
            return canvas


def _showing_through(rng: Generator, corpus: Corpus) -> Canvas:
    """Strong show-through, often with little writing in front. It is paler and softer than the page's own ink."""
    canvas = _well_written(rng, corpus) if rng.random() < 0.85 else compose.plain_print(rng)
    if rng.random() < 0.8:
        degrade.leave_few_lines(rng, canvas)
    if rng.random() < 0.55:  # A camera smooths away the paper's grain. Else the network learns that as the sign.
        written = blur(cv2.dilate(canvas.ink.clip(0, 1), np.ones((5, 5), np.uint8)), 1)
        canvas.blend(blur(degrade.bare_paper(canvas), 6) * rng.uniform(0.97, 1), (1 - written) * rng.uniform(0.6, 1))
    back = max((_well_written(rng, corpus) for _ in range(2)), key=lambda each: abs(np.diff(each.ink)).mean())
    darkness = (1 - grey_of(back.page) / grey_of(degrade.bare_paper(back)).clip(0.05)) / degrade.contrast_of(back)
    strokes = darkness.clip(0, 1.2) * blur(cv2.dilate(back.ink.clip(0, 1), np.ones((3, 3), np.uint8)), 0.8)
    if rng.random() < 0.7:  # Seen through thin paper, a stroke is broad and even, and its edge is not very soft.
        strokes = cv2.dilate(back.ink.clip(0, 1), np.ones((rng.integers(1, 4),) * 2, np.uint8))
    if rng.random() < 0.35:
        strokes = cv2.copyMakeBorder(np.rot90(strokes[STRIP:]), STRIP, 0, 0, 0, cv2.BORDER_WRAP)
    soak = (1 + rng.uniform(0, 0.25) * fractal(rng, log_uniform(rng, 20, 200))).clip(0.2, 1.3)
    # What is behind large, soft writing is softer still.
    width = 2 * canvas.ink.sum() / max(abs(np.diff(canvas.ink)).sum(), 1)
    sigma = log_uniform(rng, 0.9, 2.2) * np.clip(width / 12, 1, 2)
    cover = blur(strokes[:, :: rng.choice([-1, 1], p=[0.8, 0.2])] * soak, sigma)
    cover *= (
        degrade.contrast_of(canvas) * log_uniform(rng, 0.22, 0.62) / max(float(np.quantile(cover[::2, ::2], 0.99)), 0.5)
    )
    canvas.darken(cover.clip(0, 0.9), residue(rng) * rng.choice([1, -0.4], p=[0.55, 0.45]))
    if rng.random() < 0.45:  # Else all dark, brown paper would be a papyrus, whose soft marks are writing.
        brown = rng.uniform(0.1, 0.45)
        canvas.page *= tint(rng, rng.uniform(0.42, 0.8), (1 - brown, 1, 1 + 2 * brown))
    return canvas


def _very_faint(rng: Generator, corpus: Corpus) -> Canvas:
    """Writing that has faded all over, as a band of a multispectral scan shows it. Unlike a blank back, it is sharp."""
    canvas = _well_written(rng, corpus) if rng.random() < 0.8 else compose.plain_print(rng)
    # People count a stroke's pale rim as ink, but it has faded away here.
    darkness = blur(1 - grey_of(canvas.page) / grey_of(degrade.bare_paper(canvas)).clip(0.05), 0.6)
    canvas.ink = canvas.ink * (darkness > 0.5 * cv2.dilate(darkness, np.ones((5, 5), np.uint8)))
    canvas.page = blur(canvas.page, rng.uniform(0.3, 1.1))
    left = min(log_uniform(rng, 0.06, 0.4) / degrade.contrast_of(canvas), 1) * (
        1 + rng.uniform(0, 0.25) * field(rng, 150)
    )
    contrast = float(left.mean()) * degrade.contrast_of(canvas)
    canvas.blend(np.median(canvas.page[::8, ::8], axis=(0, 1)), 1 - left.clip(0.4 * left.mean(), 1))
    canvas.darken(contrast * log_uniform(rng, 0.03, 0.16) * field(rng, log_uniform(rng, 1, 3)))
    if rng.random() < 0.5:
        canvas.darken((0.15 + rng.uniform(0.03, 0.2) * field(rng, log_uniform(rng, 250, 600))).clip(0, 0.7))
    if rng.random() < 0.4:
        degrade.stain(rng, canvas, contrast - 0.15)
    if rng.random() < 0.4:  # Dust, which has not faded.
        canvas.darken(blur(np.float32(rng.random(SHAPE) < 1e-4), 1) * rng.uniform(0.5, 3))
    return canvas


def _office_print(rng: Generator, corpus: Corpus) -> Canvas:
    """Small print on stained or crumpled paper. Its strokes keep their true width, or the letters would fill in."""
    canvas = compose.plain_print(rng, sizes=(12, 34), blurs=(0.3, 0.85))
    canvas.weight = np.float32(canvas.weight > 0)
    if rng.random() < 0.75:
        (degrade.on_real_paper if rng.random() < 0.7 else degrade.borrowed_paper)(
            rng, canvas, corpus, degrade.contrast_of(canvas)
        )
    return canvas


def _light(make: Callable[[], Canvas]) -> Canvas:
    """On dark paper, shading and hatching would teach that the fibres of a papyrus are ink."""
    while np.median(grey_of((canvas := make()).page[::8, ::8])) < 0.62:
        pass
    return canvas


def _underlined(rng: Generator, corpus: Corpus) -> Canvas:
    canvas = (
        compose.plain_print(rng, sizes=(22, 50), blurs=(0.6, 1.3)) if rng.random() < 0.6 else _well_written(rng, corpus)
    )
    if rng.random() < 0.4 and not canvas.enlarged:
        degrade.fade(rng, canvas, evenly=True)
    for _ in range(2):
        marks.underline(rng, canvas, in_colour=True)
    return canvas


def _highlighted(rng: Generator, corpus: Corpus) -> Canvas:
    """Unlike a crayon's line or a shaded box, a marker's band is paper."""
    canvas = _light(lambda: compose.plain_print(rng))
    degrade.highlighter(rng, canvas, degrade.contrast_of(canvas), chance_of_fold=0)
    return canvas


def _bright_ink(rng: Generator, corpus: Corpus) -> Canvas:
    """Writing that is hardly darker than its paper, in the very hues of ruling, markers and security patterns."""
    canvas = _light(lambda: compose.plain_print(rng) if rng.random() < 0.7 else _well_written(rng, corpus))
    degrade.leave_few_lines(rng, canvas)
    cover = np.float32(lettering.text(rng, SHAPE, log_uniform(rng, 24, 70)))
    cover[: np.flatnonzero(canvas.ink.max(axis=1) > 0.5).max(initial=0)] = 0
    absorbed = np.maximum(rng.uniform(0, 1, 3) - 0.3, 0) + np.eye(3)[rng.integers(3)]
    colour = tint(rng, rng.uniform(0.72, 0.92), tuple(absorbed)).clip(0.3) * rng.uniform(1, 1.04)
    canvas.darken(blur(cover, rng.uniform(0.4, 1.1)), colour)
    canvas.ink = np.maximum(canvas.ink, cover)
    return canvas


def _second_ink(rng: Generator, corpus: Corpus) -> Canvas:
    """As pale as show-through and laid out like it, but as sharp as the dark writing above it."""
    canvas = compose.plain_print(rng, blurs=(0.4, 1)) if rng.random() < 0.65 else _well_written(rng, corpus)
    if not canvas.enlarged:
        below = np.arange(SHAPE[0], dtype=np.float32)[:, None] - STRIP - rng.choice([0, 0, 80, 160])
        pale = (below / 4).clip(0, 1) * np.ones(SHAPE, np.float32)
        canvas.blend(degrade.bare_paper(canvas), pale * (1 - log_uniform(rng, 0.17, 0.6)))
    return canvas


def _real_show_through(rng: Generator, corpus: Corpus) -> Canvas:
    canvas = corpus.from_a_volume(rng)
    if rng.random() < 0.3 and canvas.ink[:STRIP].mean() > 0.02:
        degrade.leave_few_lines(rng, canvas)
    return canvas


def _legible(rng: Generator, corpus: Corpus) -> Canvas:
    """Writing that reads forwards, at no more than its own size."""
    while True:
        draw = rng.random()
        if draw < 0.3:
            return compose.plain_print(rng, blurs=(0.4, 1))
        canvas = corpus.from_a_volume(rng, forwards=True) if draw < 0.6 else _well_written(rng, corpus, forwards=True)
        if not canvas.enlarged and canvas.ink.mean() > 0.035:
            return canvas


def _fade(rng: Generator, canvas: Canvas, where: np.ndarray, left: float) -> None:
    """There, the ink keeps this share of its depth, and grows softer."""
    canvas.blend(blur(canvas.page, rng.uniform(0.3, 1.2)), where)
    canvas.blend(degrade.bare_paper(canvas), where * (1 - left))


def _fading(rng: Generator, corpus: Corpus) -> Canvas:
    """Ink that fades within a line. Unlike show-through, the pale words carry on where the dark ones end."""
    canvas = _legible(rng, corpus)
    if rng.random() < 0.3:  # Blue ink fades to a tint that is hardly darker than yellowed paper.
        paper = degrade.bare_paper(canvas).clip(0.05)
        cover = ((1 - grey_of(canvas.page) / grey_of(paper)) / (1.3 * degrade.contrast_of(canvas))).clip(0, 1)
        cover *= blur(cv2.dilate(canvas.ink, np.ones((3, 3), np.uint8)), 1)
        canvas.blend(paper, blur(cv2.dilate(canvas.ink, np.ones((5, 5), np.uint8)), 1))
        canvas.darken(cover, tint(rng, rng.uniform(0.5, 0.75), (2.2, 0.7, rng.uniform(-0.5, 0.2))))
    patches = field(rng, log_uniform(rng, 25, 130)) * log_uniform(rng, 0.6, 3) + rng.uniform(0, 0.9)
    _fade(rng, canvas, patches.clip(0, 1), log_uniform(rng, 0.2, 0.55))
    return canvas


def _soft_and_pale(rng: Generator, corpus: Corpus) -> Canvas:
    """A passage that has faded and blurred, under lines that have not. Only its reading forwards tells."""
    canvas = _legible(rng, corpus)
    below = np.arange(SHAPE[0], dtype=np.float32)[:, None] - STRIP - rng.choice([0, 80, 160])
    where = (below / log_uniform(rng, 4, 120)).clip(0, 1) * np.ones(SHAPE, np.float32)
    _fade(rng, canvas, where, log_uniform(rng, 0.18, 0.5))
    return canvas


def _squared(rng: Generator, corpus: Corpus) -> Canvas:
    """The blue grid of squared paper, under ink that may be blue too."""
    canvas = Canvas.blank(tint(rng, rng.uniform(0.85, 0.98), (0.8, 1, 1.4)))
    cover = np.float32(lettering.text(rng, SHAPE, log_uniform(rng, 24, 70)))
    canvas.darken(blur(cover, rng.uniform(0.4, 0.9)), tint(rng, rng.uniform(0.1, 0.45), compose.hue(rng, 0.7)))
    canvas.ink = cover
    hue = 1.5, rng.uniform(0.8, 0.95), rng.uniform(0.1, 0.6)
    canvas.darken(blur(degrade.ruled_lines(rng), rng.uniform(0.4, 0.9)), tint(rng, rng.uniform(0.68, 0.88), hue))
    return canvas


def _mottled(rng: Generator, corpus: Corpus) -> Canvas:
    """A dye copy of a plan. Its ground is cloudy and grainy in the colour of its lines, and is no pencil shading."""
    canvas, hue = _light(lambda: Canvas.blank(compose.paper(rng))), compose.hue(rng, 0.75)
    cloud = (0.55 + rng.uniform(0.15, 0.4) * fractal(rng, log_uniform(rng, 70, 260))).clip(0, 1.2)
    grain = 1 + rng.uniform(0.03, 0.22) * field(rng, log_uniform(rng, 1.2, 3))
    canvas.darken(cloud * grain, tint(rng, rng.uniform(0.55, 0.85), hue))
    words = lettering.text if rng.random() < 0.3 else lettering.lone_words
    cover = np.float32(np.maximum(artwork.drawing(rng, SHAPE), words(rng, SHAPE, log_uniform(rng, 15, 40))))
    canvas.darken(blur(cover, rng.uniform(0.4, 0.9)), tint(rng, rng.uniform(0.4, 0.7), hue))
    canvas.ink = cover
    return canvas


def _ruled(rng: Generator, corpus: Corpus) -> Canvas:
    """Grey lines are a table's or a form's, and are kept. Pale blue ones are an exercise book's."""
    canvas = compose.plain_print(rng) if rng.random() < 0.6 else _well_written(rng, corpus)
    if rng.random() < 0.4:
        degrade.ruling(rng, canvas, degrade.contrast_of(canvas), deepest=0.35)
        return canvas
    lines = degrade.ruled_lines(rng)
    canvas.darken(blur(lines, rng.uniform(0.4, 0.9)) * degrade.contrast_of(canvas) * rng.uniform(0.24, 0.6))
    canvas.weight = np.where((lines > 0) & (lines < 0.7) & (canvas.ink < 0.5), 0.2, canvas.weight)
    canvas.ink = np.maximum(canvas.ink, lines > 0.4)
    return canvas


def _answer_sheet(rng: Generator, corpus: Corpus) -> Canvas:
    canvas = _light(lambda: Canvas.blank(compose.paper(rng)))
    if rng.random() < 0.5:  # Unlike shading, mottle does not keep to the outlines.
        canvas.darken(
            (rng.uniform(0.04, 0.12) * (1.5 + fractal(rng, log_uniform(rng, 30, 200)))).clip(0, 0.45), residue(rng)
        )
    lines, shading, shaded = marks.answer_sheet(rng)
    canvas.darken(shading)
    canvas.darken(lines, rng.uniform(0.05, 0.25))
    canvas.page, canvas.ink = blur(canvas.page, rng.uniform(0.4, 1)), np.maximum(shaded, lines)
    return canvas


def _patterned(rng: Generator, corpus: Corpus) -> Canvas:
    """Fine waves. In a pale colour they are security paper; in the ink of the print they are an engraving."""
    canvas = _light(lambda: compose.plain_print(rng) if rng.random() < 0.8 else _well_written(rng, corpus))
    contrast = degrade.contrast_of(canvas)
    if rng.random() < 0.7:
        degrade.leave_few_lines(rng, canvas)
    if contrast > 0.5 and rng.random() < 0.65:
        marks.security_pattern(rng, canvas, contrast)
    else:
        lines = marks.waves(rng, log_uniform(rng, 1, 4)) if rng.random() < 0.6 else artwork.hatching(rng, SHAPE)
        lines[:STRIP] = 0
        canvas.darken(blur(lines, rng.uniform(0.4, 0.8)), 1 - contrast * rng.uniform(0.8, 1))
        canvas.ink = np.maximum(canvas.ink, lines)
    return canvas


def _pale_numbers(rng: Generator, corpus: Corpus) -> Canvas:
    """As pale and soft as show-through, but alone: a page number, or a shelfmark in pencil."""
    canvas = compose.plain_print(rng) if rng.random() < 0.6 else _well_written(rng, corpus)
    degrade.leave_few_lines(rng, canvas)
    size = log_uniform(rng, 26, 65)
    cover = lettering.lone_words(rng, SHAPE, size) * (cv2.dilate(canvas.ink, np.ones((61, 61), np.uint8)) < 0.1)
    depth = degrade.contrast_of(canvas) * rng.uniform(0.25, 0.65)
    canvas.darken(
        depth * blur(np.float32(cover), rng.uniform(0.7, max(0.05 * size, 1.8))), residue(rng) * rng.integers(2)
    )
    canvas.ink = np.maximum(canvas.ink, cover)
    return canvas


# Kinds that are too rare among the others to be learned, each with its chance of being in colour.
KINDS = {
    "show-through": (_showing_through, 0.6),
    "faint": (_very_faint, 0.3),
    "office": (_office_print, 0.3),
    "answer-sheet": (_answer_sheet, 0.5),
    "patterned": (_patterned, 1),
    "underlined": (_underlined, 1),
    "highlighted": (_highlighted, 0.75),
    "bright-ink": (_bright_ink, 1),
    "second-ink": (_second_ink, 0.5),
    "real-show-through": (_real_show_through, 0.7),
    "fading": (_fading, 0.65),
    "soft-and-pale": (_soft_and_pale, 0.6),
    "squared": (_squared, 1),
    "mottled": (_mottled, 0.75),
    "ruled": (_ruled, 1),
    "pale-numbers": (_pale_numbers, 0.5),
}
