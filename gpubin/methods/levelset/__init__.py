"""Rivest-Hénault, Farrahi Moghaddam and Cheriet, "A local linear level set method for the binarization of
degraded historical document images" (2011).

docs/methods/levelset.md lists the departures from the paper and the score after each step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpubin import prepare
from gpubin.backends.interface import EDGE_SCALE, FIT_REACH, Array, Backend
from gpubin.methods.base import Method
from gpubin.methods.levelset import evolution, strokes
from gpubin.methods.params import number
from gpubin.steps.blur import BLURRING, wide_blur
from gpubin.steps.canny import smoothed
from gpubin.steps.page import MethodResult, Page

# The local linear force is in units of the page's squared contrast, times this.
_GAIN = 4.0
_SMALLEST_CELL = 3
# Equation 14's p and w, as shares of the contrast.
_P = 0.5
_W = 0.25


@dataclass(frozen=True)
class LevelSetParams:
    window: float = number(3.0, 0.5, 20, "the paper's lambda: half the side of the models' window, in stroke widths")
    mu: float = number(1.0, 0, 1000, "weight of the gradient term in the models")
    nu: float = number(0.1, 0, 1, "weight of the curvature; higher gives smoother outlines")
    beta: float = number(0.5, 0, 10, "weight of the area force while eroding; higher removes more noise")
    gamma: float = number(0.2, 0, 10, "weight of the stroke grey level force; higher keeps less faint ink")
    sigma: float = number(100.0, 2, 500, "smoothing of the stroke grey level map, in pixels")


def levelset(backend: Backend, page: Page, params: LevelSetParams) -> MethodResult:
    rough = strokes.grid_sauvola(backend, page)
    width = strokes.stroke_width(backend, rough)
    start = strokes.stroke_map(backend, rough, width)
    drawn = refine(backend, page, start, width, params)
    return MethodResult(
        drawn.image, {"stroke_width": width}, {"sauvola": lambda: rough, "stroke-map": lambda: start, **drawn.stages}
    )


def refine(backend: Backend, page: Page, start: Array, width: int, params: LevelSetParams) -> MethodResult:
    """The second and third steps, from any initial map."""
    grey = page.grey
    magnitude = backend.gradient(smoothed(backend, grey, 0.5))
    cell = max(_SMALLEST_CELL, round(params.window * width / (FIT_REACH + 0.5)))

    def with_linear_force(other: Array, contrast: float) -> Callable[[Array, Array], Array]:
        def force(phi: Array, band: Array) -> Array:
            planes = backend.fit_planes(grey, magnitude, phi, cell, params.mu)
            linear = backend.linear_force(grey, magnitude, planes, cell, params.mu, band)
            return linear * (_GAIN / contrast**2) + other.ravel()[band]

        return force

    # Equation 20.
    _, contrast = _contrast(backend, page, start)
    area_force = -params.beta / (1 + magnitude.astype(np.float32) * (1 / EDGE_SCALE))
    phi = evolution.settle(backend, evolution.from_mask(start), with_linear_force(area_force, contrast), params.nu)
    eroded = phi > 0
    del area_force

    # Equation 21.
    ink_level, contrast = _contrast(backend, page, eroded)
    expected = _stroke_grey_level(backend, grey, eroded, ink_level, params.sigma)
    grey_level_force = -params.gamma * _heaviside(backend, (grey - expected - _P * contrast) / (_W * contrast))
    result = evolution.settle(backend, phi, with_linear_force(grey_level_force, contrast), params.nu) > 0
    stages = {
        "eroded": lambda: eroded,
        "grey-level": lambda: expected.clip(0, 255).astype(np.uint8),
        "result": lambda: result,
    }
    return MethodResult(result, stages=stages)


def _contrast(backend: Backend, page: Page, ink: Array) -> tuple[float, float]:
    """The ink's mean level, and how far the paper's is above it."""
    counts = (backend.histogram(page.grey, 256, mask=page.within(mask)) for mask in (ink, ~ink))
    dark, light = (float(each @ np.arange(256) / max(each.sum(), 1)) for each in counts)
    return dark, max(light - dark, 1.0)


def _stroke_grey_level(backend: Backend, grey: Array, ink: Array, ink_level: float, sigma: float) -> Array:
    """Equation 13. Far from every stroke it tends to the page's own ink level."""
    weight, prior = ink.astype(np.float32), 1e-4
    return (wide_blur(backend, weight * grey, sigma) + prior * ink_level) / (wide_blur(backend, weight, sigma) + prior)


def _heaviside(backend: Backend, x: Array) -> Array:
    """Equation 5."""
    x = x.clip(-1, 1)
    return (1 + x + backend.xp.sin(np.pi * x) / np.pi) / 2


LEVELSET = Method(
    "levelset",
    "A front driven by local linear models (Rivest-Hénault, Farrahi Moghaddam, Cheriet)",
    LevelSetParams,
    levelset,
    lambda params: prepare.for_a_published_method(stretch=True),
    operations=("count_around", "fit_planes", "linear_force", "redistance", "evolve", *BLURRING),
    bytes_per_pixel=100,
    agreement=0.002,
)
