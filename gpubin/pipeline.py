"""One page's way: read, prepare, method, rate. Each step gives a frozen value, and none is run again."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpubin import backends, painting, rating
from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.io import pixels
from gpubin.methods.base import Method
from gpubin.prepare import Findings, border, framing, prepare, scale
from gpubin.steps.page import Drawn

NEGATIVE = "the page looks like a negative, with light writing on dark; --invert swaps the two"


@dataclass(frozen=True)
class Settings:
    method: Method
    params: Any
    keep_border: bool = False
    framed: framing.Framing = field(default_factory=framing.Framing)
    marks: tuple[painting.Mark, ...] = ()
    rated: bool = True
    stages: bool = False


@dataclass(frozen=True)
class Done:
    """`samples` are the page as it was cut from its scan. Arrays are where the scan was, but stages are on the host."""

    frame: framing.Frame
    samples: Array
    findings: Findings
    drawn: Drawn
    rating: rating.Rating | None

    @property
    def negative(self) -> bool:
        """Whether it is one that was not turned round."""
        return self.findings.negative and "inverted" not in self.findings.chosen


def process(image: Any, settings: Settings, backend: Backend) -> list[Done]:
    """One page, or two from a spread. Only resampling and the method need the device. The other steps stay with the
    samples, which in a batch are on the host; so they run on all cores, beside the device."""
    scan = pixels.samples_of(image)
    home = backends.beside(backend, scan)
    scan = home.upload(scan)
    return [_page(scan, frame, settings, backend, home) for frame in framing.frames(home, scan, settings.framed)]


def _page(scan: Array, frame: framing.Frame, settings: Settings, backend: Backend, home: Backend) -> Done:
    samples = cut(scan, frame, backend, home)
    needs = settings.method.needs(settings.params)
    findings = prepare(home, samples, needs, settings.keep_border, frame.on_the_scan(scan.shape))
    drawn = _by_method(findings, settings, backend, home) if findings.settled is None else _settled(findings, settings)
    drawn = scale.at_full_size(home, drawn, findings.page.grey, findings.grey)
    drawn = border.cleared(home, drawn, findings.inside)
    if settings.marks:
        drawn = painting.painted(home, drawn, findings.grey, settings.marks, frame)
    drawn = replace(drawn, chosen={**frame.chosen, **findings.chosen, **drawn.chosen})
    rated = rating.rate(home, findings, drawn, frame.flags) if settings.rated else None
    return Done(frame, samples, findings, drawn, rated)


def cut(scan: Array, frame: framing.Frame, backend: Backend, home: Backend) -> Array:
    if window := frame.window(scan.shape):
        return home.upload(scan[window])
    resident = backend.upload(scan)
    backend.wait()
    with turns.on_device(scan.size):
        return home.upload(framing.resampled(backend, resident, frame))


def _by_method(findings: Findings, settings: Settings, backend: Backend, home: Backend) -> Drawn:
    page = findings.page.to(backend)
    backend.wait()
    with turns.on_device(page.grey.size):
        drawn = settings.method.run(backend, page, settings.params)
        made = {name: make() for name, make in drawn.stages.items() if settings.stages}
        stages = {name: each if isinstance(each, dict) else backend.download(each) for name, each in made.items()}
        belief = home.upload(drawn.belief) if settings.rated and drawn.belief is not None else None
        return replace(drawn, image=home.upload(drawn.image), belief=belief, stages=stages)


def _settled(findings: Findings, settings: Settings) -> Drawn:
    ink: Array = findings.settled
    return Drawn((~ink).view(np.uint8) * np.uint8(255) if settings.method.gives_grey else ink)
