"""An example for the ink network: a page of some kind, and its damage."""

import numpy as np
from numpy.random import Generator

from training import compose, degrade, leaves, marks, rare, surroundings
from training.canvas import (
    SHAPE,
    SIDE,
    STRIP,
    Canvas,
    colourless,
    log_uniform,
    pick,
    residue,
)
from training.labelled import Corpus


def example(rng: Generator, corpus: Corpus, sources: dict[str, float]) -> Canvas:
    """Its page is 8-bit. `sources` has the chance of each kind."""
    source, chance_of_chart = pick(rng, sources), 0.1
    if source in rare.KINDS:
        make, chance_of_colour = rare.KINDS[source]
        canvas = make(rng, corpus)
        sensor = rng.standard_normal((*SHAPE, 1), np.float32) * rng.uniform(0, 0.012) * np.median(canvas.page[::8, ::8])
        scan = degrade.scanned(rng, canvas.page + sensor, degrade.contrast_of(canvas), rng.choice([0, 0.7]))
        canvas.page = scan if rng.random() < chance_of_colour else colourless(scan)
        return canvas
    if source == "leaf":
        canvas = leaves.leaf(rng, corpus)
        scan = degrade.scanned(rng, canvas.page, degrade.contrast_of(canvas), 1)
        canvas.page = scan if rng.random() < 0.7 else colourless(scan)
        return canvas
    if source == "composed":
        canvas, harshness = compose.compose(rng, corpus), rng.choice([0.4, 1.3], p=[0.6, 0.4])
    else:
        canvas = corpus.labelled(rng) if source == "labelled" else corpus.model_labelled(rng)
        # Real pages bring their own damage, so some are left as they are.
        harshness = rng.choice([0, 1, 1.5], p=[0.28, 0.57, 0.15]) * (1 if source == "labelled" else 0.5)
        if canvas.enlarged:
            # Faded as well, it would be just like show-through, and teach the network to keep that.
            chance_of_chart = 0
        elif rng.random() < 0.2 * harshness:
            degrade.fade(rng, canvas)
        elif rng.random() < 0.07 * harshness:
            degrade.fade(rng, canvas, evenly=True)
            harshness, chance_of_chart = harshness / 3, 0.85
        elif source == "labelled" and rng.random() < 0.08 * harshness:
            degrade.recolour(rng, canvas)
            harshness /= 2
        if source == "labelled" and rng.random() < 0.15 * harshness and canvas.ink[:STRIP].mean() > 0.02:
            degrade.leave_few_lines(rng, canvas)
        if rng.random() < 0.14 * harshness:
            compose.annotate(rng, corpus, canvas)
        elif rng.random() < 0.8 and degrade.has_clean_margin(canvas):
            compose.pencil_note(rng, corpus, canvas)
            harshness = min(harshness, 0.15)
    contrast = degrade.contrast_of(canvas)
    if contrast > 0.4 and not canvas.picture.any() and rng.random() < 0.09 * harshness:
        canvas.page = degrade.microfilm(rng, canvas, corpus, contrast)
        return canvas
    if not canvas.ink.any():
        canvas.darken(rng.uniform(0.03, 0.2) * degrade.verso(rng, corpus, log_uniform(rng, 1.3, 4)))
    elif source == "composed" and not canvas.ink[-SIDE // 2 :].any() and rng.random() < 0.85:
        # With no writing beside it, show-through looks like a carbon copy, but for its depth and grain.
        back = degrade.verso(rng, corpus, rng.uniform(2, 3.2), printed=0.8)
        depth = contrast * rng.uniform(0.25, 0.5) / max(float(np.quantile(back[::2, ::2], 0.99)), 0.3)
        canvas.darken(depth * back, residue(rng) * rng.integers(2))
    elif source == "labelled" and not canvas.ink[-SIDE // 2 :].any() and rng.random() < 0.65 * harshness:
        sigma = log_uniform(rng, 1.4, 4)
        depth = contrast * rng.uniform(0.15, min(0.7, 0.2 + 0.15 * sigma))
        canvas.darken(depth * degrade.verso(rng, corpus, sigma, printed=0.6), residue(rng))
    elif rng.random() < 0.3 * harshness:
        sigma = log_uniform(rng, 1.1 if source == "composed" else 0.7, 3.5)
        # Among sharp writing it is told by its softness, however deep it is.
        among_writing = source != "composed" or (degrade.sharply_written(canvas, contrast) and not canvas.picture.any())
        depth = rng.uniform(0.12, min(0.8, (0.4 if among_writing else 0.1) + 0.2 * sigma))
        canvas.darken((contrast * depth * degrade.verso(rng, corpus, sigma)).clip(0, 0.9), residue(rng))
    if canvas.ink.any() and rng.random() < 0.25 * harshness:
        degrade.borrowed_paper(rng, canvas, corpus, contrast)
    if source == "composed" and rng.random() < 0.11:
        degrade.highlighter(rng, canvas, contrast)
    for chance, damage in degrade.DAMAGE:
        if rng.random() < chance * harshness:
            damage(rng, canvas, contrast)
    if canvas.ink.any() and not canvas.picture.any() and rng.random() < 0.08 * harshness:
        degrade.on_real_paper(rng, canvas, corpus, contrast)
    in_colour = rng.random() < 0.6
    if canvas.ink.any() and not canvas.picture.any() and rng.random() < 0.04:
        marks.underline(rng, canvas, in_colour)
    # Only its colour tells a strong grid from a table's rules.
    if in_colour and not canvas.picture.any() and rng.random() < 0.12 * harshness:
        degrade.ruling(rng, canvas, contrast, deepest=0.45)
    if rng.random() < (0.22 if source == "composed" else 0.15 * harshness):
        surroundings.border(rng, canvas)
    elif canvas.ink[STRIP:].mean() > 0.02 and not canvas.picture.any() and rng.random() < 0.08 * harshness:
        surroundings.fragment(rng, canvas)
    if rng.random() < (0.3 if source == "model-labelled" else chance_of_chart):  # Or a punched hole.
        canvas.page[20:44, 40:120] *= 0.05
    if rng.random() < 0.12 * harshness:
        degrade.defocus(rng, canvas, source)
    scan = degrade.scanned(rng, canvas.page, contrast, harshness)
    canvas.page = scan if in_colour else colourless(scan)
    return canvas
