"""What every method is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from gpubin.backends.interface import Array, Backend

# The value of `Notes.belief` at which ink and paper are as likely.
EVEN_BELIEF = 128


@dataclass(frozen=True)
class Page:
    """A page on the backend's device: 8-bit luminance, and R, G, B planes for a method that asks.

    `inside` masks out a dark border, where a guard has found one. `panels` masks, at half size, the dark areas
    that it spared for their light writing. `keep_border` tells the guards not to look.
    """

    grey: Array
    colour: tuple[Array, ...] = ()
    inside: Array | None = None
    panels: Array | None = None
    keep_border: bool = False
    # Not passed on by `replace`, which may change the page.
    _counts: list[np.ndarray] = field(default_factory=list, init=False, compare=False)

    def counts(self, backend: Backend) -> np.ndarray:
        """The histogram of `grey`, which several guards want."""
        if not self._counts:
            self._counts.append(backend.histogram(self.grey, 256))
        return self._counts[0]

    def within(self, mask: Array) -> Array:
        return mask if self.inside is None else mask & self.inside


@dataclass
class Notes:
    """What a method reports beside its result: the values it chose, and its stages if wanted."""

    keep_stages: bool = False
    assess: bool = False
    assessment: Any = None
    chosen: dict[str, float] = field(default_factory=dict)
    stages: dict[str, Any] = field(default_factory=dict)
    # What the guards found: the share of the page that they took for border, the rest, and whether it is a negative.
    border: float = 0.0
    inside: Array | None = None
    negative: bool = False
    # From `auto`: its belief in ink, on the device; and on the host, a mask of the cells with pictures, and their side.
    belief: Array | None = None
    pictures: tuple[np.ndarray, int] | None = None
    only_pictures: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def has_pictures(self) -> bool:
        return self.pictures is not None and bool(self.pictures[0].any())

    def start_again(self, chosen: dict[str, float]) -> None:
        """Forget all that was found, but for these values."""
        vars(self).update(vars(Notes(self.keep_stages, self.assess, chosen=chosen)))

    def stage(self, name: str, make: Callable[[], Any]) -> None:
        """Keep `make()`: a mask, a grey image in 0-255, or a table as a dict of columns."""
        if self.keep_stages:
            self.stages[name] = make()


Run: TypeAlias = Callable[[Backend, Page, Any, Notes], Array]
