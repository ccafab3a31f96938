"""Made-up pages: blocks of print, art and photographs, in several inks, on one leaf."""

import functools
from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from training import artwork, lettering
from training.canvas import SHAPE, STRIP, Canvas, blur, field, fractal, grey_of, log_uniform, pick, rim_of, tint
from training.labelled import Corpus

Block = tuple[slice, slice]

# How much each ink absorbs of red, green and blue.
_BLACK = (1, 1, 1)
_BROWN = (0.75, 1, 1.3)
_COLOURED = (
    (0.25, 1.3, 1.3),
    (1.3, 1, 0.3),
    (1, 1.3, 0.4),
    (1.4, 0.6, 1.2),
    (0.1, 1, 2.5),
    (2, 0.8, 0.2),
    (0.1, 1.5, 0.7),
)
_YELLOW = (0.1, 0.8, 5.5)
_MARKS = {
    lettering.text: 46,
    lettering.contents: 10,
    lettering.display: 9,
    lettering.dot_matrix: 2,
    artwork.table: 5,
    artwork.rules: 10,
    artwork.staves: 9,
    artwork.hatching: 16,
    artwork.clip_art: 5,
    artwork.drawing: 5,
    artwork.initial: 2,
    artwork.code: 2,
    artwork.stamp: 2,
}
_STYLES = {
    "blocks": 62,
    "small print": 18,
    "carbon copy": 14,
    "lone words": 12,
    "out of focus": 8,
    "sparse": 24,
    "fine rules": 9,
    "plate": 20,
    "blank": 4,
}
_HANDS = {"dibco2010": 1, "dibco2012": 1, "dibco2014": 1}
_BLOCKS = {"marks": 62, "handwriting": 9, "tinted": 8, "reversed": 7, "photograph": 19, "gilt": 6, "empty": 6}
_WATERCOLOURS = 0.3
_SMALL_LETTER = 14
_LARGE_LETTER = 110
_FRINGE_WEIGHT = 0.35
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def compose(rng: Generator, corpus: Corpus) -> Canvas:
    canvas = Canvas.blank(paper(rng))
    main = tint(rng, log_uniform(rng, 0.04, 0.45) if rng.random() < 0.8 else rng.uniform(0.45, 0.8), hue(rng, 0.08))
    style = pick(rng, _STYLES)
    if style == "small print":
        _print(rng, canvas, np.s_[:, :], lettering.text(rng, SHAPE, log_uniform(rng, 8, 26)), main, worn=False)
    elif style in ("carbon copy", "lone words"):
        _carbon_copy(rng, canvas, lone=style == "lone words")
    elif style == "out of focus":
        size = log_uniform(rng, 16, 60)
        cover = lettering.text(rng, SHAPE, size) * (field(rng, 150) > rng.uniform(-2, 0.3))
        _print(rng, canvas, np.s_[:, :], cover, np.minimum(main, 0.45), worn=False)
        canvas.page = blur(canvas.page, size * rng.uniform(0.035, 0.085))
    elif style == "fine rules":
        _ruled(rng, canvas, np.s_[:, :], artwork.staves(rng, SHAPE, widest=1.1), np.minimum(main, 0.3))
    elif style == "sparse":
        lines = np.s_[: STRIP + rng.choice([0, 0, 60, 140]), :]
        _print(rng, canvas, lines, lettering.text(rng, canvas.ink[lines].shape, log_uniform(rng, 20, 70)), main)
    elif style == "plate":
        _plate(rng, canvas)
    elif style == "blocks":
        blocks = [np.s_[:STRIP, :], *_blocks(rng)]
        _print(rng, canvas, blocks[0], lettering.text(rng, (STRIP, SHAPE[1]), log_uniform(rng, 14, 60)), main)
        for block in blocks[1:]:
            _fill(rng, corpus, canvas, block, main if rng.random() < 0.62 else second_ink(rng))
    canvas.darken(rng.uniform(0.003, 0.02) * fractal(rng, 30))
    canvas.page = blur(canvas.page, log_uniform(rng, *((0.25, 0.7) if style == "small print" else (0.4, 1.0))))
    return canvas


