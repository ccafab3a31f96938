"""Howe, "Document binarization with automatic parameter tuning" (2012).

docs/methods/howe.md lists the departures from the paper and what each is worth.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np

from gpubin import prepare
from gpubin.backends import device_queue
from gpubin.backends.interface import Array, Backend
from gpubin.methods.base import Method
from gpubin.methods.howe import tuning
from gpubin.methods.params import choice, number, working_size
from gpubin.steps import canny
from gpubin.steps.blur import BLURRING, wide_blur
from gpubin.steps.page import MethodResult, Page

# The paper's r = 20, taken as three deviations.
_OUTLIER_SIGMA = 7
# In medians of the paper's gradient: where ink is faint, a share of the largest gradient is mere noise.
_HIGH_FLOOR = 4.0
_LOW_FLOOR = 2.0


@dataclass(frozen=True)
class HoweParams:
    tuning: str = choice("dual", ("none", "c", "full", "dual"), "static, or the paper's Algorithm 1, 2 or 3")
    c: int = number(
        160, 1, 16000, "cost of a label change away from an edge; used when tuning is none", when={"tuning": ("none",)}
    )
    t_lo: float = number(0.1, 0, 1, "Canny's low threshold, as a share of the largest gradient")
    t_hi: float = number(
        0.0,
        0,
        1,
        "Canny's high threshold, likewise; 0 means 0.4 for tuning none, 0.3 for tuning c",
        when={"tuning": ("none", "c")},
    )
    sigma: float = number(0.6, 0.3, 3, "smoothing before Canny, in pixels")
    scale: float = working_size()


def howe(backend: Backend, page: Page, params: HoweParams) -> MethodResult:
    thresholds = {
        "none": (params.t_hi or 0.4,),
        "c": (params.t_hi or 0.3,),
        "full": tuning.ALL_THRESHOLDS,
        "dual": tuning.TWO_THRESHOLDS_AND_THEIR_MEAN,
    }[params.tuning]
    # The cut is made on the host, and all that it needs comes down before it starts.
    grey = backend.download(page.grey)
    gain, links, stages = energy_terms(backend, page, params, thresholds)
    with device_queue.on_host():
        from gpubin.methods.howe import cutting  # Loads Numba.

        terms = cutting.Terms(grey, gain, links)
        choose = {"full": tuning.most_stable, "dual": tuning.nearer_to_middle}.get(params.tuning, itemgetter(0))
        if params.tuning == "none":
            drawn = cutting.once(terms, thresholds[0], params.c)
        else:
            drawn = cutting.tuned(terms, choose, HoweParams.c)
    return replace(drawn, stages={**stages, **drawn.stages})


def _bright_outliers(backend: Backend, grey: Array) -> Array:
    """Equation 4: more than two local deviations above the local mean."""
    above = grey - wide_blur(backend, grey.astype(np.float32), _OUTLIER_SIGMA)
    squares = above * above
    # Half a level keeps rounding from making outliers on flat paper.
    return (above > 0.5) & (squares > 4 * wide_blur(backend, squares, _OUTLIER_SIGMA))


def energy_terms(
    backend: Backend, page: Page, params: HoweParams, thresholds: tuple[float, ...]
) -> tuple[np.ndarray, dict[float, np.ndarray], dict[str, Callable[[], Array]]]:
    """Give, on the host, the data term of equations 2 to 4, and the links of 5 and 6 for each high threshold; and
    stages."""
    gain = backend.download(backend.ink_gain(page.grey, _bright_outliers(backend, page.grey)))
    image = canny.smoothed(backend, page.grey, params.sigma)
    gradient = canny.Gradient.of(backend, image, page.inside)
    largest, noise, links, stages = gradient.largest(), gradient.noise(), {}, dict[str, Any]()
    ridges = canny.ridges(backend, image, _LOW_FLOOR * noise)
    for threshold in thresholds:
        low, high = max(params.t_lo * largest, _LOW_FLOOR * noise), max(threshold * largest, _HIGH_FLOOR * noise)
        edges = canny.edges(backend, ridges, low, high)
        stages[f"edges-{threshold}"] = edges.copy
        links[threshold] = backend.download(backend.links(page.grey, edges))
    return gain, links, stages


HOWE = Method(
    "howe",
    "Graph cut on the Laplacian, tuned per page (Howe)",
    HoweParams,
    howe,
    lambda params: prepare.for_a_published_method(size=params.scale, stretch=True),
    bytes_per_pixel=120,
    host_bound=True,
    operations=("ink_gain", "links", *BLURRING),
)
