"""What age and scanners do to a page."""

import cv2
import numpy as np
from numpy.random import Generator

from training import artwork, compose, lettering
from training.canvas import (
    SHAPE,
    SIDE,
    STRIP,
    Canvas,
    blur,
    field,
    fractal,
    grey_of,
    log_uniform,
    residue,
    rim_of,
    tint,
)
from training.labelled import Corpus

# The sets with most stains and show-through.
_MARKED_PAPER = {"dibco2009": 4, "dibco2012": 1, "dibco2013": 5, "monk_cuper": 2, "monk_cuper_2": 3, "nabuco": 2}


def on_real_paper(rng: Generator, canvas: Canvas, corpus: Corpus, contrast: float) -> None:
    """The creases, stains and shadows of a photographed sheet."""
    sheets = [sheet for name, sheet in corpus.papers.items() if name.startswith("stained")]
    paper = artwork.window(rng, np.rot90(sheets[rng.integers(len(sheets))], rng.integers(4)).copy(), SHAPE, 2.5)
    shade = 1 - paper / np.quantile(paper[::8, ::8], 0.85, axis=(0, 1)).clip(0.05).astype(np.float32)
    deepest = max(float(np.quantile(shade[::4, ::4], 0.99)), 0.01)
    canvas.page *= 1 - shade * min(contrast * rng.uniform(0.3, 0.65) / deepest, 2)


def contrast_of(canvas: Canvas) -> float:
    grey, ink = grey_of(canvas.page[::2, ::2]), canvas.ink[::2, ::2] > 0.5
    if ink.sum() < 20 or ink.all():
        return 0.2
    return float(np.clip(1 - np.median(grey[ink]) / max(np.median(grey[~ink]), 0.05), 0.05, 1))


