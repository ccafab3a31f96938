"""What every method is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from gpubin.backends.interface import Array, Backend


@dataclass(frozen=True)
class Page:
    """A page on the backend's device: 8-bit luminance, and R, G, B planes for a method that asks.

    `inside` masks out a dark border, where a guard has found one.
    """

    grey: Array
    colour: tuple[Array, ...] = ()
    inside: Array | None = None

    def within(self, mask: Array) -> Array:
        return mask if self.inside is None else mask & self.inside


@dataclass
class Notes:
    """What a method reports beside its result: the values it chose, and its stages if wanted."""

    keep_stages: bool = False
    chosen: dict[str, float] = field(default_factory=dict)
    stages: dict[str, Any] = field(default_factory=dict)

    def stage(self, name: str, make: Callable[[], Any]) -> None:
        """Keep `make()`: a mask, a grey image in 0-255, or a table as a dict of columns."""
        if self.keep_stages:
            self.stages[name] = make()


Run: TypeAlias = Callable[[Backend, Page, Any, Notes], Array]
