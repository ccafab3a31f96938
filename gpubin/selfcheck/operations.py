"""One call of each backend operation, with arguments made from any grey page by a host backend."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpubin.backends import numpy as reference
from gpubin.backends.interface import EDGE_CELL, GREY_UNIT, INK, MAX_BINS, PAPER, UNKNOWN, Backend
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.fair import em
from gpubin.methods.levelset.evolution import band_around
from gpubin.steps import tv
from gpubin.steps.canny import gaussian_taps, refining_taps, smoothed
from gpubin.steps.page import Page


class Inputs:
    def __init__(self, grey: np.ndarray, backend: Backend = reference) -> None:
        self.grey, self.backend = grey, backend
        self.fixed = smoothed(self.backend, grey, 0.7)
        self.ridges = self.backend.ridges(self.fixed, 0)
        self.weak, self.strong = self.ridges > 400, self.ridges > 1200
        self.sites = np.flatnonzero(self.weak)
        self.splits = self.backend.split_windows(self.fixed, self.sites, 128)
        self.labels = self.backend.vote_by_threshold(self.fixed, self.sites, self.strong, self.splits)
        self.planes = np.stack([self.fixed, self.fixed // 2 + 99, grey.astype(np.uint16) * GREY_UNIT])

    @property
    def rgb(self) -> np.ndarray:
        return np.dstack([self.grey, self.grey // 2, ~self.grey])

    @cached_property
    def speckle(self) -> tuple[np.ndarray, np.ndarray]:
        """A fixed image and labels so mixed that every sample counts, as it does not on text."""
        rng = np.random.default_rng(0)
        density = np.where(np.arange(self.grey.shape[1]) % 70 < 25, 0.5, 0.003)
        labels = np.where(rng.random(self.grey.shape) < density, INK, UNKNOWN).astype(np.uint8)
        return rng.integers(0, 255 * GREY_UNIT, self.grey.shape, np.uint16), labels

    @cached_property
    def mottled(self) -> np.ndarray:
        """Labels with regions of every shape."""
        return np.random.default_rng(1).choice(
            np.array([PAPER, UNKNOWN, INK], np.uint8), self.grey.shape, p=(0.28, 0.44, 0.28)
        )

    @cached_property
    def dual(self) -> np.ndarray:
        return self.backend.tv_steps(self.grey, np.zeros((4, *self.grey.shape), np.float32), 20, tv.momenta(0, 4))

    @cached_property
    def front(self) -> tuple[np.ndarray, np.ndarray]:
        """A level set and its band."""
        phi = (np.float32(self.fixed.mean()) - 200.25 - self.fixed) / 300
        return phi, band_around(self.backend, phi > 0)

    @cached_property
    def models(self) -> np.ndarray:
        return self.backend.fit_planes(self.grey, self.ridges, self.front[0], 3, 2.0)

    def activations(self, channels: int, scale: int, most: int = 19) -> np.ndarray:
        return _random(*(scale * min(side, most) for side in self.grey.shape), channels)

    def evidence(self) -> tuple[Any, ...]:
        """Give arguments whose window starts within the page and ends past it."""
        found = Evidence.gather(self.backend, Page(self.grey, (self.grey // 2, self.grey, ~self.grey)))
        _, rows, columns = found.halves.shape
        return found.grey, found.halves, found.maps, found.levels, (rows // 5, columns // 3, rows + 2, columns + 3)

    def rulings(self, bend: float) -> np.ndarray:
        """Turned a little, and in slight perspective."""
        x = np.arange(self.grey.shape[1])
        parts = (0.99 * x - 3.3, 2.6 - 0.1 * x + bend * np.sin(x / 20), 1 + 1e-6 * x, 0.1, 0.99, 1e-6)
        return np.array(np.broadcast_arrays(*parts), np.float32)

    def cells(self, side: int) -> np.ndarray:
        return np.ascontiguousarray(self.grey[::side, ::side])

    @cached_property
    def mixture(self) -> tuple[np.ndarray, "OnHost"]:
        mixtures, gaussians = em.fit(self.backend, self.planes, self.sites, self.splits)
        return mixtures, OnHost(gaussians)


@dataclass(frozen=True)
class OnHost:
    """An array argument that is not uploaded."""

    array: np.ndarray


@dataclass(frozen=True)
class Case:
    """A value is off if it differs by more than `tolerance` times (1 + its size); `share` of them may be."""

    operation: str
    arguments: Callable[[Inputs], tuple[Any, ...]]
    tolerance: float = 0
    share: float = 0
    note: str = ""

    @property
    def name(self) -> str:
        return f"{self.operation} {self.note}".strip()


def _random(*shape: int) -> np.ndarray:
    return np.random.default_rng(shape).standard_normal(shape, np.float32)


def _layer(inputs: int, outputs: int) -> tuple[np.ndarray, np.ndarray]:
    return _random(3, 3, inputs, outputs), _random(outputs)


def _head(rows: int) -> np.ndarray:
    return np.hstack([_random(rows, 16), np.full((rows, 1), 128, np.float32)])


# A mean that is almost exactly between two levels may round either way.
_ROUNDING = 5e-4
# The CPU's fast convolution rounds to about 1e-5 of its typical sum, which is some 30 here.
_TRANSFORMED = 1e-3
CASES = (
    Case("histogram", lambda i: (i.grey, 256)),
    Case("histogram", lambda i: (i.ridges, MAX_BINS, 2, i.weak), note="masked"),
    Case("sauvola", lambda i: (i.grey, 12, 0.2)),
    Case("dilate", lambda i: (i.grey, 4)),
    Case("erode", lambda i: (i.grey, 19)),
    Case("darkness", lambda i: (i.grey, i.grey[::-1].copy())),
    Case("coarsen", lambda i: (i.grey, 2)),
    Case("coarsen", lambda i: (i.grey, 4), note="by four"),
    Case("coarsen", lambda i: (i.grey, 5), note="by five"),
    Case("features", Inputs.evidence, tolerance=1e-4),
    Case("sum_edges", lambda i: (i.ridges, i.fixed[::4, ::4].copy(), 100, 900)),
    Case("amplify", lambda i: (i.ridges, i.cells(EDGE_CELL) // 2)),
    Case("upsample", lambda i: (i.grey,)),
    Case("smooth", lambda i: (i.fixed, gaussian_taps(3.0))),
    Case("refine", lambda i: (i.grey, refining_taps(1.7))),
    Case("gradient", lambda i: (i.fixed,)),
    Case("gradient", lambda i: (i.speckle[0], 4), note="sampled"),
    Case("ridges", lambda i: (i.fixed, 300)),
    Case("ridges", lambda i: (i.speckle[0], 0), note="speckle"),
    Case("hysteresis", lambda i: (i.ridges, 400, 1200)),
    Case("hysteresis", lambda i: (i.speckle[0], 2200, 4060), note="speckle"),
    Case("edge_sites", lambda i: (i.ridges, (300, 900), (400, 1200))),
    Case("grow", lambda i: (i.weak, i.strong)),
    Case("absorb", lambda i: (i.labels, UNKNOWN, INK, 0.8)),
    Case("absorb", lambda i: (i.mottled, UNKNOWN, INK, 0.8, i.speckle[0], 40), note="if as dark"),
    Case("grow", lambda i: (i.mottled == UNKNOWN, i.speckle[0] < 40), note="mottled"),
    Case("split_windows", lambda i: (i.fixed, i.sites, 148)),
    Case("vote_by_threshold", lambda i: (i.fixed, i.sites, i.strong, i.splits)),
    Case("refine_mixtures", lambda i: (i.planes, i.sites, *i.mixture), tolerance=2e-3, share=1e-3),
    Case("vote_by_mixture", lambda i: (i.planes, i.sites, i.strong, *i.mixture, 148), share=5e-4),
    Case("drop_suspects", lambda i: (i.fixed, i.labels, 500, 154, 1900, 3)),
    Case("drop_suspects", lambda i: (*i.speckle, 0, 128, 0, 1), note="speckle"),
    Case("halve", lambda i: (np.tile(i.labels, (2, 2)),)),
    Case("count_around", lambda i: (i.weak, 5)),
    Case("median", lambda i: (i.grey, 10)),
    Case("shrink", lambda i: (i.front[0], 3), tolerance=1e-5),
    Case("enlarge", lambda i: (i.front[0][::5, ::5], 5, i.grey.shape), tolerance=1e-5),
    Case("gaussian", lambda i: (i.front[0], 1.7), tolerance=1e-5),
    Case("warp", lambda i: (i.grey, i.rulings(0), len(i.grey)), tolerance=1),
    Case("warp", lambda i: (i.rgb, i.rulings(2.5), len(i.grey)), tolerance=1, note="bent, in colour"),
    Case("measure_regions", lambda i: (i.weak, i.grey)),
    Case("tv_steps", lambda i: (i.grey, i.dual, 20, tv.momenta(4, 8)), tolerance=1e-3),
    Case("tv_result", lambda i: (i.grey, i.dual, 20), tolerance=1e-4),
    Case("nl_means", lambda i: (i.grey, 3, 2), share=_ROUNDING),
    Case("bilateral", lambda i: (i.grey, 6, 3, 25), share=_ROUNDING),
    Case("bilateral", lambda i: (i.grey, 9, 5, 3, ~i.weak), share=_ROUNDING, note="masked"),
    Case("ink_gain", lambda i: (i.grey, i.strong)),
    Case("links", lambda i: (i.grey, i.weak)),
    Case("fit_planes", lambda i: (i.grey, i.ridges, i.front[0], 3, 2.0), tolerance=1e-2, share=1e-3),
    Case("linear_force", lambda i: (i.grey, i.ridges, i.models, 3, 2.0, i.front[1]), tolerance=1e-2),
    Case("redistance", lambda i: i.front, tolerance=1e-4),
    Case("evolve", lambda i: (*i.front, np.sin(i.front[1], dtype=np.float32), 0.3, 13), tolerance=1e-3, share=1e-3),
    Case("convolve", lambda i: (i.activations(32, 2), *_layer(32, 48), True, None, None), _TRANSFORMED, note="pooled"),
    Case(
        "convolve", lambda i: (i.activations(16, 2, 45), *_layer(16, 96), False, None, None), _TRANSFORMED, note="large"
    ),
    Case("convolve", lambda i: (i.activations(16, 2), *_layer(16, 16), False, None, _head(1)), 1, note="with a head"),
    Case(
        "convolve",
        lambda i: (i.activations(16, 4, 51), *_layer(16, 16), False, i.activations(16, 2, 51), _head(4)),
        tolerance=1,
        note="large, with a skip and a head",
    ),
)
