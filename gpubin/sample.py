"""A degraded page of our own making, with its ground truth. `python -m gpubin.sample FILE` saves one."""

import sys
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


def lettering(lines: tuple[str, ...] = LINES, size: int = 40) -> np.ndarray:
    """How much of each pixel the ink covers, from 0 to 1."""
    font = ImageFont.load_default(size)
    sheet = Image.new("L", (23 * size, round(1.5 * size * (len(lines) + 1))))
    for row, line in enumerate(lines):
        ImageDraw.Draw(sheet).text((size, size * (0.8 + 1.5 * row)), line, 255, font, stroke_width=size / 60)
    return np.asarray(sheet, np.float32) / 255


def degraded_page(seed: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """An RGB page with fading, bleed-through, a stain, shade and noise; and its ink."""
    rng = np.random.default_rng(seed)
    ink = lettering()
    y, x = np.mgrid[: ink.shape[0], : ink.shape[1]] / ink.shape[1]

    def cloud(sigma: float) -> np.ndarray:
        noise = ndimage.gaussian_filter(rng.standard_normal(ink.shape), sigma)
        return np.asarray(noise / noise.std())

    front = ndimage.gaussian_filter(ink, 0.8) * (0.62 - 0.15 * y + 0.04 * cloud(12))
    back = ndimage.gaussian_filter(np.roll(ink[:, ::-1], 27, axis=0), 2.5) * 0.3
    stain = 0.4 / (1 + np.exp(45 * (np.hypot(x - 0.7, y - 0.3) + 0.012 * cloud(15) - 0.17)))
    shade = 1 - 0.35 * np.exp(-7 * x) + 0.012 * cloud(2)
    light = (1 - front) * (1 - back) * (1 - stain) * shade
    page = np.array([232, 216, 178]) * light[..., None] ** np.array([0.9, 1.0, 1.15])
    return (page + rng.normal(0, 3, page.shape)).clip(0, 255).astype(np.uint8), ink > 0.5


if __name__ == "__main__":
    Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(degraded_page()[0]).save(sys.argv[1])
