"""What a page holds beside writing. Line art is ink coverage in 0-1; photographs are RGB."""

import functools
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

from training import lettering
from training.canvas import blur, field, fractal, grey_of, log_uniform
from training.lettering import Shape
from training.photographs import painted_figures, photographs

_CLIP_ART = Path("/usr/share/openclipart/png")
_SUBJECTS = ("animals", "buildings", "decorations", "food", "people", "plants", "recreation", "tools", "transportation")
_ZOOM = 3


@functools.cache
def _clip_art_files() -> list[Path]:
    if not _CLIP_ART.is_dir():
        raise SystemExit("the clip art is missing: training/recipe.toml lists the packages")
    paths = sorted(path for subject in _SUBJECTS for path in (_CLIP_ART / subject).rglob("*.png"))
    return [path for path in paths if 8_000 < path.stat().st_size < 150_000]


def window(rng: Generator, image: np.ndarray, shape: Shape, most: float) -> np.ndarray:
    """A part of `image`, enlarged by up to `most` times more than it takes to fill `shape`."""
    scale = max(shape[0] / image.shape[0], shape[1] / image.shape[1]) * log_uniform(rng, 1, most)
    rows, columns = (max(int(side / scale), 1) for side in shape)
    top, left = rng.integers(image.shape[0] - rows + 1), rng.integers(image.shape[1] - columns + 1)
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    part = cv2.resize(image[top : top + rows, left : left + columns], shape[::-1], interpolation=method)
    return part.astype(np.float32) / 255


def photograph(rng: Generator, shape: Shape, most_zoom: float = 5, screened: float = 0.3) -> np.ndarray:
    """In colour, grey or sepia; smooth, grainy or screened."""
    for _ in range(4):
        photo = window(rng, photographs()[rng.integers(len(photographs()))], shape, most_zoom)
        if grey_of(photo).std() > 0.08:
            break
    grey = grey_of(photo)
    low, high = np.quantile(grey[::4, ::4], (0.02, 0.98)).tolist()
    if rng.random() < 0.6:
        tone = ((grey - low) / (high - low + 0.02)).clip(0, 1) ** log_uniform(rng, 0.6, 1.7)
        if rng.random() < screened:
            screen = _screen(rng, shape)
            tone = blur(((tone - screen) * 5 + 0.5).clip(0, 1), rng.uniform(0.7, 1.5))
        photo = cv2.merge([tone] * 3)
    black, white = rng.uniform(0.02, 0.4), rng.uniform(0.65, 1)
    grain = 1 + rng.uniform(0, 0.08) * field(rng, log_uniform(rng, 1.5, 4), shape)
    return (black + (white - black) * photo) * grain[..., None]


def painting(rng: Generator, shape: Shape) -> np.ndarray:
    """Coloured figures and letters on washes, worn by age."""
    wash = cv2.merge([(0.6 + 0.17 * fractal(rng, log_uniform(rng, 60, 300), shape)).clip(0.1, 1) for _ in range(3)])
    wash += (grey_of(wash)[..., None] - wash) * rng.uniform(0, 0.7)
    for _ in range(rng.integers(1, 3)):
        if (figure := _figure(rng, shape, "RGBA")) is not None:
            wash += (figure[..., :3] * rng.uniform(0.6, 1) + 0.08 - wash) * figure[..., 3:]
    if rng.random() < 0.45:  # An illuminated initial.
        wash *= rng.uniform(0.6, 1)
        scrolls = (1 - abs(field(rng, log_uniform(rng, 15, 45), shape)) * 6).clip(0, 1) * (field(rng, 150, shape) > 0)
        for cover in (scrolls * rng.uniform(0, 0.8), lettering.text(rng, shape, max(0.9 * min(shape), 20))):
            wash += (np.float32(rng.uniform(0.1, 0.6, 3)) - wash) * cover[..., None]
    flakes = (fractal(rng, log_uniform(rng, 5, 30), shape) - rng.uniform(0.8, 2.5)).clip(0, 0.7)
    wash = wash * (1 + 0.06 * fractal(rng, 12, shape)[..., None])
    return blur((wash + (1 - wash) * flakes[..., None]).clip(0, 1), rng.uniform(0.5, 2))


