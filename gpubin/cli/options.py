"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from gpubin.errors import InputError

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Scans, or folders of them.")]
MethodName = Annotated[str, typer.Option("--method", metavar="NAME", help="`gpubin methods` lists them.")]
BackendName = Annotated[
    str,
    typer.Option("--backend", metavar="NAME", help="auto, cuda, cpu or numpy. auto obeys GPUBIN_BACKEND."),
]
Assignments = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A parameter of the method.")]
Invert = Annotated[bool, typer.Option("--invert", help="The ink is light on dark.")]
Channel = Annotated[
    str,
    typer.Option("--channel", metavar="NAME", help="grey, red, green or blue: the one in which the ink is darkest."),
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
