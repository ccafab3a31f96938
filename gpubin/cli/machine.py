"""`gpubin methods` and `gpubin doctor`."""

import dataclasses
import itertools
import platform
from importlib import metadata
from typing import Annotated

import typer

import gpubin
from gpubin import backends, methods
from gpubin.backends import threads
from gpubin.cli.options import value
from gpubin.cli.output import SOME_FAILED, say
from gpubin.methods.params import allowed, spelled

_PACKAGES = ("numpy", "scipy", "numba", "opencv", "pillow", "cupy", "cucim", "nvidia-cuda-nvrtc")


def list_methods() -> None:
    """List the methods and their parameters."""
    for command, table in methods.BY_COMMAND.items():
        print(f"For gpubin {command} (default: {methods.DEFAULT})\n")
        for method in table.values():
            print(f"{method.name}: {method.summary}")
            for field in dataclasses.fields(method.params):
                print(f"    {field.name}={spelled(field.default)}  [{allowed(field)}]  {field.metadata['about']}")
        print()


def doctor(
    megapixels: Annotated[float, value("N", "Of the large page that is repeated.", min=0.01, max=100)] = 6,
) -> None:
    """Report versions and devices, and check every operation and method against the numpy backend."""
    _print_machine()
    names, failures = ["cpu"] if backends.cuda_problem() else ["cpu", "cuda"], list[gpubin.Checked]()
    _print_row("check", "numpy ms", *(f"{name} {what}" for name in names for what in ("ms", "differs")))
    for name, group in itertools.groupby(gpubin.doctor(megapixels), lambda each: each.name):
        by_backend = {each.backend: each for each in group}
        reference = _cells(by_backend["numpy"])[0] if "numpy" in by_backend else ""
        _print_row(name, reference, *(cell for backend in names for cell in _cells(by_backend[backend])))
        failures += (each for each in by_backend.values() if each.problem)
    for failure in failures:
        say(f"error: {failure.name} on {failure.backend}: {failure.problem}")
    if failures:
        raise typer.Exit(SOME_FAILED)
    print(f"\nAll checks passed on {' and '.join(names)}.")


def _cells(checked: gpubin.Checked) -> tuple[str, str]:
    return (
        ("-", "error") if checked.seconds is None else (f"{1000 * checked.seconds:.1f}", f"{checked.differs or 0:.3%}")
    )


def _print_row(name: str, *cells: str) -> None:
    print(name.ljust(40), *(cell.rjust(12) for cell in cells), flush=True)


def _print_machine() -> None:
    print(f"gpubin {gpubin.__version__}, Python {platform.python_version()}, {platform.platform()}")
    installed = {f"{d.name} {d.version}" for d in metadata.distributions() if d.name.lower().startswith(_PACKAGES)}
    print(", ".join(sorted(installed)))
    print(f"cpu: {threads.cores()} cores")
    if problem := backends.cuda_problem():
        print(f"cuda: not available: {problem}\n")
        return
    from gpubin.backends.cuda import devices

    print(*(f"cuda: {description}" for description in devices.describe()), "", sep="\n")
