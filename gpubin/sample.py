"""Degraded pages of our own making. `python -m gpubin.sample FILE` saves the whole one."""

import functools
import sys
import textwrap
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

LINES = (
    "The ferry left the north quay at first light,",
    "carrying forty sacks of barley, two crates of",
    "lamp oil and the parish letters. Fog held us",
    "off the sandbank until noon, when the wind",
    "turned and we made the harbour in an hour.",
    "Paid the pilot six shillings for his trouble,",
    "and wrote this by the stove while it rained.",
)
_CARGO = (
    ("Cargo", "Quantity", "Landed at", "Dues"),
    ("Barley", "40 sacks", "North quay", "12s 6d"),
    ("Lamp oil", "2 crates", "The light", "3s 4d"),
    ("Letters", "1 bag", "Post house", "none"),
)
_LEAF = (1560, 1120)


def lettering(lines: tuple[str, ...] = LINES, size: int = 40) -> np.ndarray:
    """How much of each pixel the ink covers, from 0 to 1."""
    font = ImageFont.load_default(size)
    sheet = Image.new("L", (23 * size, round(1.5 * size * (len(lines) + 1))))
    for row, line in enumerate(lines):
        ImageDraw.Draw(sheet).text((size, size * (0.8 + 1.5 * row)), line, 255, font, stroke_width=size / 60)
    return np.asarray(sheet, np.float32) / 255


def _cloud(rng: np.random.Generator, shape: tuple[int, ...], sigma: float | tuple[float, float]) -> np.ndarray:
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), sigma)
    return np.asarray(noise / noise.std())


def degraded_page(seed: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """An RGB page with fading, bleed-through, a stain, shade and noise; and its ink."""
    rng = np.random.default_rng(seed)
    ink = lettering()
    y, x = np.mgrid[: ink.shape[0], : ink.shape[1]] / ink.shape[1]
    cloud = functools.partial(_cloud, rng, ink.shape)
    front = ndimage.gaussian_filter(ink, 0.8) * (0.62 - 0.15 * y + 0.04 * cloud(12))
    back = ndimage.gaussian_filter(np.roll(ink[:, ::-1], 27, axis=0), 2.5) * 0.3
    stain = 0.4 / (1 + np.exp(45 * (np.hypot(x - 0.7, y - 0.3) + 0.012 * cloud(15) - 0.17)))
    shade = 1 - 0.35 * np.exp(-7 * x) + 0.012 * cloud(2)
    light = (1 - front) * (1 - back) * (1 - stain) * shade
    page = np.array([232, 216, 178]) * light[..., None] ** np.array([0.9, 1.0, 1.15])
    return (page + rng.normal(0, 3, page.shape)).clip(0, 255).astype(np.uint8), ink > 0.5


def _photograph(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Hills behind a bay, and a sailing boat; 0 is black."""
    y, x = np.mgrid[: shape[0], : shape[1]] / shape[0]
    cloud = functools.partial(_cloud, rng, shape)
    tone = 0.5 + 0.4 * y + 0.06 * cloud((12, 45)) + 0.3 * np.exp(-30 * ((x - 1.5) ** 2 + (y - 0.25) ** 2))
    for top, shade in ((0.3, 0.47), (0.42, 0.27)):
        skyline = top + 0.1 * x + 0.04 * cloud(40)[0] + 0.004 * cloud(4)[0]
        tone = np.where(y > skyline, shade + 0.04 * cloud(9) + 0.025 * cloud(2), tone)
    shore = int(0.64 * shape[0])
    tone[shore:] = (0.55 * tone[shore:0:-1][: shape[0] - shore] + 0.24) + 0.05 * cloud((1.2, 14))[shore:]
    picture = Image.fromarray((255 * tone).clip(0, 255).astype(np.uint8))
    draw = ImageDraw.Draw(picture)
    for corners, level in (
        (((250, 345), (430, 340), (405, 372), (275, 374)), 25),
        (((338, 150), (338, 334), (258, 334)), 225),
        (((346, 175), (420, 330), (346, 334)), 185),
    ):
        draw.polygon(corners, level)
    return np.asarray(ndimage.gaussian_filter(np.asarray(picture) / 255, 1))


def _typeset() -> np.ndarray:
    sheet = Image.new("L", _LEAF[::-1])
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default
    draw.text((560, 105), "The Harbour Log", 255, font(84), anchor="mm", stroke_width=2)
    draw.line((110, 170, 1010, 170), 255, 3)
    for row, line in enumerate(textwrap.wrap(" ".join(LINES), 60)):
        draw.text((110, 200 + 46 * row), line, 255, font(32), stroke_width=0.3)
    draw.text((560, 975), "The ferry off the sandbank, as the fog lifted.", 255, font(25), anchor="mm")
    for row in range(len(_CARGO) + 1):
        draw.line((110, 1050 + 66 * row, 1010, 1050 + 66 * row), 255, 2)
        draw.line((110 + 225 * row, 1050, 110 + 225 * row, 1314), 255, 2)
    for row, column in np.ndindex(4, 4):
        at = (128 + 225 * column, 1066 + 66 * row)
        draw.text(at, _CARGO[row][column], 255, font(30), stroke_width=0.3 if row else 1)
    draw.text((400, 1370), "Checked against the pilot's book", 105, font(36), stroke_width=0.3)
    return np.asarray(sheet) / 255


def whole_page(seed: int = 1) -> np.ndarray:
    """An RGB leaf on a scanner's bed: print, a photograph, a table and a pale note, with a stain and show-through."""
    rng, ink = np.random.default_rng(seed), _typeset()
    y, x = np.mgrid[: _LEAF[0], : _LEAF[1]] / _LEAF[1]
    cloud = functools.partial(_cloud, rng, _LEAF)
    light = 1 - ndimage.gaussian_filter(ink, 0.7) * (0.74 + 0.04 * cloud(12))
    light[490:940, 110:1010] = 0.08 + 0.9 * _photograph(rng, (450, 900))
    back = np.pad(np.tile(lettering()[:, ::-1], (3, 1)), ((60, 60), (100, 100)))
    light *= 1 - 0.2 * ndimage.gaussian_filter(back, 2.8)
    light *= 1 - 0.33 / (1 + np.exp(45 * (np.hypot(x - 0.78, y - 1.08) + 0.012 * cloud(15) - 0.17)))
    light *= 1 - 0.45 * np.exp(-8 * x) + 0.008 * cloud(2)
    leaf = np.array([232, 216, 178]) * light[..., None] ** np.array([0.9, 1.0, 1.15])
    scan = np.pad(leaf, ((40, 40), (0, 50), (0, 0)), constant_values=22)
    return np.asarray((scan + rng.normal(0, 2.5, scan.shape)).clip(0, 255), np.uint8)


if __name__ == "__main__":
    Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(whole_page()).save(sys.argv[1], dpi=(200, 200))
