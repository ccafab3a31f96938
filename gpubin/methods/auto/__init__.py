"""The default: a small network that marks ink and pictures, told what the page is like as a whole.

docs/model-card.md says how it was trained and where it fails.
"""

from dataclasses import dataclass, replace

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.methods.auto import cleaning, layout, network, redrawing
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.auto.pictures import Pictures
from gpubin.methods.base import Method
from gpubin.methods.params import number, switch
from gpubin.steps import masks
from gpubin.steps.border import without_border
from gpubin.steps.guards import guarded
from gpubin.steps.page import Notes, Page, Run

# The levels of belief that the whole range of `sensitivity` spans.
_SPAN = 8 * network.PER_LOG_ODDS
# A page whose sharpest edges are softer than this was scanned finer than its detail, and is read at half the size.
_OVERSAMPLED, _MOST_HALVINGS = -0.65, 3
# The network takes a page with nothing darker than this for a blank back. If its marks are sharp, they are darkened.
_VERY_FAINT, _FAIRLY_SHARP, _USUAL_INK, _WIDEST_FAINT_STROKE = 0.115, -0.2, 0.5, 20
# Less than other methods get: blurred any more, pale writing passes for show-through.
_GRAIN_BLUR = 0.6


@dataclass(frozen=True)
class AutoParams:
    sensitivity: float = number(0.5, 0, 1, "higher keeps more faint ink; lower drops more bleed-through")
    pictures: bool = switch(True, "keep the tones of photographs; off treats them as ink and paper")
    negatives: bool = switch(True, "turn a negative into dark writing on white")


@dataclass(frozen=True)
class InkParams(AutoParams):
    redraw: bool = switch(True, "draw a small page's thin strokes more exactly, in five times the time")


@dataclass(frozen=True)
class Reading:
    """What the network made of a page."""

    ink: Array
    pictures: Pictures
    sharpness: float


@guarded(clears_border=True, blur=_GRAIN_BLUR)
def binarize(backend: Backend, page: Page, params: InkParams, notes: Notes) -> Array:
    reading = _read(backend, page, params, notes, params.redraw)
    reading.pictures.dither(backend, page.grey, reading.ink)
    return reading.ink


@guarded(clears_border=True, blur=_GRAIN_BLUR, paper=255)
def enhance(backend: Backend, page: Page, params: AutoParams, notes: Notes) -> Array:
    reading = _read(backend, page, params, notes, redraw=False)
    return cleaning.clean(backend, page.grey, reading.ink, reading.pictures, reading.sharpness, notes)


def _read(backend: Backend, page: Page, params: AutoParams, notes: Notes, redraw: bool) -> Reading:
    # A border that is kept must still have no say in what counts as ink.
    leaf = replace(page, inside=without_border(backend, page).inside) if page.keep_border else page
    factor, evidence = _evidence(backend, leaf)
    belief, picture_belief = network.beliefs(backend, evidence)
    if factor > 1:
        notes.chosen["scale"] = 1 / factor
        belief = (backend.enlarge(belief.astype(np.float32), factor, page.grey.shape) + 0.499).astype(np.uint8)
    elif redraw and redrawing.is_worth_it(backend, belief):
        second = redrawing.redrawn(backend, leaf, belief)
        if not redrawing.starves(backend, belief, second):
            notes.chosen["scale"], belief = 2, second
    cell = network.CELL * factor
    pictures = layout.pictures_of(backend, page, belief, picture_belief * params.pictures, cell, evidence.levels.paper)
    notes.belief, notes.pictures, notes.only_pictures = belief, (pictures.cells, cell), pictures.alone
    if page.inside is not None and pictures.cells.any():
        notes.border = layout.border_beside(backend, page.inside, pictures)
    notes.stage("belief", lambda: ~belief)
    notes.stage("pictures", lambda: backend.upload(pictures.mask()))

    ink = page.within(belief > round(network.EVEN + _SPAN * (0.5 - params.sensitivity)) - 1)
    return Reading(ink, pictures, evidence.levels.sharpness if factor == 1 else _OVERSAMPLED)


def _evidence(backend: Backend, page: Page) -> tuple[int, Evidence]:
    """At the finest scale that has sharp edges, and the factor by which that is smaller than the page."""
    for halvings in range(_MOST_HALVINGS + 1):
        evidence = Evidence.gather(backend, page, find_rim=not page.keep_border)
        if evidence.levels.sharpness > _OVERSAMPLED or halvings == _MOST_HALVINGS:
            break
        inside, panels = (None if mask is None else masks.halved(backend, mask) for mask in (page.inside, page.panels))
        colour = tuple(backend.coarsen(plane, 2) for plane in page.colour)
        page = Page(evidence.halves[0], colour, inside, panels, page.keep_border)
    if not halvings and evidence.levels.strong < _VERY_FAINT and evidence.levels.sharpness > _FAIRLY_SHARP:
        darkened = _darkened(backend, page, evidence.levels.strong)
        evidence = Evidence.gather(backend, darkened, find_rim=page.inside is not None and not page.keep_border)
    return 2**halvings, evidence


def _darkened(backend: Backend, page: Page, strongest: float) -> Page:
    darkness = backend.darkness(page.grey, masks.closed(backend, page.grey, _WIDEST_FAINT_STROKE))
    light = 230 * (1 - darkness.astype(np.float32) * (_USUAL_INK / 255 / strongest))
    grey = (light + 0.499).clip(0, 255).astype(np.uint8)
    return Page(grey if page.inside is None else backend.xp.where(page.inside, grey, page.grey), inside=page.inside)


def _method(summary: str, run: Run, gives_grey: bool) -> Method:
    return Method(
        "auto",
        summary,
        AutoParams if gives_grey else InkParams,
        run,
        uses_colour=lambda params: True,
        inverts_negatives=lambda params: params.negatives,
        gives_grey=gives_grey,
        operations=("features", "shrink", "enlarge"),
        bytes_per_pixel=80,
        agreement=0.002 if gives_grey else 0.001,
    )


AUTO = _method("Our best: a small network that knows ink, pictures and show-through", binarize, gives_grey=False)
AUTO_GREY = _method("Our best for OCR and for reading: what auto keeps, in grey on white", enhance, gives_grey=True)
