"""The default: a small network that marks ink and pictures, told what the page is like as a whole.

docs/model-card.md says how it was trained and where it fails.
"""

from dataclasses import dataclass, replace

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.methods.auto import cleaning, network, pictures
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.base import Method
from gpubin.methods.params import file, number, switch
from gpubin.prepare import Needs
from gpubin.networks.model import EVEN, PER_LOG_ODDS
from gpubin.steps.page import Drawn, Page

# The levels of belief that the whole range of `sensitivity` spans.
_SPAN = 8 * PER_LOG_ODDS
# Less than other methods get: blurred any more, pale writing passes for show-through.
_GRAIN_BLUR = 0.6
# The network reads wider strokes than this better as they are.
_THIN = 2.5
_NEEDS = Needs(colour=True, kept_border=True, blur=_GRAIN_BLUR)
# No rule overrules a taught model.
TAUGHT_NEEDS = replace(_NEEDS, settles_bilevel=False, settles_blank=False, clears_border=False)


@dataclass(frozen=True)
class AutoParams:
    sensitivity: float = number(0.5, 0, 1, "higher keeps more faint ink; lower drops more bleed-through")
    pictures: bool = switch(True, "keep the tones of photographs; off treats them as ink and paper")
    negatives: bool = switch(True, "turn a negative into dark writing on white")
    model: str = file("a model that `gpubin teach` made, in place of ours")


@dataclass(frozen=True)
class InkParams(AutoParams):
    redraw: bool = switch(True, "draw a small page's thin strokes more exactly, in five times the time")


def binarize(backend: Backend, page: Page, params: InkParams) -> Drawn:
    drawn, evidence = _read(backend, page, params)
    if page.keep_border and page.inside is not None:
        drawn.image[...] |= ~page.inside & (page.grey < int(evidence.levels.paper / 2))
    if drawn.pictures:
        pictures.dither(backend, page.grey, drawn.pictures, _tones(backend, page, drawn, evidence), drawn.image)
    return drawn


def enhance(backend: Backend, page: Page, params: AutoParams) -> Drawn:
    drawn, evidence = _read(backend, page, params)
    ink = drawn.image if page.keep_border else page.within(drawn.image)
    grey, paper = cleaning.clean(backend, page.grey, ink, evidence.levels.sharpness)
    if drawn.pictures:
        pictures.keep_grey(backend, page.grey, drawn.pictures, _tones(backend, page, drawn, evidence), grey)
    return replace(drawn, image=grey, stages={**drawn.stages, "paper": lambda: paper})


def _read(backend: Backend, page: Page, params: AutoParams) -> tuple[Drawn, Evidence]:
    evidence = Evidence.gather(backend, page.resized or page)
    belief, picture_belief = network.beliefs(backend, network.model_at(params.model), evidence)
    if belief.size > page.grey.size:
        belief = backend.coarsen(belief, 2)
    elif page.resized:
        step = -(-max(page.grey.shape) // max(belief.shape))
        belief = (backend.enlarge(belief.astype(np.float32), step, page.grey.shape) + 0.5).astype(np.uint8)
    ink: Array = belief > round(EVEN + _SPAN * (0.5 - params.sensitivity)) - 1
    with turns.on_host():
        found = pictures.find(picture_belief if params.pictures else None, page.pictures, page.grey.shape)
    stages = {"belief": lambda: ~belief, "pictures": lambda: backend.upload(found.mask())}
    return Drawn(ink, stages=stages, belief=belief, pictures=found), evidence


def _tones(backend: Backend, page: Page, drawn: Drawn, evidence: Evidence) -> pictures.Tones:
    return pictures.tones_of(evidence.counts, evidence.levels.paper)


def needs(params: AutoParams, gives_grey: bool = False) -> Needs:
    if params.model:
        # One that was shown pictures finds them alone. Any other can still overrule what is seen from afar.
        return replace(
            TAUGHT_NEEDS, layout=params.pictures and not network.model_at(params.model).history.get("pictures")
        )
    own = replace(_NEEDS, layout=params.pictures, settles_bilevel=not gives_grey, scale=0, both_sizes=True)
    own = replace(own, enlarges_under=_THIN if getattr(params, "redraw", False) else 0)
    return replace(own, negatives=params.negatives or not gives_grey, turns_negatives=params.negatives)


_OPERATIONS = ("features", "shrink", "enlarge")
AUTO = Method(
    "auto",
    "Our best: a small network that knows ink, pictures and show-through",
    InkParams,
    binarize,
    needs,
    bytes_per_pixel=80,
    operations=_OPERATIONS,
    agreement=0.001,
)
AUTO_GREY = Method(
    "auto",
    "Our best for OCR and for reading: what auto keeps, in grey on white",
    AutoParams,
    enhance,
    lambda params: needs(params, gives_grey=True),
    gives_grey=True,
    bytes_per_pixel=80,
    operations=_OPERATIONS,
    agreement=0.002,
)
