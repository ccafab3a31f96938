"""A training example, and the random fields that examples are made with."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

SIDE = 448
# Rows above the canvas that stand for the rest of its page. They set the page's levels, and are not trained on.
STRIP = 64
SHAPE = (SIDE + STRIP, SIDE)


@dataclass
class Canvas:
    """Floats in 0-1. `weight` is 0 where nobody knows what is ink."""

    page: np.ndarray
    ink: np.ndarray
    weight: np.ndarray
    picture: np.ndarray
    # Whether the canvas's edge is the scan's, and not a cut through the middle of the page.
    has_rim: bool = False
    enlarged: bool = False

    @classmethod
    def blank(cls, colour: np.ndarray) -> "Canvas":
        zeros = np.zeros(SHAPE, np.float32)
        return cls(np.tile(np.float32(colour), (*SHAPE, 1)), zeros, zeros + 1, zeros.copy())

    def darken(self, cover: np.ndarray, colour: np.ndarray | float = 0.0, where: tuple[slice, ...] = ()) -> None:
        """Lay a filter of `colour` over the page, as far as `cover` says."""
        self.page[where] *= cv2.merge([1 - cover * float(1 - part) for part in np.broadcast_to(colour, 3)])

    def blend(self, other: np.ndarray, cover: np.ndarray) -> None:
        self.page += (other - self.page) * cv2.merge([cover] * 3)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng: Generator, chances: dict):
    options, weights = list(chances), np.array(list(chances.values()), float)
    return options[rng.choice(len(options), p=weights / weights.sum())]


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma)


def field(rng: Generator, scale: float, shape: tuple[int, ...] = SHAPE, stretch: float = 1) -> np.ndarray:
    """Smooth noise of about unit deviation."""
    coarse = rng.standard_normal((2 + int(shape[0] / scale), 2 + int(shape[1] / scale / stretch)), np.float32)
    return cv2.resize(coarse, shape[1::-1], interpolation=cv2.INTER_CUBIC)


def fractal(rng: Generator, scale: float, shape: tuple[int, ...] = SHAPE) -> np.ndarray:
    return sum(field(rng, max(scale / 3**octave, 2), shape) * 0.4**octave for octave in range(4))


def rim_of(ink: np.ndarray) -> np.ndarray:
    """The pixels on either side of a stroke's edge. A hairline has no inner ones, so that it is never left open."""
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    inside = cv2.erode(ink.view(np.uint8), cross)
    return (cv2.dilate(ink.view(np.uint8), cross) > ink) | (cv2.dilate(inside, cross) > inside)


def grey_of(page: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(page, cv2.COLOR_RGB2GRAY)


def colourless(page: np.ndarray) -> np.ndarray:
    return cv2.merge([grey_of(page)] * 3)


def tint(rng: Generator, level: float, hue: tuple[float, float, float]) -> np.ndarray:
    """A colour of about this luminance. `hue` is how much each channel absorbs."""
    absorbed = np.array(hue) * rng.uniform(0.85, 1.15, 3)
    return np.float32(max(level, 0.01) ** (absorbed / (absorbed @ (0.299, 0.587, 0.114))))


def residue(rng: Generator) -> np.ndarray:
    """What has soaked through or stained is grey, or browner than the ink."""
    return np.array([0.3, 0, -0.35]) * rng.uniform(0, 1) * (rng.random() < 0.7)