def plain_print(
    rng: Generator, sizes: tuple[float, float] = (18, 70), blurs: tuple[float, float] = (0.4, 0.9)
) -> Canvas:
    canvas = Canvas.blank(paper(rng))
    colour = tint(rng, log_uniform(rng, 0.04, 0.45), hue(rng, 0.08))
    _print(rng, canvas, np.s_[:, :], lettering.text(rng, SHAPE, log_uniform(rng, *sizes)), colour, worn=False)
    canvas.page = blur(canvas.page, log_uniform(rng, *blurs))
    return canvas


def _plate(rng: Generator, canvas: Canvas) -> None:
    """A photograph with no writing beside it. It fills the scan, or lies on a bed or a mount of any tone."""
    margins = rng.integers(10, 90, 4) * (rng.random(4) < rng.choice([0, 0.6]))
    block = np.s_[margins[0] : SHAPE[0] - margins[1], margins[2] : SHAPE[1] - margins[3]]
    stock = canvas.page[block] ** 0.5
    canvas.page *= rng.choice([rng.uniform(0.03, 0.15), rng.uniform(0.3, 1)])
    canvas.page[block] = stock
    # A small part of one may be all sky, and would teach that blank paper is a picture.
    _picture(canvas, block, artwork.photograph(rng, stock.shape[:2], most_zoom=2.2))
    canvas.has_rim = rng.random() < 0.6


def _picture(canvas: Canvas, block: Block, picture: np.ndarray) -> None:
    canvas.page[block] *= picture
    # Should a picture go unmarked, its dark parts are at least black.
    canvas.picture[block], canvas.ink[block], canvas.weight[block] = 1, grey_of(picture) < 0.5, 0.04


def _carbon_copy(rng: Generator, canvas: Canvas, lone: bool) -> None:
    """Soft, grainy typing, mostly on a page whose darkest mark is something else."""
    size = log_uniform(rng, 22, 75)
    cover = blur((lettering.lone_words if lone else lettering.text)(rng, SHAPE, size), size * rng.uniform(0.015, 0.055))
    cover = (cover / max(float(cover.max()), 0.1) * rng.uniform(1.1, 1.7)).clip(0, 1)
    cover *= lone or field(rng, 200) > rng.uniform(-2, 0.3)
    grain = field(rng, log_uniform(rng, 1.5, 3.5))
    pressure = (0.8 + rng.uniform(0.08, 0.2) * field(rng, size)).clip(0.5, 1.2)
    if rng.random() < 0.6:  # Capitals strike more lightly, so whole words are pale.
        pressure *= 1 - rng.uniform(0.25, 0.5) * (4 * field(rng, 3 * size) - 2).clip(0, 1)
    flow = (pressure * (1 + rng.uniform(0.08, 0.27) * grain)).clip(0.2, 1.2)
    smudged = cover + rng.uniform(0, 0.5) * (blur(cover, size * 0.06) - cover)
    canvas.darken(smudged * flow, tint(rng, rng.uniform(0.3, 0.64), hue(rng, 0.2)))
    canvas.darken(-rng.uniform(0.01, 0.045) * grain)
    canvas.ink = ((cover - 0.5) * 3 + 0.5).clip(0, 1)
    _leave_fringe_open(canvas, np.s_[:, :], cover)
    if rng.random() < 0.75:
        heading = lettering.text(rng, (STRIP, SHAPE[1]), log_uniform(rng, 30, 90))
        canvas.darken(heading, rng.uniform(0.02, 0.25), np.s_[:STRIP, :])


def paper(rng: Generator) -> np.ndarray:
    level = rng.uniform(0.7, 0.98) if rng.random() < 0.8 else rng.uniform(0.3, 0.7)
    absorbed = (
        _COLOURED[rng.integers(len(_COLOURED))]
        if rng.random() < 0.08
        else (1 - (k := rng.uniform(0, 0.6)), 1, 1 + 2 * k)
    )
    return tint(rng, level, absorbed)


def hue(rng: Generator, coloured: float) -> tuple[float, float, float]:
    if rng.random() < coloured:
        return _COLOURED[rng.integers(len(_COLOURED))]
    return _BLACK if rng.random() < 0.7 else _BROWN


def second_ink(rng: Generator) -> np.ndarray:
    return bright_ink(rng) if rng.random() < 0.15 else tint(rng, rng.uniform(0.25, 0.84), hue(rng, 0.45))


