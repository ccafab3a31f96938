"""How a method is described to the registry."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from gpubin.backends.interface import Backend
from gpubin.methods.params import ignored, parse
from gpubin.prepare import Needs
from gpubin.steps.page import Drawn, Page


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    params: type
    run: Callable[[Backend, Page, Any], Drawn]
    needs: Callable[[Any], Needs]
    gives_grey: bool = False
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
