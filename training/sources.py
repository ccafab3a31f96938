"""Square canvases with their ink coverage, cut from labelled pages or rendered. Both are floats in 0-1."""

import functools
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

SIDE = 480
Canvas = tuple[np.ndarray, np.ndarray]

# The chance of each set. dibco2011 and dibco2016 are the test sets and must never be added.
SETS = {
    "dibco2009": 0.20,
    "dibco2010": 0.13,
    "dibco2012": 0.18,
    "dibco2013": 0.24,
    "dibco2014": 0.10,
    "monk_cuper": 0.09,
    "nabuco": 0.03,
    "bickley": 0.03,
}
_LATIN = "eeeettaaooiinnsshhrrddllcumwfgypbvkAEMSTRBHG.,;1790"
_FONTS = {
    "Blankenburg_UNZ1A.ttf": _LATIN,
    "DancingScript-Regular.otf": _LATIN,
    "KaushanScript-Regular.otf": _LATIN,
    "Joscelyn-Regular.otf": _LATIN,
    "EBGaramond12-Regular.otf": _LATIN,
    "EBGaramond12-Italic.otf": _LATIN,
    "FreeMono.ttf": _LATIN,
    "FreeSerifBold.ttf": _LATIN,
    "FreeSerif.ttf": "".join(map(chr, [*range(0x3B1, 0x3C9), *range(0x430, 0x450)])),
    "NotoNaskhArabic-Regular.ttf": "".join(map(chr, range(0x627, 0x63B))),
    "NotoSerifHebrew-Regular.ttf": "".join(map(chr, range(0x5D0, 0x5EB))),
    "NotoSerifDevanagari-Regular.ttf": "".join(map(chr, range(0x915, 0x929))),
    "ipam.ttf": "".join(map(chr, range(0x3042, 0x3090))) + "日本書物歴史古文語國學道心天地人山川",
}


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


class Corpus:
    def __init__(self, root: Path) -> None:
        self.sets = [[_read(path) for path in sorted((root / name / "images").glob("*.png"))] for name in SETS]
        if not all(self.sets):
            raise SystemExit(f"{root} must hold images/ and gt/ for each of {', '.join(SETS)}")

    def cut(self, rng: Generator) -> Canvas:
        pages = self.sets[rng.choice(len(SETS), p=list(SETS.values()))]
        pair = pages[rng.integers(len(pages))]
        scale = 1.0 if rng.random() < 0.45 else log_uniform(rng, 0.45, 1.8 if rng.random() < 0.85 else 4)
        side = round(SIDE / scale)
        top, left = (rng.integers(-side // 6, max(extent - side, 0) + side // 6) for extent in pair.shape[:2])
        top, left = (np.clip(at, 0, max(n - side, 0)) for at, n in zip((top, left), pair.shape, strict=False))
        pair = pair[top : top + side, left : left + side]
        pair = np.pad(pair, ((0, side - pair.shape[0]), (0, side - pair.shape[1]), (0, 0)), mode="reflect")
        method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        pair = (cv2.resize(pair.astype(np.float32), (SIDE, SIDE), interpolation=method) / 255).clip(0, 1)
        if rng.random() < 0.3:
            pair = np.rot90(pair[:: rng.choice([1, -1])], rng.integers(4))
        return np.ascontiguousarray(pair[..., 0]), np.ascontiguousarray(pair[..., 1])


def _read(path: Path) -> np.ndarray:
    page, truth = (np.asarray(Image.open(p).convert("L")) for p in (path, path.parents[1] / "gt" / path.name))
    return np.dstack([page, 255 - truth])


@functools.cache
def _font_file(name: str) -> Path:
    for path in Path("/usr/share/fonts").rglob(name):
        return path
    raise SystemExit(f"the font {name} is missing: docs/model-card.md lists the packages")


def lettering(rng: Generator) -> np.ndarray:
    """Ink coverage of random words, with strokes from about 1 to 60 pixels wide."""
    name = list(_FONTS)[rng.integers(len(_FONTS))]
    size = log_uniform(rng, 14, 90) if rng.random() < 0.8 else log_uniform(rng, 90, 330)
    font = ImageFont.truetype(_font_file(name), 2 * size)
    sheet = Image.new("L", (2 * SIDE, 2 * SIDE))
    draw, letters, bold = ImageDraw.Draw(sheet), list(_FONTS[name]), size * rng.choice([0, 0.01, 0.03, 0.05])
    y, last = rng.uniform(-size, 2 * size), 2 * SIDE * min(1, rng.uniform(0.2, 3))
    while y < max(last, 2 * size):
        words = ("".join(rng.choice(letters, rng.integers(2, 9))) for _ in range(2 + int(SIDE / size / 2.5)))
        draw.text((rng.uniform(-size, 2 * size), y), " ".join(words), 255, font, stroke_width=round(bold))
        if rng.random() < 0.05:
            draw.line((0, y + 2.3 * size, 2 * SIDE, y + 2.3 * size), 255, max(2, round(size / 8)))
        y += 2 * size * rng.uniform(1.0, 1.7)
    sheet = sheet.rotate(rng.normal(0, 2), Image.Resampling.BILINEAR)
    return np.asarray(sheet.reduce(2), np.float32) / 255