def bright_ink(rng: Generator) -> np.ndarray:
    if rng.random() < 0.5:
        return tint(rng, rng.uniform(0.72, 0.88), _YELLOW)
    return tint(rng, rng.uniform(0.5, 0.8), hue(rng, 1))


def _blocks(rng: Generator) -> Iterator[Block]:
    """One to four blocks, most with a margin."""

    def spans(start: int, stop: int, parts: int) -> list[slice]:
        cuts = [start, *([int(rng.integers(start + 110, stop - 110))] if parts > 1 else []), stop]
        inset = [int(rng.uniform(4, 35)) if rng.random() < 0.7 else 0 for _ in range(4)]
        return [slice(cuts[i] + inset[2 * i], cuts[i + 1] - inset[2 * i + 1]) for i in range(parts)]

    for rows in spans(STRIP, SHAPE[0], rng.choice([1, 2], p=[0.4, 0.6])):
        for columns in spans(0, SHAPE[1], rng.choice([1, 2], p=[0.72, 0.28])):
            yield rows, columns


def _fill(rng: Generator, corpus: Corpus, canvas: Canvas, block: Block, colour: np.ndarray) -> None:
    kind, shape = pick(rng, _BLOCKS), canvas.ink[block].shape
    if kind == "photograph" and rng.random() < _WATERCOLOURS:
        light, painted = artwork.watercolour(rng, shape)
        canvas.page[block] *= light
        canvas.picture[block], canvas.ink[block], canvas.weight[block] = (
            painted,
            grey_of(light) < 0.5,
            1 - 0.96 * painted,
        )
    elif kind == "photograph":
        _picture(canvas, block, (artwork.photograph if rng.random() < 0.55 else artwork.painting)(rng, shape))
    elif kind == "reversed":
        panel = tint(rng, log_uniform(rng, 0.04, 0.3), _BLACK) if rng.random() < 0.6 else _panel_colour(rng)
        letters = np.zeros(shape, np.float32)
        letters[10:-10, 10:-10] = lettering.text(rng, (shape[0] - 20, shape[1] - 20), log_uniform(rng, 20, 110))
        if solid := rng.random() < 0.3:  # A blacked-out passage, clear of the page's edge.
            letters = np.pad(np.zeros(np.subtract(shape, 24), np.float32), 12, constant_values=1)
            panel = np.minimum(panel, 0.35)
        _print(rng, canvas, block, 1 - letters, panel, worn=False)
        canvas.has_rim |= solid or rng.random() < 0.75
    elif kind == "tinted":
        if rng.random() < 0.4:
            canvas.darken(artwork.halftone_tint(rng, shape), 0.2, block)
        else:
            canvas.darken(np.ones(shape, np.float32), tint(rng, rng.uniform(0.42, 0.92), hue(rng, 0.5)), block)
        _print(rng, canvas, block, lettering.text(rng, shape, log_uniform(rng, 16, 70)), np.minimum(colour, 0.3))
    elif kind == "gilt":
        _gilt_initial(rng, canvas, block, colour)
    elif kind == "handwriting":
        _by_hand(rng, corpus, canvas, block, colour)
    elif kind == "marks":
        draw = pick(rng, _MARKS)
        cover = draw(rng, shape)
        if draw in (lettering.display, artwork.rules, artwork.initial, artwork.code, artwork.clip_art):
            colour = np.minimum(colour, 0.55)
        cover = lettering.skewed(rng, cover) if rng.random() < 0.5 else cover
        put = _ruled if draw in (artwork.table, artwork.staves, artwork.drawing) else _print
        put(rng, canvas, block, cover, colour)
        if draw in (artwork.table, artwork.rules) and rng.random() < 0.7:
            words = lettering.text(rng, shape, log_uniform(rng, 14, 50)) * (field(rng, 90, shape) > 0)
            _print(rng, canvas, block, words, tint(rng, log_uniform(rng, 0.04, 0.4), hue(rng, 0.2)))


