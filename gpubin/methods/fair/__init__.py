"""Lelore and Bouchara, "FAIR: a Fast Algorithm for document Image Restoration" (2013).

docs/methods/fair.md lists the departures from the paper and what each is worth.
"""

from dataclasses import dataclass

import numpy as np

from gpubin import prepare
from gpubin.backends.interface import GREY_UNIT, INK, UNKNOWN, Array, Backend
from gpubin.methods.base import Method
from gpubin.methods.fair import em, faint
from gpubin.methods.params import choice, number, switch, working_size
from gpubin.steps import canny, levels, masks
from gpubin.steps.canny import FAINTEST_INK, Gradient, refining_taps, step_response
from gpubin.steps.page import MethodResult, Page

_WEAK = 1.4
_STRONG = 1.66  # k_l and k_h
_ALPHA = 0.38
_SIGMA = 1.3
_NOISE_FLOOR = 2.8
# In 256ths of the way from the ink's mean to the paper's: where ink ends.
_LEAN = 142
_SUSPECT_LEAN = 154
# "The two means are close", as a multiple of Otsu's threshold taken as a slope per fine pixel.
_CLOSE = 3.0
# "As dark as ink" is darker than this quantile of the page's ink.
_AS_INK = 0.6
_TO_LEVELS = GREY_UNIT.bit_length() - 1
# How much lighter than the ink on its rim an area of ink may be, in the same unit: a shaded box, but no form's cell.
_LIKE = 3.5
# On the page at half size, the widest stroke that can be told from an area; and on the page, the widest outline.
_STROKE_REACH = 5
_OUTLINE_REACH = 3
# The paper repeats until nothing changes; more rounds than this change no score.
_ROUNDS = 4
# More contacts than any page has: only a region that touches no paper at all is a stain.
_NEVER = 1e12


@dataclass(frozen=True)
class SfairParams:
    k: float = number(1.0, 0.1, 10, "the paper's K: scales the edge thresholds; lower keeps fainter ink")
    beta: float = number(1.0, 0, 100, "an area far from edges is ink if its rim has beta times more ink than paper")
    clustering: str = choice("kmeans", ("kmeans", "em"), "model around each edge; em uses colour where there is any")
    scale: float = working_size()


@dataclass(frozen=True)
class FairParams(SfairParams):
    faint: bool = switch(True, "also find faint ink that is as sharp as the strong ink; not in the paper")


def fair(backend: Backend, page: Page, params: FairParams) -> MethodResult:
    fine = _fine_grid(backend, page.grey)
    gradient, threshold = _gradient(backend, page, fine)
    lowest = _ALPHA * params.k * _WEAK * threshold
    ridges = canny.ridges(backend, fine, faint.floor(gradient, lowest) if params.faint else lowest)
    if params.faint:
        faint.amplify_sharp_edges(backend, page.grey, ridges, gradient.noise(), params.k * _STRONG * threshold)
    sites, strong = backend.edge_sites(ridges, *(_canny_levels(params.k * k * threshold) for k in (_WEAK, _STRONG)))
    del ridges
    merged = _cluster(backend, page, fine, sites, strong, params)
    del sites, strong
    labels = _remove_stains(backend, merged)
    _post_filter(backend, fine, labels, threshold)
    ink = _label_unknown(backend, labels, params.beta, fine, round(_LIKE * threshold / 8))
    stages = {"merged": lambda: _picture(merged), "filtered": lambda: _picture(labels)}
    return MethodResult(_drop_outlines(backend, page.grey, ink), stages=stages)


def sfair(backend: Backend, page: Page, params: SfairParams) -> MethodResult:
    fine = _fine_grid(backend, page.grey)
    upper = params.k * _STRONG * _gradient(backend, page, fine)[1]
    pair = _canny_levels(upper)
    sites, edges = backend.edge_sites(canny.ridges(backend, fine, _ALPHA * upper), pair, pair)
    labels = _cluster(backend, page, fine, sites, edges, params)
    return MethodResult(_label_unknown(backend, labels, params.beta), stages={"labels": lambda: _picture(labels)})


def _fine_grid(backend: Backend, plane: Array) -> Array:
    return backend.refine(plane, refining_taps(_SIGMA))


