"""The two thresholds that everything is compared with.

Otsu, "A threshold selection method from gray-level histograms" (1979).
Sauvola and Pietikäinen, "Adaptive document image binarization" (2000).
"""

from dataclasses import dataclass

from gpubin.backends.interface import Backend
from gpubin.methods.base import Method
from gpubin.methods.params import number
from gpubin.prepare import Step, blank, negative, tones
from gpubin.steps import levels
from gpubin.steps.page import MethodResult, Page


@dataclass(frozen=True)
class OtsuParams:
    pass


@dataclass(frozen=True)
class SauvolaParams:
    window: int = number(75, 3, 1001, "side of the window in pixels; an even side grows by one")
    k: float = number(0.2, 0.01, 1, "how far below the local mean ink must be; higher keeps less")


def otsu(backend: Backend, page: Page, params: OtsuParams) -> MethodResult:
    threshold = levels.otsu(backend.histogram(page.grey, 256))
    return MethodResult(page.grey <= threshold, {"threshold": threshold})


def sauvola(backend: Backend, page: Page, params: SauvolaParams) -> MethodResult:
    return MethodResult(backend.sauvola(page.grey, params.window // 2, params.k))


def _as_published(params: object) -> list[Step]:
    return [negative.flag, tones.settle_bilevel, blank.measure_unless_plain, blank.settle]


OTSU = Method("otsu", "Baseline: one threshold for the whole page", OtsuParams, otsu, _as_published)
SAUVOLA = Method(
    "sauvola",
    "Baseline: a threshold from the local mean and deviation",
    SauvolaParams,
    sauvola,
    _as_published,
    operations=("sauvola",),
)