def _gilt_initial(rng: Generator, canvas: Canvas, block: Block, pen: np.ndarray) -> None:
    """Tarnished gold is as pale and mottled as a stain. Its outline and the penwork around it tell them apart."""
    shape = canvas.ink[block].shape
    letter = lettering.text(rng, shape, max(rng.uniform(0.7, 1.3) * min(shape), 20))
    mottle = 1 + rng.uniform(0.06, 0.2) * fractal(rng, log_uniform(rng, 4, 30), shape)
    canvas.darken(letter * mottle.clip(0.3, 1.5), tint(rng, rng.uniform(0.52, 0.74), (0.75, 1, 1.9)), block)
    canvas.ink[block] = np.maximum(canvas.ink[block], letter)
    outline = cv2.morphologyEx(letter, cv2.MORPH_GRADIENT, _CROSS) * rng.uniform(0, 0.7)
    scrolls = (2 - abs(field(rng, log_uniform(rng, 18, 45), shape)) * 14).clip(0, 1) * (blur(letter, 4) < 0.05)
    _print(rng, canvas, block, np.maximum(outline, scrolls * (field(rng, 150, shape) > -0.3)), np.minimum(pen, 0.55))


def _panel_colour(rng: Generator) -> np.ndarray:
    return tint(rng, rng.uniform(0.15, 0.6), hue(rng, 0.8))


def _print(
    rng: Generator, canvas: Canvas, block: Block, cover: np.ndarray, colour: np.ndarray, worn: bool = True
) -> None:
    _lay_ink(rng, canvas, block, cover, colour, worn)
    _leave_fringe_open(canvas, block, cover)
    # A hairline that falls between two rows covers neither by half, but is no paper.
    canvas.weight[block][_middles(cover) & (cv2.dilate(canvas.ink[block], _CROSS) < 0.5)] = 0


def _lay_ink(rng: Generator, canvas: Canvas, block: Block, cover: np.ndarray, colour: np.ndarray, worn: bool) -> None:
    flow = 1 - rng.uniform(0, 0.15 if worn else 0.04) * abs(field(rng, log_uniform(rng, 2, 40), cover.shape))
    if worn and rng.random() < 0.25:  # Carbon copies, dry ribbons and grainy display type.
        flow *= (0.9 + rng.uniform(0.1, 0.3) * field(rng, log_uniform(rng, 1.2, 3.5), cover.shape)).clip(0.15, 1)
    if worn and rng.random() < 0.2:
        flow *= (0.85 + 0.25 * field(rng, log_uniform(rng, 15, 90), cover.shape)).clip(0.45, 1)
    soft = (
        worn and cover.sum() > 1.2 * abs(np.diff(cover)).sum() and colour.mean() < 0.6 and rng.random() < 0.12
    )  # The last of several carbons, or a page that lifts.
    canvas.darken(blur(cover * flow, rng.uniform(0.6, 1.8)) if soft else cover * flow, colour, block)
    # Ink is what a stroke covers by half, so that print keeps its true weight.
    canvas.ink[block] = np.maximum(canvas.ink[block], ((cover - 0.48) * 3 + 0.5).clip(0, 1))


def _leave_fringe_open(canvas: Canvas, block: Block, cover: np.ndarray) -> None:
    """People count a stroke's rim as ink. Their labels get the greater say in it, except in small print and rules."""
    solid = (cover > 0.4).view(np.uint8)
    heights, areas = cv2.connectedComponentsWithStats(solid)[2][1:, 3:].T
    if areas[(heights > _SMALL_LETTER) & (heights < _LARGE_LETTER)].sum() > areas.sum() / 2:
        fringe = (cv2.dilate(solid, _CROSS) > 0) & (canvas.ink[block] < 0.5)
        canvas.weight[block] = np.where(fringe, np.minimum(canvas.weight[block], _FRINGE_WEIGHT), canvas.weight[block])


def _ruled(rng: Generator, canvas: Canvas, block: Block, cover: np.ndarray, colour: np.ndarray) -> None:
    """A line is whole, however fine, and has no fringe."""
    _lay_ink(rng, canvas, block, cover, colour, worn=True)
    canvas.ink[block] = np.maximum(canvas.ink[block], _middles(cover))