def has_clean_margin(canvas: Canvas) -> bool:
    """Whether the lower part is nearly free of writing and of show-through, on a page of fairly dark ink."""
    grey, ink = grey_of(canvas.page[-SIDE // 2 :]), canvas.ink[-SIDE // 2 :]
    marked = (blur(grey, 1.5) < 0.95 * blur(grey, 12)) & (cv2.dilate(ink, np.ones((7, 7))) < 0.1)
    return bool(ink.mean() < 0.05 and marked.mean() < 0.015 and np.median(grey) > 0.4 and contrast_of(canvas) > 0.35)


def sharply_written(canvas: Canvas, contrast: float) -> bool:
    """Whether most squares of the canvas hold a sharp edge."""
    grey = grey_of(canvas.page)
    steps = abs(grey - blur(grey, 1.5))[STRIP:].reshape(7, SIDE // 7, 7, SIDE // 7).max((1, 3))
    return bool((steps > 0.2 * contrast * np.median(grey)).mean() > 0.7)


def bare_paper(canvas: Canvas) -> np.ndarray:
    return blur(cv2.morphologyEx(blur(canvas.page, 1.5), cv2.MORPH_CLOSE, np.ones((31, 31), np.uint8)), 3)


def recolour(rng: Generator, canvas: Canvas) -> None:
    """A passage of real writing in a bright ink, which may be hardly darker than the paper."""
    paper = bare_paper(canvas).clip(0.05)
    cover = ((1 - grey_of(canvas.page) / grey_of(paper)) / (1.3 * contrast_of(canvas))).clip(0, 1)
    near = blur(cv2.dilate(canvas.ink, np.ones((5, 5), np.uint8)), 1.5)
    passage = np.zeros(SHAPE, np.float32)
    passage[int(rng.uniform(STRIP, 300)) :] = 1
    written = paper * (1 - cover[..., None] * (1 - compose.bright_ink(rng)))
    canvas.blend(paper, 0.5 * passage)
    canvas.blend(written, near * passage)


def fade(rng: Generator, canvas: Canvas, evenly: bool = False) -> None:
    left = 0.8 + 0.35 * field(rng, log_uniform(rng, 50, 300))
    if evenly:
        left = 0 * left
    elif rng.random() < 0.4:  # A passage in a paler ink.
        left = 1 - (np.arange(SHAPE[0], dtype=np.float32)[:, None] - rng.uniform(STRIP, 350)) / 8 + 0 * left
    canvas.blend(bare_paper(canvas), 1 - left.clip(rng.uniform(0.28, 0.6), 1))


def leave_few_lines(rng: Generator, canvas: Canvas) -> None:
    """Wipe the writing off most of the leaf. Its own stains and show-through stay, with nothing beside them."""
    count, pieces, boxes, _ = cv2.connectedComponentsWithStats((canvas.ink > 0.02).view(np.uint8))
    wiped = (boxes[:, 1] + boxes[:, 3] > STRIP + rng.choice([0, 0, 80, 160])) & (np.arange(count) > 0)
    gone = wiped[pieces]
    gone[:STRIP] = False
    wide = np.ones((9, 9), np.uint8)
    bare = cv2.merge([np.float32(cv2.dilate(canvas.ink, wide) < 0.02)] * 3)
    paper = sum(cv2.blur(canvas.page * bare, (side, side)) / side for side in (15, 121))
    paper /= sum(cv2.blur(bare, (side, side)) / side for side in (15, 121)) + 1e-9
    cover = cv2.blur(np.float32(cv2.dilate(gone.view(np.uint8), wide)), (3, 3))
    canvas.ink = canvas.ink * ~gone
    canvas.blend(paper, cover * (cv2.dilate(canvas.ink, np.ones((3, 3), np.uint8)) < 0.02))


def verso(rng: Generator, corpus: Corpus, sigma: float, printed: float = 0.45) -> np.ndarray:
    """Mirrored writing, about 1 where it is darkest. `printed` is the chance that it is print."""
    if rng.random() < printed:
        back = lettering.text(rng, SHAPE, log_uniform(rng, 18, 85))
    else:
        other = corpus.labelled(rng)
        grey = grey_of(other.page)
        back = other.ink * ((1 - grey / max(float(np.median(grey[::4, ::4])), 0.05)) / contrast_of(other)).clip(
            0.3, 1.2
        )
    soak = (1 + rng.uniform(0, 0.35) * fractal(rng, log_uniform(rng, 6, 120))).clip(0, 1.5)
    # It comes through where the paper is thin, so it has the paper's grain.
    grain = (1 + rng.choice([0, 0, 0, 0.15, 0.3]) * field(rng, log_uniform(rng, 1.5, 3.5))).clip(0, 1.6)
    return blur(back[:, ::-1] * soak, sigma) * grain


def microfilm(rng: Generator, canvas: Canvas, corpus: Corpus, contrast: float) -> np.ndarray:
    """A sharpened scan of hard film. Ink is clipped to black, and grain and show-through are as sharp as it is."""
    grey = grey_of(canvas.page)
    paper = max(float(np.median(grey[canvas.ink < 0.5])), 0.05)
    darkness = (1 - grey / paper) / contrast
    darkness = darkness + rng.uniform(0.18, 0.45) * verso(rng, corpus, rng.uniform(0.8, 1.8)) * (1 - darkness).clip(0)
    darkness += rng.uniform(0.02, 0.075) * field(rng, log_uniform(rng, 1.5, 3))
    darkness += rng.uniform(0.5, 1.8) * (darkness - blur(darkness, rng.uniform(1.5, 3)))
    light = (1 - darkness * rng.uniform(1, 1.5)) * rng.uniform(0.8, 1.02)
    return cv2.merge([cv2.convertScaleAbs(np.maximum(light, 0), alpha=255)] * 3)


def borrowed_paper(rng: Generator, canvas: Canvas, corpus: Corpus, contrast: float) -> None:
    """Another page's real stains and show-through, without its writing, as pale against this ink as against its own."""
    other = corpus.labelled(rng, _MARKED_PAPER)
    bare = (cv2.dilate(other.ink, np.ones((7, 7), np.uint8)) < 0.1) & (grey_of(other.page) > 0.15)
    if bare.mean() < 0.4:
        return
    usual = np.quantile(other.page[::4, ::4][bare[::4, ::4]], 0.75, axis=0).astype(np.float32)
    mask = cv2.merge([np.float32(bare)] * 3)
    shade = (1 - other.page / usual.clip(0.05)) * mask
    shade += (1 - mask) * cv2.blur(shade, (13, 13)) / (cv2.blur(mask, (13, 13)) + 0.002)
    darkest = max(float(np.quantile(shade[::4, ::4, 1], 0.99)), 0.01)
    gain = min(contrast / contrast_of(other), 0.7 * contrast / darkest, 1.5) * rng.uniform(0.6, 1)
    canvas.page *= 1 - (shade[:, :: rng.choice([1, -1])] * gain).clip(-0.2, 0.75)


def stain(rng: Generator, canvas: Canvas, contrast: float) -> None:
    depth = (fractal(rng, log_uniform(rng, 60, 300)) - rng.uniform(0, 1.5)) / log_uniform(rng, 0.02, 0.8)
    tide_line = np.exp(-((depth - 0.7) ** 2).clip(0, 30)) * rng.uniform(0, 0.5) * (rng.random() < 0.4)
    grain = 1 + rng.uniform(0, 0.25) * field(rng, log_uniform(rng, 1.5, 5))
    strength = rng.uniform(0.15, 0.65) * min(contrast + 0.15, 0.8)
    canvas.darken(((depth.clip(0, 1) * grain + tide_line) * strength).clip(0, 0.7), residue(rng))


def _foxing(rng: Generator, canvas: Canvas, contrast: float) -> None:
    spots = (fractal(rng, log_uniform(rng, 4, 25)) - rng.uniform(1.7, 2.6)).clip(0, 1)
    canvas.darken(spots * min(contrast * rng.uniform(0.3, 0.9), 0.7), residue(rng))


def _texture(rng: Generator, canvas: Canvas, contrast: float) -> None:
    """Grain, fibres, cracks or laid lines."""
    scale, kind, square = log_uniform(rng, 1.5, 6), rng.integers(4), (SHAPE[0], SHAPE[0])
    texture = field(rng, scale, square, log_uniform(rng, 1, 6) if kind == 1 else 1)
    if kind == 2:
        texture = 0.6 * texture - 2 * np.exp(-((fractal(rng, 8 * scale, square) / 0.12) ** 2).clip(0, 30))
    if kind == 3:
        lines = np.arange(SHAPE[0], dtype=np.float32)[:, None] / scale
        texture = 0.6 * texture + np.sin(lines + 0.4 * field(rng, 40, square))
    canvas.darken(np.rot90(texture, rng.integers(2))[:, : SHAPE[1]] * -contrast * log_uniform(rng, 0.03, 0.2))


def highlighter(rng: Generator, canvas: Canvas, contrast: float, chance_of_fold: float = 0.35) -> None:
    """Bands of marker or tape, and the creases of folds."""
    bands = np.zeros(SHAPE, np.float32)
    if rng.random() < chance_of_fold:
        ends = rng.integers(SHAPE[1], size=2)
        start, stop = ((0, ends[0]), (SHAPE[1], ends[1])) if rng.random() < 0.5 else ((ends[0], 0), (ends[1], SHAPE[0]))
        cv2.line(bands, start, stop, 1.0, int(rng.integers(1, 5)))
        canvas.darken(
            blur(bands * (1 + 0.5 * field(rng, 10)), rng.uniform(1.2, 2.5)) * contrast * rng.uniform(0.1, 0.45)
        )
        return
    for _ in range(rng.integers(2, 5)):
        left, top = rng.integers(-100, SHAPE[1] // 2), rng.integers(SHAPE[0])
        cv2.rectangle(bands, (left, top), (left + rng.integers(150, 600), top + int(log_uniform(rng, 24, 70))), 1.0, -1)
    colour = tint(rng, 1 - contrast * rng.uniform(0.12, 0.58), tuple(rng.uniform(0.1, 1, 3) ** 3))
    canvas.darken(blur(bands, log_uniform(rng, 0.5, 2.5)), colour)


def ruled_lines(rng: Generator) -> np.ndarray:
    pitch, width, angle = log_uniform(rng, 18, 80), log_uniform(rng, 1, 3.2), rng.normal(0, 0.01) * rng.integers(2)
    rows, columns = np.indices(SHAPE, np.float32)
    lines = np.zeros(SHAPE, np.float32)
    for across in (rows + angle * columns, columns - angle * rows)[: rng.choice([1, 2], p=[0.35, 0.65])]:
        distance = abs((across + rng.uniform(0, pitch)) % pitch - pitch / 2)
        lines = np.maximum(lines, (width / 2 + 0.5 - distance).clip(0, 1))
    return np.float32(lines)


def ruling(rng: Generator, canvas: Canvas, contrast: float, deepest: float = 0.17) -> None:
    """The pale blue or green lines of an exercise book."""
    lines = ruled_lines(rng)
    hue = 1.7, rng.uniform(0.6, 0.95), rng.uniform(0.05, 0.8)
    canvas.darken(blur(lines, rng.uniform(0.4, 0.9)), tint(rng, 1 - contrast * rng.uniform(0.3, 1) * deepest, hue))


def _shade(rng: Generator, canvas: Canvas, contrast: float) -> None:
    """Uneven light, the gutter, or the shadow of a hand."""
    kind = rng.integers(3)
    if kind == 0:
        canvas.darken((0.15 + rng.uniform(0.05, 0.3) * field(rng, log_uniform(rng, 150, 600))).clip(0, 0.7))
        return
    if kind == 1:
        across = np.arange(SHAPE[1], dtype=np.float32)[:: rng.choice([1, -1])] / log_uniform(rng, 50, 400)
        shade = np.tile(np.exp(-(across ** rng.uniform(1, 2))), (SHAPE[0], 1)) * rng.uniform(0.4, 0.9)
    else:
        shade = (field(rng, 500) / log_uniform(rng, 0.01, 0.2)).clip(0, 1) * rng.uniform(0.3, 0.78)
    canvas.darken(shade)
    canvas.has_rim |= rng.random() < 0.8


DAMAGE = ((0.2, stain), (0.1, _foxing), (0.2, _texture), (0.11, highlighter), (0.015, ruling), (0.2, _shade))


def defocus(rng: Generator, canvas: Canvas, source: str) -> None:
    """People would draw a softer stroke wider, and nobody labelled this one."""
    canvas.page = blur(canvas.page, rng.uniform(0.5, 1.5))
    if source == "labelled":
        canvas.weight = np.where(rim_of(canvas.ink > 0.5), 0.3, 1) * canvas.weight


def scanned(rng: Generator, page: np.ndarray, contrast: float, harshness: float) -> np.ndarray:
    page = page.astype(np.float32).clip(0, 1)
    if rng.random() < 0.07 * harshness:
        page = page + rng.uniform(0.3, 1.2) * (page - blur(page, 1.5))
    if rng.random() < 0.35 * harshness:
        noise = contrast * float(np.median(page[::8, ::8])) * log_uniform(rng, 0.01, 0.15)
        page = page + cv2.merge([rng.standard_normal(SHAPE, np.float32) * noise] * 3)
    if contrast > 0.3 and rng.random() < 0.05 * harshness:  # Exposed until the paper is clipped to white.
        page = page * (rng.uniform(0.98, 1.1) / max(float(np.quantile(page[::8, ::8], 0.75)), 0.3))
    scan = cv2.convertScaleAbs(np.maximum(page, 0), alpha=255)
    if harshness:
        gain, levels = log_uniform(rng, 0.6, 1.15), np.linspace(0, 1, 256)[:, None]
        curve = levels ** log_uniform(rng, 0.75, 1.35) * gain + rng.uniform(0, abs(1 - gain)) * np.sign(1 - gain)
        scan = cv2.LUT(scan, (curve * rng.uniform(0.94, 1.06, 3) * 255 + 0.5).clip(0, 255).astype(np.uint8)[:, None])
    if rng.random() < 0.25 * harshness:
        scan = cv2.imdecode(cv2.imencode(".jpg", scan, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(30, 95))])[1], 1)
    return scan
