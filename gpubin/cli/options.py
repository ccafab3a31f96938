"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from gpubin import backends, methods
from gpubin.errors import InputError
from gpubin.io.pixels import CHANNELS


def naming(flag: str, names: Iterable[str], help: str, **settings: Any) -> Any:
    """An option whose values the shell can complete."""
    return typer.Option(flag, metavar="NAME", help=help, autocompletion=lambda: list(names), **settings)


def method_names(context: typer.Context) -> list[str]:
    return list(methods.BY_COMMAND.get(context.command.name or "", methods.BINARIZERS))


Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Scans, or folders of them.")]
MethodName = Annotated[
    str, typer.Option("--method", metavar="NAME", help="`gpubin methods` lists them.", autocompletion=method_names)
]
BackendName = Annotated[
    str, naming("--backend", backends.NAMES, "auto, cuda, cpu or numpy. auto obeys GPUBIN_BACKEND.")
]
Assignments = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A parameter of the method.")]
Invert = Annotated[bool, typer.Option("--invert", help="The scans are negatives: light writing on dark.")]
KeepBorder = Annotated[bool, typer.Option("--keep-border", help="Do not look for a dark border to remove.")]
Channel = Annotated[
    str, naming("--channel", CHANNELS, "grey, red, green or blue: the one in which the ink is darkest.")
]
Overwrite = Annotated[
    bool,
    typer.Option("--overwrite", help="Do everything again, and replace files that gpubin did not write."),
]


def one_of(flag: str, value: str, allowed: tuple[str, ...]) -> str:
    if value not in allowed:
        raise InputError(f"{flag} must be one of {', '.join(allowed)}, not '{value}'")
    return value


def parse_devices(text: str | None) -> list[int]:
    parts = [] if text in (None, "all") else [part.strip() for part in str(text).split(",")]
    if not all(part.isdecimal() for part in parts):
        raise InputError(f"--devices takes GPU numbers such as 0,1, not '{text}'")
    return list(dict.fromkeys(map(int, parts)))
