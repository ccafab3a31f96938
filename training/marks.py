"""What a reader adds with a pencil, which is kept; and the fine patterns of security paper, which are not."""

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from training import lettering
from training.canvas import SHAPE, STRIP, Canvas, blur, field, log_uniform, rim_of, tint

# How much each crayon absorbs of red, green and blue.
_CRAYONS = ((0.05, 1.4, 1.2), (0.1, 1.3, 1.6), (0.05, 1.5, 0.8), (0.6, 1.4, 0.3), (1.6, 0.9, 0.1))
_PATTERN_INKS = ((1.6, 0.6, 1.2), (1.7, 0.8, 0.3), (0.2, 1.4, 0.9), (0.3, 1, 2.4), (0.9, 1.3, 0.3))


def underline(rng: Generator, canvas: Canvas, in_colour: bool) -> None:
    """Strokes of a blunt crayon, between the lines or down the margin."""
    sheet, width = np.zeros(SHAPE, np.uint8), log_uniform(rng, 2.5, 10)
    for _ in range(rng.integers(1, 5)):
        top = min(rng.integers(STRIP, SHAPE[0] - 10, 4), key=lambda row: canvas.ink[row - 4 : row + 4].mean())
        left = rng.uniform(-200, 250)
        along = np.linspace(left, left + rng.uniform(150, 800), 60)
        sway = cv2.resize(rng.normal(0, rng.uniform(0.5, 4), (5, 1)), (1, 60), interpolation=cv2.INTER_CUBIC)[:, 0]
        path = np.stack([along, top + sway + (along - left) * rng.normal(0, 0.02)], axis=1)
        path = path[:, ::-1] - (STRIP, 0) if rng.random() < 0.15 else path
        cv2.polylines(sheet, [np.int32(16 * path)], False, 255, round(width), cv2.LINE_AA, 4)
    strokes = np.float32(sheet) / 255
    flow = (0.9 + 0.2 * field(rng, 70)).clip(0.45, 1.2) * (1 + rng.uniform(0.05, 0.3) * field(rng, 2.5)).clip(0.2, 1.5)
    level = rng.uniform(0.75, 0.94) if in_colour else rng.uniform(0.62, 0.78)
    hue = _CRAYONS[rng.choice(len(_CRAYONS), p=[0.42, 0.27, 0.23, 0.04, 0.04])]
    canvas.darken(blur(strokes * flow, max(width * rng.uniform(0.1, 0.3), 0.6)), tint(rng, level, hue))
    canvas.weight = np.where(rim_of(strokes > 0.5) & (canvas.ink < 0.5), 0.3, np.maximum(canvas.weight, strokes))
    canvas.ink = np.maximum(canvas.ink, strokes)


def answer_sheet(rng: Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Boxes or ovals, some shaded in: the printed lines, how dark the shading is, and where it lies."""
    height = log_uniform(rng, 16, 75)
    width, face = height * rng.choice([1, 1, 1.5]), lettering.font(rng, 2 * height * rng.uniform(0.45, 0.7))
    printed, shaded = (Image.new("L", (2 * SHAPE[1], 2 * SHAPE[0])) for _ in range(2))
    shape, lettered = "ellipse" if rng.random() < 0.7 else "rectangle", rng.random() < 0.7
    pen, outlined = max(round(2 * height * rng.uniform(0.03, 0.07)), 2), rng.random() < 0.9
    lefts = np.arange(rng.uniform(0, 60), SHAPE[1], width * rng.uniform(1.3, 2.6))
    for top in np.arange(rng.uniform(0, 20), SHAPE[0], height * rng.uniform(1.25, 2.4)):
        for left in lefts:
            box, middle = 2 * np.array([left, top, left + width, top + height]), (2 * left + width, 2 * top + height)
            if outlined:
                getattr(ImageDraw.Draw(printed), shape)(box.tolist(), outline=255, width=pen)
            if lettered or not outlined:
                ImageDraw.Draw(printed).text(middle, str(rng.choice(list("abcdeABCD1234"))), 255, face, "mm")
            if outlined and rng.random() < 0.3:
                getattr(ImageDraw.Draw(shaded), shape)((box + rng.normal(0, 0.04 * height, 4)).tolist(), fill=255)
    lines, cover = (np.asarray(sheet.reduce(2), np.float32) / 255 for sheet in (printed, shaded))
    grain = field(rng, log_uniform(rng, 1.2, 3), stretch=log_uniform(rng, 1, 6))
    depth = rng.uniform(0.25, 0.7) * (1 + 0.12 * field(rng, 80)) * (1 + rng.uniform(0, 0.3) * grain)
    return lines, cover * depth.clip(0.05, 0.9), cover


def waves(rng: Generator, width: float) -> np.ndarray:
    """Or rosettes, of lines this wide."""
    (y, x), lines = np.indices(SHAPE, np.float32), np.zeros(SHAPE, np.float32)
    pitch, rosette = max(log_uniform(rng, 6, 26), 3 * width), rng.random() < 0.3
    middle = rng.uniform(0, SHAPE[1], 2).tolist()
    for _ in range(rng.integers(1, 4)):
        if rosette:
            along, across = np.arctan2(y - middle[0], x - middle[1]), np.hypot(y - middle[0], x - middle[1])
            across = across + rng.uniform(4, 25) * np.sin(along * int(rng.integers(6, 30)) + rng.uniform(0, 7))
        else:
            phase = x / log_uniform(rng, 10, 60) + y * rng.normal(0, 0.01) + rng.uniform(0, 7)
            across = y + x * rng.normal(0, 0.15) + rng.uniform(3, 28) * np.sin(phase)
        distance = abs(across % pitch - pitch / 2) / np.hypot(*np.gradient(across)).clip(0.3)
        lines = np.maximum(lines, (width / 2 + 0.5 - distance).clip(0, 1))
    return np.float32(lines)


def security_pattern(rng: Generator, canvas: Canvas, contrast: float) -> None:
    """In a pale, coloured ink, as on a cheque or a certificate."""
    lines = waves(rng, rng.uniform(0.8, 2))
    hue = _PATTERN_INKS[rng.integers(len(_PATTERN_INKS))]
    canvas.darken(np.ones(SHAPE, np.float32), tint(rng, rng.uniform(0.9, 1), hue))
    canvas.darken(blur(lines, rng.uniform(0.4, 0.8)), tint(rng, 1 - contrast * rng.uniform(0.15, 0.5), hue))
