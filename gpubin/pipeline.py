"""One page's way: frame, prepare, method, correct, check. Each step gives a frozen value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpubin import checking
from gpubin.backends import device_queue, host
from gpubin.backends.interface import Backend
from gpubin.checking import cleaning, doubt
from gpubin.checking.flags import Rating
from gpubin.checking.ground import Ground, dithered
from gpubin.checking.overview import resized
from gpubin.corrections import painting
from gpubin.framing import Division, Framing, Parts
from gpubin.framing.frame import Frame
from gpubin.io import pixels
from gpubin.methods.base import Completion, Method
from gpubin.prepare import Prepared, add_layout, border, prepare, scale
from gpubin.steps import strokes
from gpubin.steps.page import MethodResult

NEGATIVE = "the page looks like a negative, with light writing on dark; --invert swaps the two"


@dataclass(frozen=True)
class PageSettings:
    """With `for_a_book`, all that the check finds is kept, whichever the method."""

    method: Method
    params: Any
    keep_border: bool = False
    invert: bool = False
    channel: str = "grey"
    framing: Framing = field(default_factory=Framing)
    marks: tuple[painting.Mark, ...] = ()
    for_a_book: bool = False
    rated: bool = True
    stages: bool = False


@dataclass(frozen=True)
class PageResult:
    """All on the host. `samples` are the page as it was cut from its scan, in its own colours and right way round.

    `ink` is the method's, completed and corrected; a filter has none. `ground` is what stays beside it.
    """

    settings: PageSettings
    frame: Frame
    samples: np.ndarray
    prepared: Prepared
    result: MethodResult
    ground: Ground | None
    rating: Rating | None

    @property
    def chosen(self) -> Mapping[str, float]:
        return {**self.frame.chosen, **self.prepared.chosen, **self.result.chosen}

    @property
    def is_negative(self) -> bool:
        """True if the page is a negative that still has light writing on dark."""
        return self.prepared.negative and "inverted" not in self.prepared.chosen

    @cached_property
    def image(self) -> np.ndarray:
        """What `run` or `enhance` writes: a mask of ink, or a grey page."""
        if self.settings.method.gives_grey:
            return self.grey
        if not (self.ground and self.ground.pictures.any()):
            return self.result.image
        dots = dithered(self.ground.divided(self.prepared.grey))
        return np.where(self.ground.picture_mask(dots.shape), dots, self.result.image)

    @cached_property
    def grey(self) -> np.ndarray:
        """The ink with its own soft edges, over the ground."""
        drawn, scan = self.result.image, self.prepared.grey
        within = self.ground.picture_mask(scan.shape) if self.ground and self.ground.pictures.any() else None
        if drawn.dtype == np.bool_:
            ink = drawn if within is None else drawn & ~within
            drawn = cleaning.clean(scan, ink) if self.prepared.settled is None else ~ink * np.uint8(255)
        if self.ground and self.ground.kept.any():
            tones = self.ground.shown(self.ground.divided(scan))
            drawn = np.minimum(drawn, tones) if within is None else np.where(within, tones, np.minimum(drawn, tones))
        return drawn if not self.ground or self.ground.erased is None else drawn | self.ground.erased * np.uint8(255)


def process(
    image: Any,
    settings: PageSettings | Callable[[str | None], PageSettings],
    backend: Backend,
    division: Division | None = None,
) -> dict[str | None, PageResult]:
    """Give a scan's page, or the two of a spread by their sides. Each side may have settings of its own.

    Only resampling and the method need the device. The other steps run on the host.
    """
    scan = host.upload(pixels.samples_of(image))
    # Framing looks for dark writing.
    inverted = (settings(None) if callable(settings) else settings).invert
    parts = Parts(~scan if inverted else scan, division or Division())
    each = {side: settings(side) if callable(settings) else settings for side in parts.sides}
    frames = {side: parts.frame(side, own.framing) for side, own in each.items()}
    del parts
    return {side: page(scan, frames[side], own, backend) for side, own in each.items()}


def page(scan: np.ndarray, frame: Frame, settings: PageSettings, backend: Backend) -> PageResult:
    samples = cut(scan, frame, backend)
    samples = ~samples if settings.invert else samples
    steps = [*settings.method.steps(settings.params), *([add_layout] if settings.for_a_book else [])]
    prepared = prepare(
        pixels.in_channel(samples, settings.channel), steps, settings.keep_border, frame.inside(scan.shape)
    )
    samples = pixels.to_8bit(~samples if "inverted" in prepared.chosen else samples)
    result = _by_method(prepared, settings, backend) if prepared.settled is None else _settled(prepared, settings)
    result = border.cleared(scale.at_full_size(result, prepared.page.grey, prepared.grey), prepared.inside)
    painted = painting.areas(settings.marks, frame) if settings.marks else None
    completion = settings.method.completion and settings.method.completion(settings.params)
    completion = completion or (Completion() if settings.for_a_book else None)
    if not (completion or settings.rated or painted):
        return PageResult(settings, frame, samples, prepared, result, None, None)
    residue = checking.check(samples, prepared, result, completion)
    if residue.show_through is not None:
        result = result.with_ink(result.image & ~resized(residue.show_through, frame.shape))
    if completion and completion.writing and residue.marks.writing.any():
        area = resized(residue.marks.writing, frame.shape)
        source = prepared.grey if "colour_darkened" in prepared.chosen else samples
        result = result.with_ink(result.image | strokes.within(area, source, result.image, completion.writing))
    if painted:
        result = painting.corrected(result, pixels.in_channel(samples, settings.channel), painted)
    residue = residue.after(result.image, painted)
    ground = residue.ground(completion, painted)
    shows_marks = bool(completion and not completion.last_word and (settings.for_a_book or settings.method.gives_grey))
    rating = doubt.rate(prepared, result, residue, ground, shows_marks, frame.flags) if settings.rated else None
    return PageResult(settings, frame, samples, prepared, result, ground, rating)


def cut(scan: np.ndarray, frame: Frame, backend: Backend) -> np.ndarray:
    """Sample the page from its scan, once."""
    if (own := frame.own_pixels(scan)) is not None:
        return host.upload(own)
    resident, rulings = backend.upload(pixels.to_8bit(scan)), backend.upload(frame.rulings())
    backend.wait()
    with device_queue.on_device(scan.size):
        samples = backend.download(backend.warp(resident, rulings, frame.shape[0]))
    return samples > 127 if scan.dtype == np.bool_ else samples


def _by_method(prepared: Prepared, settings: PageSettings, backend: Backend) -> MethodResult:
    resident = prepared.page.to(backend)
    backend.wait()
    with device_queue.on_device(resident.grey.size):
        result = settings.method.run(backend, resident, settings.params)
        made = {name: make() for name, make in result.stages.items() if settings.stages}
        stages = {name: each if isinstance(each, dict) else backend.download(each) for name, each in made.items()}
        belief = backend.download(result.belief) if settings.rated and result.belief is not None else None
        return replace(result, image=backend.download(result.image), belief=belief, stages=stages)


def _settled(prepared: Prepared, settings: PageSettings) -> MethodResult:
    assert prepared.settled is not None
    is_filter = settings.method.gives_grey and not settings.method.completion
    return MethodResult(~prepared.settled * np.uint8(255) if is_filter else prepared.settled)
