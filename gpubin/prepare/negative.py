"""Whether a page may be light writing on a dark ground. Its grey levels clear most pages; `layout` judges the rest."""

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.prepare.border import outermost
from gpubin.steps import levels

# From the first chance a page is flagged. Turning it round wrongly would erase its writing, so that takes the second.
LIKELY, CERTAIN = 0.6, 0.9
_LEAST_CONTRAST = 24
# A leaf in a light frame takes up this share of the scan, and is this many grey levels darker.
_SMALLEST_LEAF, _UNDER_FRAME = 0.2, 40


def is_possible(backend: Backend, grey: Array, counts: np.ndarray) -> bool:
    """If the scan leans light; or does so without its black bed; or is a dark leaf in the clear frame of a film."""
    if _leans_light(counts):
        return True
    darkest, dark, middle, light = (levels.quantile(counts, share) for share in (0.002, _SMALLEST_LEAF, 0.7, 0.9))
    bed = middle * 2 // 3
    on_a_bed = _leans_light(np.where(np.arange(256) >= bed, counts, 0))
    framed = light - dark >= max(_UNDER_FRAME, dark - darkest)
    if not (on_a_bed or framed):
        return False
    rim = np.median(outermost(backend, grey))
    return bool((on_a_bed and rim < bed) or (framed and rim - dark >= _UNDER_FRAME))


def _leans_light(counts: np.ndarray) -> bool:
    darkest, ground, lightest = (levels.quantile(counts, share) for share in (0.002, 0.35, 0.998))
    return lightest - ground > max(ground - darkest, _LEAST_CONTRAST)
