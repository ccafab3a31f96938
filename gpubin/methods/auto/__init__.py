"""The default: a small network that marks ink and pictures, told what the page is like as a whole.

docs/model-card.md says how it was trained and where it fails.
"""

from dataclasses import dataclass

import numpy as np

from gpubin import prepare
from gpubin.backends.interface import Array, Backend
from gpubin.methods.auto import network
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.base import Completion, Method
from gpubin.methods.params import file, number, switch
from gpubin.networks.model import EVEN, PER_LOG_ODDS
from gpubin.prepare import blank, border, negative, scale, tones
from gpubin.steps.page import MethodResult, Page

# The levels of belief that the whole range of `sensitivity` spans.
_SPAN = 8 * PER_LOG_ODDS
# Less than other methods get: blurred any more, pale writing passes for show-through.
_GRAIN_BLUR = 0.6
# A lower sensitivity asks for less pale ink than the network keeps, so none is added to that.
_COMPLETED_FROM = 0.4


@dataclass(frozen=True)
class AutoParams:
    sensitivity: float = number(0.5, 0, 1, "higher keeps more faint ink; lower drops more bleed-through")
    pictures: bool = switch(True, "keep the tones of photographs; off treats them as ink and paper")
    negatives: bool = switch(True, "turn a negative into dark writing on white")
    model: str = file("a model that `gpubin teach` made, in place of ours")


def binarize(backend: Backend, page: Page, params: AutoParams) -> MethodResult:
    evidence = Evidence.gather(backend, page.resized or page)
    belief, pictures = network.beliefs(backend, network.model_at(params.model), evidence)
    if page.resized:
        step = -(-max(page.grey.shape) // max(belief.shape))
        belief = (backend.enlarge(belief.astype(np.float32), step, page.grey.shape) + 0.5).astype(np.uint8)
    ink: Array = belief > round(EVEN + _SPAN * (0.5 - params.sensitivity)) - 1
    if page.keep_border and page.inside is not None:
        ink |= ~page.inside & (page.grey < int(evidence.levels.paper / 2))
    return MethodResult(ink, stages={"belief": lambda: ~belief}, belief=belief, pictures=pictures)


def steps(params: AutoParams, gives_grey: bool = False) -> list[prepare.Step]:
    if params.model:
        # One that was shown pictures finds them alone. Any other can still overrule what is seen from afar.
        alone = network.model_at(params.model).history.get("pictures")
        return [negative.flag, *TAUGHT_STEPS, *([prepare.add_layout] if params.pictures and not alone else [])]
    listed: list[prepare.Step] = [negative.turn] if params.negatives else [] if gives_grey else [negative.flag]
    if not gives_grey:
        listed.append(tones.settle_bilevel)
    listed += [border.find, border.clear, _add_colour, blank.measure_unless_plain, blank.settle]
    if params.pictures:
        listed.append(prepare.add_layout)
    return [*listed, blur_grain, scale.add_reduced]


def _completion(params: AutoParams) -> Completion:
    wants_pale_writing = params.sensitivity >= _COMPLETED_FROM and not params.model
    return Completion(params.sensitivity if wants_pale_writing else 0, params.pictures, last_word=bool(params.model))


def _add_colour(prepared: prepare.Prepared) -> prepare.Prepared:
    """Where the grey page was darkened by its colours, the two no longer agree, and the network blots the writing."""
    return prepared if "colour_darkened" in prepared.chosen else prepare.add_colour(prepared)


def blur_grain(prepared: prepare.Prepared) -> prepare.Prepared:
    return tones.blur_grain(prepared, _GRAIN_BLUR)


# No rule overrules a taught model.
TAUGHT_STEPS = (border.find, prepare.add_colour, blank.measure_unless_plain, blur_grain)
_OPERATIONS = ("features", "enlarge")
AUTO = Method(
    "auto",
    "Our best: a small network that knows ink, pictures and show-through",
    AutoParams,
    binarize,
    steps,
    completion=_completion,
    bytes_per_pixel=80,
    operations=_OPERATIONS,
    agreement=0.001,
)
AUTO_GREY = Method(
    "auto",
    "Our best for OCR and for reading: what auto keeps, in grey on white",
    AutoParams,
    binarize,
    lambda params: steps(params, gives_grey=True),
    gives_grey=True,
    completion=_completion,
    bytes_per_pixel=80,
    operations=_OPERATIONS,
    agreement=0.002,
)
