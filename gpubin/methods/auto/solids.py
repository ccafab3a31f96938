"""Ink too wide for the network, which takes it for a stain or a border: initials, woodcuts, blacked-out text."""

import numpy as np

from gpubin.backends.interface import GREY_UNIT, Array, Backend
from gpubin.methods.auto.evidence import Evidence, closed
from gpubin.steps import masks
from gpubin.steps.canny import smoothed

_REACH, _SIGMA = 14, 1.5
# As shares of the way from paper to the page's usual ink: how dark a solid is, and writing within a blot.
_DARK, _WRITING = 0.7, 0.2


def wide_part(backend: Backend, ink: Array) -> Array | None:
    """Where the ink is wider than twice `_REACH`, or None if there is none."""
    cores = masks.erode(backend, ink, _REACH)
    return masks.dilate(backend, cores, _REACH) if cores.any() else None


def find(backend: Backend, evidence: Evidence, inside: Array | None) -> Array:
    """FAIR's wide, dark ink, unless it is joined to the page's rim or has writing in it."""
    grey = (smoothed(backend, evidence.grey, _SIGMA) // GREY_UNIT).astype(np.uint8)
    paper, ink = evidence.grey_levels
    dark = evidence.ink & (grey < int(paper - _DARK * (paper - ink)))
    cores = masks.erode(backend, dark, _REACH)
    writing = closed(backend, grey, _REACH) - grey > int(_WRITING * (paper - ink))
    clear = backend.xp.zeros(grey.shape, np.bool_)
    clear[1:-1, 1:-1] = True if inside is None else masks.erode(backend, inside, 1)[1:-1, 1:-1]
    cores = cores & ~backend.grow(evidence.ink, evidence.ink & ~clear | cores & writing)
    return evidence.ink & masks.dilate(backend, backend.grow(dark, cores), 2)
