"""What is found out before any method runs, and the page as the method then gets it.

A page that is blank, framed, negative, faint or grainy misleads any method that takes its thresholds from the page.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.networks import layout
from gpubin.prepare import blank, border, colour, negative, scale, tones
from gpubin.networks.layout import Layout
from gpubin.steps import planes
from gpubin.steps.page import Page


@dataclass(frozen=True)
class Needs:
    """What a method wants done. The defaults are those of a paper's method."""

    colour: bool = False
    layout: bool = False
    # Whether a negative is looked for, and whether one is then turned round.
    negatives: bool = True
    turns_negatives: bool = False
    # Whether a black-and-white page is its own result, and a blank one white.
    settles_bilevel: bool = True
    settles_blank: bool = True
    # Whether a dark border is left out of the statistics, even if the user keeps it, and whether it comes out white.
    border: bool = True
    kept_border: bool = False
    clears_border: bool = True
    # How far grain that hides the writing is blurred, and whether a faint page is stretched to the usual contrast.
    blur: float = 0.85
    stretch: bool = False
    # The size at which the method works, over the scan's. 0 takes it from the page's writing.
    scale: float = 1
    # Fine writing is enlarged if its strokes are under this width; and the method may want the page's own size too.
    enlarges_under: float = math.inf
    both_sizes: bool = False


# A filter changes the page just as its user asks.
NOTHING = Needs(negatives=False, settles_bilevel=False, settles_blank=False, border=False, blur=0)


@dataclass(frozen=True)
class Findings:
    """`grey` is the scan, right way round. `settled` is its ink, if that is known without any method; otherwise `page`
    is for the method, at the size that it works at. All that is not `inside` comes out white."""

    grey: Array
    page: Page
    settled: Array | None = None
    inside: Array | None = None
    negative: bool = False
    layout: Layout | None = None
    chosen: Mapping[str, float] = field(default_factory=dict)


def prepare(
    backend: Backend, samples: Array, needs: Needs, keep_border: bool = False, on_the_scan: np.ndarray | None = None
) -> Findings:
    """`samples` are grey or RGB bytes, or a 1-bit page's booleans, in the backend's kind of array. A page that
    was levelled may not lie wholly `on_the_scan`."""
    one_bit, chosen = samples.dtype == np.bool_, dict[str, float]()
    samples = samples.view(np.uint8) * np.uint8(255) if one_bit else samples
    grey = backend.upload(planes.to_grey(samples))
    if hidden := colour.find(samples, grey):
        grey, chosen["colour_darkened"] = colour.shown(samples, grey, hidden), round(hidden.lacking)
    counts, real = backend.histogram(grey, 256), None if on_the_scan is None else backend.upload(on_the_scan)

    suspect = needs.negatives and negative.is_possible(backend, grey, counts)
    seen = layout.read(backend, grey, samples) if needs.layout or suspect else None
    is_negative, certainly = negative.judged(backend, grey, seen.negative if suspect and seen else 0)
    if certainly and needs.turns_negatives:
        grey, samples, counts, chosen["inverted"] = ~grey, ~samples, counts[::-1], 1
        seen = seen and layout.read(backend, grey, samples)
    if needs.settles_bilevel and (ink := tones.bilevel_ink(grey, counts, one_bit)) is not None:
        return Findings(grey, Page(grey), ink, real, negative=is_negative, chosen=chosen)

    looks_for_border = needs.border and (needs.kept_border or not keep_border)
    inside, panels = border.find(backend, grey, counts) if looks_for_border else (None, None)
    page = Page(
        grey,
        planes.to_planes(samples) if needs.colour else (),
        inside,
        panels,
        keep_border,
        seen.pictures if seen and needs.layout else None,
    )
    inside = inside if needs.clears_border and not keep_border else None
    inside = real if inside is None else inside if real is None else inside & real

    if (needs.settles_blank or needs.blur) and (needs.stretch or not blank.plainly_written(backend, grey, inside)):
        edges = blank.clearest_edges(backend, grey, inside)
        if not edges and needs.settles_blank:
            return Findings(grey, page, backend.xp.zeros(grey.shape, np.bool_), inside, is_negative, seen, chosen)
        if edges and needs.blur and edges.reduced > 1:
            chosen["grain_blurred"] = round(needs.blur * edges.reduced**0.5, 1)
            page = tones.without_grain(backend, page, chosen["grain_blurred"])
        if edges and needs.stretch:
            page = tones.stretched(backend, page, edges.contrast)

    # Grain would pass for fine writing, and our blur for large writing.
    factor = needs.scale or (1 if "grain_blurred" in chosen else scale.of_writing(backend, page, needs.enlarges_under))
    if factor != 1:
        resized, chosen["scale"] = scale.resampled(backend, page, factor), round(factor, 3)
        page = replace(page, colour=(), resized=resized) if needs.both_sizes else resized
    return Findings(grey, page, None, inside, is_negative, seen, chosen)
