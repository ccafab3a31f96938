"""Options that several commands share, and the panels that group them in the help."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from gpubin import backends, methods
from gpubin.errors import InputError
from gpubin.io.pixels import CHANNELS

BOOK = "The book"
FRAMING = "Framing"
CLEANING = "Cleaning"
RUNNING = "Running again"
MACHINE = "The machine"


def flag(name: str, help: str, panel: str | None = None) -> Any:
    return typer.Option(name, help=help, rich_help_panel=panel)


def value(metavar: str, help: str, panel: str | None = None, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel, **settings)


def naming(option: str, names: Iterable[str], help: str, panel: str | None = None, **settings: Any) -> Any:
    """An option whose values the shell can complete."""
    return value("NAME", help, panel, option, autocompletion=lambda: list(names), **settings)


def method_names(context: typer.Context) -> list[str]:
    return list(methods.BY_COMMAND.get(context.command.name or "", methods.BINARIZERS))


Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT", help="Scans, or folders of them.")]
MethodName = Annotated[
    str, value("NAME", "`gpubin methods` lists them.", CLEANING, "--method", autocompletion=method_names)
]
BackendName = Annotated[
    str, naming("--backend", backends.NAMES, "auto, cuda, cpu or numpy. auto obeys GPUBIN_BACKEND.", MACHINE)
]
Invert = Annotated[bool, flag("--invert", "The scans are negatives: light writing on dark.", CLEANING)]
KeepBorder = Annotated[bool, flag("--keep-border", "Do not look for a dark border to remove.", CLEANING)]
Channel = Annotated[
    str, naming("--channel", CHANNELS, "grey, red, green or blue: the one in which the ink is darkest.", CLEANING)
]


def parse_devices(text: str | None) -> list[int]:
    parts = [] if text in (None, "all") else [part.strip() for part in str(text).split(",")]
    if not all(part.isdecimal() for part in parts):
        raise InputError(f"--devices takes GPU numbers such as 0,1, not '{text}'")
    return list(dict.fromkeys(map(int, parts)))
