"""What every method is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpubin.backends.interface import Array, Backend


@dataclass(frozen=True)
class Page:
    """8-bit luminance, and R, G, B planes for a method that asks.

    `inside` masks out a dark border, and `panels`, at half size, the dark areas that were spared for their light
    writing. With `keep_border`, the user says that the scan's edge is no bed. `resized` is the page at the size that
    suits its writing, for a method that wants both.
    """

    grey: Array
    colour: tuple[Array, ...] = ()
    inside: Array | None = None
    panels: Array | None = None
    keep_border: bool = False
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
class MethodResult:
    """`image` is a mask of ink, or a grey page. `chosen` has the values that the method chose.

    Each of `stages` is a function that makes a mask, a grey image, or a table as a dict of columns. A network also
    gives its `belief` in ink as a byte for each pixel, and on the host its belief in `pictures` for coarse cells.
    """

    image: Array
    chosen: Mapping[str, float] = field(default_factory=dict)
    stages: Mapping[str, Any] = field(default_factory=dict)
    belief: Array | None = None
    pictures: np.ndarray | None = None

    def with_ink(self, ink: np.ndarray) -> "MethodResult":
        """Replace the ink, on the host. Where this ink differs, it is believed in full."""
        belief = None if self.belief is None else np.where(ink == self.image, self.belief, ink * np.uint8(255))
        return replace(self, image=ink, belief=belief)
