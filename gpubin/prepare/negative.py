"""Whether a page may be light writing on a dark ground. Its grey levels clear most pages; `layout` judges the rest."""

from dataclasses import replace

import numpy as np

from gpubin.networks import layout
from gpubin.prepare import writing
from gpubin.prepare.border import outermost
from gpubin.prepare.state import Prepared
from gpubin.steps import levels
from gpubin.steps.page import Page

# From the first chance a page is flagged. Turning it round wrongly would erase its writing, and a photograph of lights
# on a dark ground can reach nearly the second. From the third, it is enough that so much more of it reads as writing
# when it is turned round.
_LIKELY = 0.6
_CERTAIN = 0.999
_POSSIBLE = 0.35
_MORE_WRITING = 0.55
_LEAST_CONTRAST = 24
# A leaf in a light frame takes up this share of the scan, and is this many grey levels darker.
_SMALLEST_LEAF = 0.2
_UNDER_FRAME = 40


def flag(prepared: Prepared) -> Prepared:
    return _judged(prepared)[0]


def turn(prepared: Prepared) -> Prepared:
    """Flag a negative, and turn it round if it certainly is one."""
    prepared, chance = _judged(prepared)
    if chance < _CERTAIN:
        return prepared
    grey = ~prepared.grey
    turned = replace(prepared, samples=~prepared.samples, grey=grey, counts=prepared.counts[::-1], layout=None)
    return turned.with_page(replace(prepared.page, grey=grey), inverted=1)


def _judged(prepared: Prepared) -> tuple[Prepared, float]:
    grey = prepared.grey
    if not _is_possible(grey, prepared.counts):
        return prepared, 0
    seen = prepared.layout or layout.read(grey, prepared.samples)
    chance = seen.negative
    if _POSSIBLE < chance < _CERTAIN:
        light, dark = (writing.share(Page(each)) for each in (~grey, grey))
        chance = 1 if light - dark >= _MORE_WRITING else chance
    return replace(prepared, layout=seen, negative=chance >= _LIKELY), chance


def _is_possible(grey: np.ndarray, counts: np.ndarray) -> bool:
    """If the scan leans light; or does so without its black bed; or is a dark leaf in the clear frame of a film."""
    if _leans_light(counts):
        return True
    darkest, dark, middle, light = (levels.quantile(counts, share) for share in (0.002, _SMALLEST_LEAF, 0.7, 0.9))
    bed = middle * 2 // 3
    on_a_bed = _leans_light(np.where(np.arange(256) >= bed, counts, 0))
    framed = light - dark >= max(_UNDER_FRAME, dark - darkest)
    if not (on_a_bed or framed):
        return False
    rim = np.median(outermost(grey))
    return bool((on_a_bed and rim < bed) or (framed and rim - dark >= _UNDER_FRAME))


def _leans_light(counts: np.ndarray) -> bool:
    darkest, ground, lightest = (levels.quantile(counts, share) for share in (0.002, 0.35, 0.998))
    return lightest - ground > max(ground - darkest, _LEAST_CONTRAST)
