"""The default: a small network that refines FAIR's result, at a scale set by its edges and strokes.

docs/model-card.md says how it was trained and where it fails.
"""

from dataclasses import dataclass

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.methods.auto import network, scale, solids
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.base import Method
from gpubin.methods.fair import FairParams, fair
from gpubin.methods.params import number
from gpubin.steps.guards import guarded
from gpubin.steps.page import Notes, Page

# The log-odds that the whole range of `sensitivity` spans.
_SPAN = 8.0


@dataclass(frozen=True)
class AutoParams:
    sensitivity: float = number(0.5, 0, 1, "higher keeps more faint ink; lower drops more bleed-through")


@guarded()
def auto(backend: Backend, page: Page, params: AutoParams, notes: Notes) -> Array:
    factor = scale.for_softness(backend, page)
    seen, ink = _first_guess(backend, page, 1 / factor)
    zoom = scale.for_strokes(backend, ink, factor)
    if zoom != 1 / factor:
        seen, ink = _first_guess(backend, page, zoom)
    if zoom != 1:
        notes.chosen["scale"] = round(zoom, 3)
    wide = solids.wide_part(backend, ink)
    evidence = Evidence.gather(backend, seen.grey, ink, wide)
    logits = network.logits(backend, evidence)
    if wide is not None:
        logits = backend.xp.where(solids.find(backend, evidence, seen.inside), np.float32(_SPAN), logits)
    logits = scale.restored(backend, logits, zoom, page.grey.shape)
    notes.stage("fair", lambda: ink)
    notes.stage("flattened", lambda: ~evidence.darkness)
    notes.stage("belief", lambda: (127.5 - 255 / _SPAN * logits).clip(0, 255).astype(np.uint8))
    return logits > _SPAN * (0.5 - params.sensitivity)


def _first_guess(backend: Backend, page: Page, zoom: float) -> tuple[Page, Array]:
    seen = scale.resized(backend, page, zoom)
    return seen, seen.within(fair(backend, seen, FairParams(), Notes()))


AUTO = Method(
    "auto", "Our best: a small network refines FAIR's result", AutoParams, auto, bytes_per_pixel=80, agreement=0.001
)
