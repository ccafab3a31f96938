"""The default: a small network that refines FAIR's result, at a scale set by the stroke width.

docs/model-card.md says how it was trained and where it fails.
"""

from dataclasses import dataclass

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.methods.auto import network
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.base import Method, Notes, Page
from gpubin.methods.fair import FairParams, fair
from gpubin.methods.guards import guarded
from gpubin.methods.params import number

# A page whose strokes are wider than the first is shrunk, to bring them near the second.
_WIDEST, _USUAL_WIDTH = 10.0, 5.5
_LARGEST_FACTOR = 8
# The log-odds that the whole range of `sensitivity` spans.
_SPAN = 8.0


@dataclass(frozen=True)
class AutoParams:
    sensitivity: float = number(0.5, 0, 1, "higher keeps more faint ink; lower drops more bleed-through")


@guarded()
def auto(backend: Backend, page: Page, params: AutoParams, notes: Notes) -> Array:
    ink = _first_guess(backend, page)
    width = _stroke_width(backend, ink)
    factor = 1 if width <= _WIDEST else min(round(width / _USUAL_WIDTH), _LARGEST_FACTOR)
    small = page
    if factor > 1:
        notes.chosen["shrink"] = factor
        small = _shrunk(backend, page, factor)
        ink = _first_guess(backend, small)
    evidence = Evidence.gather(backend, small.grey, ink)
    logits = network.logits(backend, evidence)
    if factor > 1:
        logits = backend.enlarge(logits, factor, page.grey.shape)
    notes.stage("fair", lambda: ink)
    notes.stage("flattened", lambda: ~evidence.darkness)
    notes.stage("belief", lambda: (127.5 - 255 / _SPAN * logits).clip(0, 255).astype(np.uint8))
    return logits > _SPAN * (0.5 - params.sensitivity)


def _first_guess(backend: Backend, page: Page) -> Array:
    return page.within(fair(backend, page, FairParams(), Notes()))


def _stroke_width(backend: Backend, ink: Array) -> float:
    """Twice the area over the outline, whose steps along the axes overstate it by 4/pi."""
    counts = [backend.xp.count_nonzero(mask) for mask in (ink, ink[1:] != ink[:-1], ink[:, 1:] != ink[:, :-1])]
    area, down, across = backend.download(backend.xp.stack(counts))
    return float(2 * area / max((down + across) * np.pi / 4, 1))


def _shrunk(backend: Backend, page: Page, factor: int) -> Page:
    # Means of whole numbers often end in exactly .5; rounding a little off it keeps the backends alike.
    grey = (backend.shrink(page.grey.astype(np.float32), factor) + 0.499).astype(np.uint8)
    return Page(
        grey, inside=None if page.inside is None else backend.shrink(page.inside.astype(np.float32), factor) > 0.999
    )


AUTO = Method(
    "auto", "Our best: a small network refines FAIR's result", AutoParams, auto, bytes_per_pixel=80, agreement=0.001
)