def _middles(cover: np.ndarray) -> np.ndarray:
    """A pixel across each line, so that a hairline is never lost between two rows. The first of two like rows takes
    it; where it passes to the second, both do, or the network would be unsure of either and break the line."""
    return (cover > 0.2) & np.logical_or(
        *((cover > 1.3 * np.roll(cover, 1, axis)) & (cover > 0.55 * np.roll(cover, -1, axis)) for axis in (0, 1))
    )


def _by_hand(rng: Generator, corpus: Corpus, canvas: Canvas, block: Block, colour: np.ndarray) -> None:
    """A real hand's strokes, in this ink or in pencil."""
    strokes = corpus.labelled(rng).ink[block].clip(0, 1)
    # People count a stroke's rim as ink, so the pen was narrower than their label.
    cover = np.maximum((2.5 * blur(strokes, 0.8) - 1.3).clip(0, 1), 0.55 * strokes)
    flow = (0.9 + rng.uniform(0, 0.15) * field(rng, log_uniform(rng, 15, 90), cover.shape)).clip(0.55, 1)
    if rng.random() < 0.4:
        colour = tint(rng, rng.uniform(0.5, 0.8), _BLACK)
        flow *= (0.85 + rng.uniform(0.15, 0.35) * field(rng, log_uniform(rng, 1.2, 2.5), cover.shape)).clip(0.15, 1.3)
    canvas.darken(blur(cover * flow, rng.uniform(0.3, 0.7)), colour, block)
    canvas.ink[block] = np.maximum(canvas.ink[block], strokes)
    canvas.weight[block] = np.where(rim_of(strokes > 0.5), _FRINGE_WEIGHT, 1) * canvas.weight[block]


def pencil_note(rng: Generator, corpus: Corpus, canvas: Canvas) -> None:
    """Blunt, rubbed pencil where the leaf is bare. It is as pale as show-through, but grainy, and greys the paper."""
    strokes = corpus.labelled(rng, _HANDS).ink.clip(0, 1)
    count, pieces = cv2.connectedComponents((strokes > 0.02).view(np.uint8))
    crossing = np.bincount(pieces[cv2.dilate(canvas.ink + canvas.picture, np.ones((9, 9))) > 0.3], minlength=count)
    strokes = strokes * (crossing == 0)[pieces] * (field(rng, 350) > rng.uniform(-1.5, 0))
    flow = (0.9 + 0.15 * field(rng, log_uniform(rng, 15, 60))).clip(0.6, 1.2)
    tooth = (1 + rng.uniform(0.25, 0.45) * field(rng, log_uniform(rng, 1.8, 3.5))).clip(0.1, 1.7)
    ground = np.median(canvas.page[::8, ::8], axis=(0, 1))
    greyed = (ground.mean() / ground.clip(0.05)).clip(0.8, 1.25) ** rng.uniform(0.05, 0.5)
    cover = blur(blur(strokes, rng.uniform(0.6, 1.2)) * flow * tooth, 0.4)
    canvas.darken(cover, rng.uniform(0.68, 0.84) * greyed)
    canvas.ink = np.maximum(canvas.ink, strokes)
    canvas.weight = np.where(rim_of(strokes > 0.5), _FRINGE_WEIGHT, np.maximum(canvas.weight, strokes))


def annotate(rng: Generator, corpus: Corpus, canvas: Canvas) -> None:
    """A stamp, a note or a rule in another ink, on a real page."""
    block = next(iter(sorted(_blocks(rng), key=lambda block: canvas.ink[block].mean())))
    if rng.random() < 0.25:
        _by_hand(rng, corpus, canvas, block, tint(rng, rng.uniform(0.3, 0.75), hue(rng, 0.6)))
        return
    size = log_uniform(rng, 28, 85)
    note, number = (functools.partial(write, size=size) for write in (lettering.text, lettering.lone_words))
    draw = pick(rng, {note: 3, number: 4, artwork.stamp: 2, artwork.drawing: 1, artwork.table: 1, artwork.rules: 3})
    cover = draw(rng, canvas.ink[block].shape)
    colour = tint(
        rng, *((rng.uniform(0.1, 0.45), _BLACK) if draw is artwork.rules else (rng.uniform(0.25, 0.7), hue(rng, 0.6)))
    )
    _print(rng, canvas, block, blur(cover, rng.uniform(0.4, 1.3 if draw is number else 0.8)), colour)
