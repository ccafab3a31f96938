"""One call of each backend operation, with arguments made from any grey page by the `numpy` backend."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpubin.backends import numpy as reference
from gpubin.backends.interface import GREY_UNIT, INK, MAX_BINS, UNKNOWN
from gpubin.methods.canny import gaussian_taps
from gpubin.methods.fair import em


class Inputs:
    def __init__(self, grey: np.ndarray) -> None:
        self.grey = grey
        self.fixed = reference.smooth(grey.astype(np.uint16) * GREY_UNIT, gaussian_taps(0.7))
        self.ridges = reference.gradient(self.fixed)[1]
        self.weak, self.strong = self.ridges > 400, self.ridges > 1200
        self.sites = np.flatnonzero(self.weak)
        self.splits = reference.split_windows(self.fixed, self.sites, 128)
        self.labels = reference.vote_by_threshold(self.fixed, self.sites, self.strong, self.splits)
        self.planes = np.stack([self.fixed, self.fixed // 2 + 99, grey.astype(np.uint16) * GREY_UNIT])

    @cached_property
    def speckle(self) -> tuple[np.ndarray, np.ndarray]:
        """A fixed image and labels so mixed that every sample counts, as it does not on text."""
        rng = np.random.default_rng(0)
        density = np.where(np.arange(self.grey.shape[1]) % 70 < 25, 0.5, 0.003)
        labels = np.where(rng.random(self.grey.shape) < density, INK, UNKNOWN).astype(np.uint8)
        return rng.integers(0, 255 * GREY_UNIT, self.grey.shape, np.uint16), labels

    @cached_property
    def mixture(self) -> tuple[np.ndarray, "OnHost"]:
        mixtures, gaussians = em.fit(reference, self.planes, self.sites, self.splits)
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


CASES = (
    Case("histogram", lambda i: (i.grey, 256)),
    Case("histogram", lambda i: (i.ridges, MAX_BINS, 2, i.weak), note="masked"),
    Case("sauvola", lambda i: (i.grey, 12, 0.2)),
    Case("dilate", lambda i: (i.grey, 4)),
    Case("upsample", lambda i: (i.grey,)),
    Case("smooth", lambda i: (i.fixed, gaussian_taps(3.0))),
    Case("gradient", lambda i: (i.fixed,)),
    Case("grow", lambda i: (i.weak, i.strong)),
    Case("absorb", lambda i: (i.labels, UNKNOWN, INK, 0.8)),
    Case("split_windows", lambda i: (i.fixed, i.sites, 148)),
    Case("vote_by_threshold", lambda i: (i.fixed, i.sites, i.strong, i.splits)),
    Case("refine_mixtures", lambda i: (i.planes, i.sites, *i.mixture), tolerance=2e-3, share=1e-3),
    Case("vote_by_mixture", lambda i: (i.planes, i.sites, i.strong, *i.mixture, 148), share=5e-4),
    Case("drop_suspects", lambda i: (i.fixed, i.labels, 500, 154)),
    Case("drop_suspects", lambda i: (*i.speckle, 0, 128), note="speckle"),
    Case("halve", lambda i: (np.tile(i.labels, (2, 2)),)),
)
