"""Single filters, for `gpubin enhance`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpubin.backends.interface import MAX_BILATERAL_REACH, MAX_PATCH, MAX_SEARCH, Array, Backend
from gpubin.methods.base import Method
from gpubin.methods.params import number
from gpubin.steps import levels, tv
from gpubin.steps.page import MethodResult, Page

_MEDIAN_PASSES = 3
# Under a darker background than this, dividing would only amplify noise.
_DARKEST_PAPER = 16


@dataclass(frozen=True)
class TvParams:
    beta: float = number(20.0, 0.1, 200, "weight of the total variation, for grey levels 0-255")


@dataclass(frozen=True)
class NlmParams:
    search: int = number(4, 1, MAX_SEARCH, "the paper's K: how far away a similar patch may be")
    patch: int = number(3, 0, MAX_PATCH, "the paper's P: a patch is 2P+1 pixels square")


@dataclass(frozen=True)
class BilateralParams:
    sigma_space: float = number(10.0, 0.3, MAX_BILATERAL_REACH / 2, "in pixels; the window reaches twice as far")
    sigma_range: float = number(2.0, 0.3, 255, "in grey levels")


@dataclass(frozen=True)
class FlattenParams:
    window: int = number(35, 3, 255, "side of the median; make it over twice the stroke width")


def bilateral(
    backend: Backend, grey: Array, sigma_space: float, sigma_range: float, mask: Array | None = None
) -> Array:
    return backend.bilateral(grey, math.ceil(2 * sigma_space), sigma_space, sigma_range, mask)


def flatten(backend: Backend, page: Page, window: int) -> tuple[Array, Array]:
    """Nina's sections 3.2.1 and 3.2.2: the page times its median over its background; and that background."""
    background = page.grey
    for _ in range(_MEDIAN_PASSES):
        background = backend.median(background, window // 2)
    median = levels.quantile(backend.histogram(page.grey, 256, mask=page.inside), 0.5)
    ratio = page.grey.astype(np.float32) / background.clip(_DARKEST_PAPER, 255)
    return (ratio * median + 0.5).clip(0, 255).astype(np.uint8), background


def _tv(backend: Backend, page: Page, params: TvParams) -> MethodResult:
    return MethodResult(tv.denoise_to_grey(backend, page.grey, params.beta))


def _nlm(backend: Backend, page: Page, params: NlmParams) -> MethodResult:
    return MethodResult(backend.nl_means(page.grey, params.search, params.patch))


def _bilateral(backend: Backend, page: Page, params: BilateralParams) -> MethodResult:
    return MethodResult(bilateral(backend, page.grey, params.sigma_space, params.sigma_range))


def _flatten(backend: Backend, page: Page, params: FlattenParams) -> MethodResult:
    flat, background = flatten(backend, page, params.window)
    return MethodResult(flat, stages={"background": lambda: background})


def _filter(name: str, summary: str, params: type, run: Callable[..., MethodResult], *operations: str) -> Method:
    """A filter changes the page just as its user asks, so nothing is done first."""
    return Method(name, summary, params, run, lambda params: (), gives_grey=True, operations=operations)


TV = _filter("tv", "Total variation: flattens noise and keeps edges", TvParams, _tv, "tv_steps", "tv_result")
NLM = _filter("nlm", "Non-local means", NlmParams, _nlm, "nl_means")
BILATERAL = _filter("bilateral", "Bilateral filter", BilateralParams, _bilateral, "bilateral")
FLATTEN = _filter("flatten", "Contrast compensation: evens out shade and stains", FlattenParams, _flatten, "median")
