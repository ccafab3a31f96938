"""What every method is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.steps.cells import Cells


@dataclass(frozen=True)
class Page:
    """8-bit luminance, and R, G, B planes for a method that asks.

    `inside` masks out a dark border, and `panels`, at half size, the dark areas that were spared for their light
    writing. With `keep_border`, the user says that the scan's edge is no bed. `pictures` is on the host, at any size:
    the chance of one, as the whole scan looks from afar. `resized` is the page at the size that suits its writing, for
    a method that wants both.
    """

    grey: Array
    colour: tuple[Array, ...] = ()
    inside: Array | None = None
    panels: Array | None = None
    keep_border: bool = False
    pictures: np.ndarray | None = None
    resized: "Page | None" = None

    def within(self, mask: Array) -> Array:
        return mask if self.inside is None else mask & self.inside

    def to(self, backend: Backend) -> "Page":
        inside, panels = (None if mask is None else backend.upload(mask) for mask in (self.inside, self.panels))
        colour, resized = tuple(map(backend.upload, self.colour)), self.resized and self.resized.to(backend)
        return replace(
            self, grey=backend.upload(self.grey), colour=colour, inside=inside, panels=panels, resized=resized
        )


@dataclass(frozen=True)
class Drawn:
    """`image` is a mask of ink, or a grey page. `belief` has a network's byte for each pixel.

    `chosen` has the values that the method chose. Each of `stages` is a function that makes a mask, a grey image, or a
    table as a dict of columns. The pipeline puts those in their place, if the user asks for them.
    """

    image: Array
    chosen: Mapping[str, float] = field(default_factory=dict)
    stages: Mapping[str, Any] = field(default_factory=dict)
    belief: Array | None = None
    pictures: Cells | None = None
