"""How a method is described to the registry."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from gpubin.backends.interface import Backend
from gpubin.methods.params import ignored, parse
from gpubin.prepare import Step
from gpubin.steps.page import MethodResult, Page


@dataclass(frozen=True)
class Completion:
    """`writing` is the strength with which pale writing is made ink, or 0 for none. A method that has the `last_word`
    gets only the pictures that the networks see."""

    writing: float = 0
    pictures: bool = True
    last_word: bool = False


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    params: type
    run: Callable[[Backend, Page, Any], MethodResult]
    # What it wants done to a page first, given its parameters.
    steps: Callable[[Any], Sequence[Step]]
    gives_grey: bool = False
    # What it gets back of the check's findings, given its parameters. A paper's method stays as it was published. One
    # that is completed always gives ink, of which the grey page is made.
    completion: Callable[[Any], Completion] | None = None
    # Peak memory on the host backends, with a margin; a batch refuses a page that would not fit.
    bytes_per_pixel: int = 60
    # Whether the host needs that memory on `cuda` too.
    host_bound: bool = False
    # The operations that it uses, beyond those that all methods may.
    operations: tuple[str, ...] = ()
    # The share of pixels in which two backends may differ.
    agreement: float = 0.0005

    def configure(self, given: Mapping[str, object]) -> Any:
        return parse(self.params, self.name, given)

    def configure_for_user(self, given: Mapping[str, object]) -> Any:
        params = self.configure(given)
        for warning in ignored(params, given):
            logging.getLogger("gpubin").warning(f"{self.name}: {warning}")
        return params

    def variants(self) -> list[dict[str, Any]]:
        """The defaults, then each other option of each choice."""
        choices = [(f, option) for f in fields(self.params) for option in f.metadata.get("options", ())]
        return [{}, *({f.name: option} for f, option in choices if option != f.default)]
