"""What every method is given, and how it is described."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

from gpubin.backends.interface import Array, Backend
from gpubin.methods.params import parse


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


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    params: type
    run: Run
    uses_colour: Callable[[Any], bool] = lambda params: False
    gives_grey: bool = False
    # Peak memory on the host backends, with a margin; a batch refuses a page that would not fit.
    bytes_per_pixel: int = 60
    # Whether the host needs that memory on `cuda` too.
    host_bound: bool = False
    # The share of pixels in which two backends may differ.
    agreement: float = 0.0005

    def configure(self, given: Mapping[str, object]) -> Any:
        return parse(self.params, self.name, given)

    def variants(self) -> list[dict[str, Any]]:
        """The defaults, then each other option of each choice."""
        choices = [(f, option) for f in fields(self.params) for option in f.metadata.get("options", ())]
        return [{}, *({f.name: option} for f, option in choices if option != f.default)]
