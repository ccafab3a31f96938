"""Likforman-Sulem, Darbon and Barney Smith, "Enhancement of historical printed document images by combining
Total Variation regularization and Non-local Means filtering" (2011)."""

from dataclasses import dataclass

import numpy as np

from gpubin import prepare
from gpubin.backends.interface import Array, Backend
from gpubin.methods.base import Method
from gpubin.methods.params import choice, number, working_size
from gpubin.prepare import blank, border, tones
from gpubin.steps import levels, masks, tv
from gpubin.steps.page import MethodResult, Page

_MASK_REACH = 4
_SEARCH = 4
_PATCH = 3  # K and P


@dataclass(frozen=True)
class TvNlmParams:
    variant: str = choice("b", ("a", "b"), "a filters the masked TV image; b masks the filtered page")
    beta: float = number(20.0, 0.1, 200, "weight of the total variation; lower it for small print")


@dataclass(frozen=True)
class InkParams(TvNlmParams):
    scale: float = working_size()


def enhance(backend: Backend, page: Page, params: TvNlmParams) -> MethodResult:
    regular, near_text, enhanced = _combine(backend, page, params)
    # Paper around the letters is brought to white too: an OCR engine would take it, on white, for ink.
    counts = backend.histogram(enhanced, 256, mask=page.within(near_text))
    counts[: levels.otsu(counts) + 1] = 0
    gain = 255 / max(levels.quantile(counts, 0.5), 1)
    grey = (enhanced.astype(np.float32) * gain + 0.5).clip(0, 255).astype(np.uint8)
    return MethodResult(grey, stages={"tv": lambda: regular, "mask": lambda: near_text})


def binarize(backend: Backend, page: Page, params: TvNlmParams) -> MethodResult:
    regular, near_text, enhanced = _combine(backend, page, params)
    # By the mask, not by value: in type A, NL-means smears the saturated background.
    threshold = levels.otsu(backend.histogram(enhanced, 256, mask=page.within(near_text)))
    stages = {"tv": lambda: regular, "mask": lambda: near_text, "enhanced": lambda: enhanced}
    return MethodResult((enhanced <= threshold) & near_text, stages=stages)


def _combine(backend: Backend, page: Page, params: TvNlmParams) -> tuple[Array, Array, Array]:
    regular = tv.denoise_to_grey(backend, page.grey, params.beta)
    near_text = _mask(backend, page, regular)
    if params.variant == "a":
        return regular, near_text, backend.nl_means(_saturate(backend, regular, near_text), _SEARCH, _PATCH)
    return regular, near_text, _saturate(backend, backend.nl_means(page.grey, _SEARCH, _PATCH), near_text)


def _mask(backend: Backend, page: Page, regular: Array) -> Array:
    """Section 2.2: what is within a 9x9 square of the regularised page's ink."""
    text = page.within(regular <= levels.otsu(backend.histogram(regular, 256, mask=page.inside)))
    return masks.dilate(backend, text, _MASK_REACH)


def _saturate(backend: Backend, grey: Array, near_text: Array) -> Array:
    return backend.xp.where(near_text, grey, np.uint8(255))


_SUMMARY = "NL-means inside a mask from total variation (Likforman-Sulem, Darbon, Barney Smith)"
_OPERATIONS = ("tv_steps", "tv_result", "nl_means")
_FOR_GREY = (border.find_unless_kept, border.clear, blank.measure, blank.settle, tones.blur_grain, tones.stretch_faint)
TV_NLM = Method(
    "tv-nlm",
    _SUMMARY,
    InkParams,
    binarize,
    lambda params: prepare.for_a_published_method(size=params.scale, stretch=True),
    operations=_OPERATIONS,
)
TV_NLM_GREY = Method(
    "tv-nlm", _SUMMARY, TvNlmParams, enhance, lambda params: _FOR_GREY, gives_grey=True, operations=_OPERATIONS
)