def _gradient(backend: Backend, page: Page, fine: Array) -> tuple[Gradient, float]:
    """Section II-A1: the gradient and T_o. Otsu splits even bare paper's histogram, so T_o is kept above the noise."""
    # Every eighth row of the fine grid is sample enough. A byte times 257 is that byte twice.
    inside = None if page.inside is None else (page.inside[::4].astype(np.uint16) * 257).view(np.bool_)
    gradient = Gradient.of(backend, fine, inside, step=8)
    faintest = step_response(FAINTEST_INK, 1.25 * _SIGMA) / _STRONG
    return gradient, max(gradient.otsu(), _NOISE_FLOOR * gradient.noise(), faintest)


def _canny_levels(upper: float) -> tuple[int, int]:
    """T_l = alpha T_u, and T_u = k T_o."""
    return min(int(_ALPHA * upper), 0xFFFF), min(int(upper), 0xFFFF)


def _cluster(backend: Backend, page: Page, fine: Array, sites: Array, strong: Array, params: SfairParams) -> Array:
    """Sections II-A2 and II-B2. Strong edges are also weak ones, so one fit serves both ternary images."""
    if params.clustering == "kmeans" or sites.size == 0:
        return backend.vote_by_threshold(fine, sites, strong, backend.split_windows(fine, sites, _LEAN))
    planes = backend.xp.stack([_fine_grid(backend, plane) for plane in page.colour] or [fine])
    mixtures, gaussians = em.fit(backend, planes, sites, backend.split_windows(fine, sites, 128))
    return backend.vote_by_mixture(planes, sites, strong, mixtures, gaussians, _LEAN)


def _remove_stains(backend: Backend, labels: Array) -> Array:
    """Section II-B3, first step: ink that only UNKNOWN surrounds."""
    return backend.absorb(labels, INK, UNKNOWN, _NEVER)


def _post_filter(backend: Backend, fine: Array, labels: Array, threshold: float) -> None:
    """Section II-B3, second step. In heavy hatching the two means are close too, but both are as dark as ink."""
    rows = backend.xp.ascontiguousarray(fine[::8])
    black = GREY_UNIT * levels.quantile(backend.histogram(rows, 256, _TO_LEVELS, labels[::8] == INK), _AS_INK)
    backend.drop_suspects(fine, labels, round(_CLOSE * threshold / 8), _SUSPECT_LEAN, black, _ROUNDS)


def _label_unknown(backend: Backend, labels: Array, beta: float, fine: Array | None = None, slack: int = 0) -> Array:
    """Equation 13, and back to the page's own grid. With `fine`, an area must also be as dark as the ink around it."""
    return backend.halve(backend.absorb(labels, UNKNOWN, INK, beta, fine, slack))


def _drop_outlines(backend: Backend, grey: Array, ink: Array) -> Array:
    """Beyond the paper: the rim of a tint, a highlight or a shadow. It is thin, and has paper on one side only."""
    half = backend.coarsen(grey, 2)
    darkest = backend.erode(half, 1)
    depth = backend.dilate(masks.closed(backend, half, _STROKE_REACH) - half, 1)
    stroke = masks.doubled(backend, depth >= (backend.dilate(half, 1) - darkest) >> 2, ink.shape)
    solid = masks.dilate(backend, masks.erode(backend, ink, _OUTLINE_REACH), 2 * _OUTLINE_REACH)
    return ink & (solid | stroke)


def _picture(labels: Array) -> Array:
    return 255 - labels * 127


def _steps(params: SfairParams) -> list[prepare.Step]:
    colour = [prepare.add_colour] if params.clustering == "em" else []
    return prepare.for_a_published_method(*colour, size=params.scale)


_CLUSTERING = (
    "refine",
    "edge_sites",
    "split_windows",
    "vote_by_threshold",
    "refine_mixtures",
    "vote_by_mixture",
    "absorb",
    "halve",
)
FAIR = Method(
    "fair",
    "Clustering around double-threshold edges (Lelore, Bouchara)",
    FairParams,
    fair,
    _steps,
    operations=(*_CLUSTERING, "drop_suspects", "sum_edges", "amplify"),
)
SFAIR = Method(
    "sfair",
    "FAIR with one threshold and no post-filter",
    SfairParams,
    sfair,
    _steps,
    operations=_CLUSTERING,
)