def watercolour(rng: Generator, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """Thin paint with no frame: the light that it leaves, and where it lies."""
    if rng.random() < 0.5:
        figure = window(rng, painted_figures()[rng.integers(len(painted_figures()))], shape, 1.1)
        paint, cover = figure[..., :3], figure[..., 3]
    else:
        paint = window(rng, photographs()[rng.integers(len(photographs()))], shape, 2.5)
        y, x = (2 * axis / side - 1 for axis, side in zip(np.indices(shape, np.float32), shape, strict=True))
        power, ragged = rng.uniform(2, 5), rng.uniform(0, 0.15) * fractal(rng, min(shape) / 4 + 2, shape)
        cover = ((0.85 - abs(x) ** power - abs(y) ** power + ragged) * log_uniform(rng, 4, 60)).clip(0, 1)
    paint = paint + (paint - grey_of(paint)[..., None]) * rng.uniform(-1, 1)
    density = (1 - paint.clip(0.02, 1) ** rng.uniform(0.45, 1)) * rng.uniform(0.55, 0.95)
    pooled = 1 + rng.uniform(0, 0.15) * fractal(rng, log_uniform(rng, 5, 40), shape)
    return np.float32(1 - density * (cover * pooled)[..., None]).clip(0, 1), np.float32(cover > 0.4)


def _figure(rng: Generator, shape: Shape, mode: str) -> np.ndarray | None:
    with Image.open(_clip_art_files()[rng.integers(len(_clip_art_files()))]) as image:
        if image.width * image.height > 3_000_000:
            return None
        figure = image.convert("RGBA")
    if mode == "L":
        figure = Image.alpha_composite(Image.new("RGBA", figure.size, "white"), figure).convert("L")
    return window(rng, np.asarray(figure), shape, 1.5)


def _screen(rng: Generator, shape: Shape) -> np.ndarray:
    y, x = np.indices(shape, np.float32) * np.float32(2 * np.pi / rng.uniform(3.5, 8))
    return 0.5 + 0.5 * np.cos(x) * np.cos(y) if rng.random() < 0.6 else 0.5 + 0.25 * (np.cos(x) + np.cos(y))


def halftone_tint(rng: Generator, shape: Shape) -> np.ndarray:
    return blur(((rng.uniform(0.12, 0.35) - _screen(rng, shape)) * 5 + 0.5).clip(0, 1), rng.uniform(0.6, 1.1))


def clip_art(rng: Generator, shape: Shape) -> np.ndarray:
    """A drawing's black areas and the outlines of its others."""
    grey = _figure(rng, (2 * shape[0], 2 * shape[1]), "L")
    if grey is None:
        return drawing(rng, shape)
    outline = cv2.Canny((blur(grey, 1.5) * 255).astype(np.uint8), 20, 50)
    outline = cv2.dilate(outline, np.ones((rng.integers(2, 7),) * 2, np.uint8)) > 0
    return _reduced((outline | (grey < 0.3)) * np.uint8(255), shape)


def _reduced(sheet: np.ndarray, shape: Shape) -> np.ndarray:
    return cv2.resize(sheet, shape[::-1], interpolation=cv2.INTER_AREA).astype(np.float32) / 255


def _sheet(shape: Shape) -> np.ndarray:
    return np.zeros((_ZOOM * shape[0], _ZOOM * shape[1]), np.uint8)


def _pen(rng: Generator, widest: float = 4) -> int:
    return round(_ZOOM * log_uniform(rng, 0.7, widest))


def hatching(rng: Generator, shape: Shape) -> np.ndarray:
    """A woodcut or an engraving: lines that swell with the tone, crossed or stippled."""
    tone = 1 - grey_of(photograph(rng, shape)) if rng.random() < 0.6 else 0.45 + 0.22 * fractal(rng, 70, shape)
    period, (y, x), cover = log_uniform(rng, 3.5, 16), np.indices(shape, np.float32), 0
    layers = rng.choice([1, 1, 2])
    for _ in range(layers):
        angle = float(rng.uniform(0, np.pi))
        along = x * float(np.cos(angle)) + y * float(np.sin(angle)) + rng.uniform(0, 25) * field(rng, 90, shape)
        wave = 2 * abs(along / period % 1 - 0.5) if rng.random() < 0.8 else 0.5 + 0.3 * field(rng, period / 2, shape)
        cover = np.maximum(cover, ((tone * (1.25 / layers**0.6) - 0.1 - wave) * period / 2 + 0.5).clip(0, 1))
    if rng.random() < 0.5:
        shapes = fractal(rng, 80, shape)
        cover = np.maximum(cover * (shapes * 30 + 15).clip(0, 1), (2 - abs(shapes + 0.5) * 30).clip(0, 1))
    return np.float32(cover)


def table(rng: Generator, shape: Shape) -> np.ndarray:
    sheet, pen = _sheet(shape), _pen(rng)
    for view in (sheet, sheet.T):
        for at in np.arange(rng.uniform(0, 100), len(view), _ZOOM * log_uniform(rng, 25, 220)).astype(int):
            view[at : at + (pen if rng.random() < 0.8 else _pen(rng, 9))] = 255
    return _reduced(sheet, shape)


def rules(rng: Generator, shape: Shape) -> np.ndarray:
    """A printer's heavy rules: whole or in worn pieces, single or double."""
    sheet = np.zeros(shape, np.float32)
    for _ in range(rng.integers(1, 4)):
        view, width = sheet.T if rng.random() < 0.35 else sheet, log_uniform(rng, 3, 22)
        at, left, longest = rng.integers(len(view)), rng.integers(-200, 60), rng.choice([60, 200, 900])
        while left < view.shape[1]:
            right = left + int(rng.uniform(0.5, 1) * longest)
            view[at : at + round(width * rng.uniform(0.75, 1.25)), max(left, 0) : max(right, 0)] = 1
            left, at = right + rng.integers(12), abs(at + rng.integers(-1, 2))
        if rng.random() < 0.4:
            view[at + int(width * rng.uniform(1.6, 3)) :][: int(log_uniform(rng, 2, 12))] = 1
    return ((blur(sheet, 1.2) - 0.5 + rng.uniform(0, 0.12) * field(rng, 4, shape)) * 3 + 0.5).clip(0, 1) * (
        blur(sheet, 1) > 0.05
    )


def staves(rng: Generator, shape: Shape, widest: float = 2) -> np.ndarray:
    sheet, gap, pen = _sheet(shape), round(_ZOOM * log_uniform(rng, 6, 26)), _pen(rng, widest)
    # The lines are often finer than the stems, and never quite level.
    fine, shade, along = int(rng.integers(2, pen + 1, 2).min()), 255 * rng.uniform(0.75, 1.3), np.arange(sheet.shape[1])
    drift = (along * rng.normal(0, 0.006)).astype(int)
    for top in range(2 * gap, len(sheet), 10 * gap):
        for row in (top + line * gap + within for line in range(5) for within in range(fine)):
            sheet[(row + drift) % len(sheet), along] = min(shade, 255)
        for x in range(gap, sheet.shape[1], int(gap * rng.uniform(2.5, 5))):
            y = top + int(rng.integers(9)) * gap // 2
            cv2.ellipse(sheet, (x, y), (2 * gap // 3, gap // 2), -20, 0, 360, 255, -1 if rng.random() < 0.7 else pen)
            cv2.line(sheet, (x + gap // 2, y), (x + gap // 2, y - 3 * gap), 255, pen)
            if rng.random() < 0.3:
                cv2.line(sheet, (x + gap // 2, y - 3 * gap), (x + 4 * gap, y - 3 * gap), 255, gap // 2)
    return _reduced(sheet, shape)


def drawing(rng: Generator, shape: Shape) -> np.ndarray:
    """Long thin lines, dashes and circles, as on a plan."""
    sheet = _sheet(shape)
    for _ in range(rng.integers(2, 22)):
        start, stop = (rng.uniform(-0.2, 1.2, 2) * sheet.shape[::-1] for _ in range(2))
        pen, kind = _pen(rng, 3.5), rng.integers(5)
        if kind == 0:
            cv2.circle(sheet, start.astype(int), int(log_uniform(rng, 15, 600)), 255, pen)
        elif kind == 1:
            cv2.rectangle(sheet, start.astype(int), stop.astype(int), 255, pen)
        else:
            dashes = 1 if kind < 4 else 1 + int(np.hypot(*(stop - start)) / rng.uniform(20, 60))
            ends = np.linspace(start, stop, 2 * dashes).astype(np.int32)
            cv2.polylines(sheet, list(ends.reshape(-1, 2, 2)), False, 255, pen)
    return _reduced(sheet, shape)


def initial(rng: Generator, shape: Shape) -> np.ndarray:
    """A black block with a letter and scrollwork cut out of it."""
    scrolls = (abs(field(rng, log_uniform(rng, 6, 30), shape)) * 8 - rng.uniform(0, 3)).clip(0, 1)
    return scrolls * (1 - lettering.text(rng, shape, max(0.9 * min(shape), 20)))


def code(rng: Generator, shape: Shape) -> np.ndarray:
    module = log_uniform(rng, 3, 24)
    bits = rng.random((1 if rng.random() < 0.4 else 1 + int(shape[0] / module), 1 + int(shape[1] / module))) < 0.5
    return cv2.resize(np.float32(bits), shape[::-1], interpolation=cv2.INTER_NEAREST)


def stamp(rng: Generator, shape: Shape) -> np.ndarray:
    """A ring around words, and a signature's flourish."""
    sheet, radius = _sheet(shape), int(_ZOOM * min(shape) * rng.uniform(0.25, 0.5))
    centre = rng.uniform(0.3, 0.7, 2) * sheet.shape[::-1]
    inside = _reduced(cv2.circle(_sheet(shape), centre.astype(int), int(0.8 * radius), 255, -1), shape)
    cv2.circle(sheet, centre.astype(int), radius, 255, _pen(rng, 8))
    path = cv2.resize(rng.uniform(0, 1, (rng.integers(5, 20), 2)), (2, 400), interpolation=cv2.INTER_CUBIC)
    cv2.polylines(sheet, [(path * sheet.shape[::-1]).astype(np.int32)], False, 255, _pen(rng))
    return np.maximum(_reduced(sheet, shape), inside * lettering.text(rng, shape, log_uniform(rng, 18, 50)))
