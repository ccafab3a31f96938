"""`gpubin doctor`."""

import itertools
import platform
from importlib import metadata
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gpubin
from gpubin import backends, methods
from gpubin.backends import threads
from gpubin.cli.output import SOME_FAILED, say

if TYPE_CHECKING:
    from gpubin.selfcheck import Check

_REPEATS = {"cpu": 1, "cuda": 10}
_PACKAGES = ("numpy", "scipy", "numba", "opencv", "pillow", "cupy", "cucim", "nvidia-cuda-nvrtc")


def doctor(
    megapixels: Annotated[float, typer.Option(min=0.01, max=100, help="Of the large page that is repeated.")] = 6,
) -> None:
    """Report versions and devices, and check every operation and method against the numpy backend."""
    from gpubin import selfcheck

    _print_machine()
    names = ["cpu"] if backends.cuda_problem() else ["cpu", "cuda"]
    print()
    _print_row("check", "numpy ms", *(f"{name} {what}" for name in names for what in ("ms", "differs")))
    failures, page = list[str](), selfcheck.sample_page()
    for check in selfcheck.operation_checks(page) + selfcheck.method_checks(page):
        expected, seconds = check.timed(backends.select("numpy"))
        cells = (cell for name in names for cell in _compared(check, name, expected, 1, failures))
        _print_row(check.name, f"{1000 * seconds:.1f}", *cells)
    # Only a page that fills the device can show a race. It is too large for `numpy`, so `cpu` is the reference.
    large = selfcheck.large_page(megapixels)
    for check in (selfcheck.method_check(methods.find(name), {}, large) for name in ("fair", "auto")):
        expected = check.run(backends.select("cpu"))
        cells = (cell for name in names for cell in _compared(check, name, expected, _REPEATS[name], failures))
        _print_row(f"{check.name}, large, again and again", "", *cells)
    for failure in failures:
        say(f"error: {failure}")
    if failures:
        raise typer.Exit(SOME_FAILED)
    print(f"\nAll checks passed on {' and '.join(names)}.")


def _compared(check: "Check", name: str, expected: list[Any], repeats: int, failures: list[str]) -> list[str]:
    """Its time and its worst difference on that backend."""
    try:
        found, seconds = check.timed(backends.select(name))
        others = (check.run(backends.select(name)) for _ in range(repeats - 1))
        share = max(check.share_off(each, expected) for each in itertools.chain([found], others))
    except Exception as error:  # A broken driver can raise anything, and finding that out is the job.
        failures.append(f"{check.name} on {name}: {type(error).__name__}: {error}")
        return ["-", "error"]
    if share > check.share:
        failures.append(f"{check.name} on {name}: {share:.3%} of values differ from the reference")
    return [f"{1000 * seconds:.1f}", f"{share:.3%}"]


def _print_row(name: str, *cells: str) -> None:
    print(name.ljust(40), *(cell.rjust(12) for cell in cells), flush=True)


def _print_machine() -> None:
    print(f"gpubin {gpubin.__version__}, Python {platform.python_version()}, {platform.platform()}")
    installed = {f"{d.name} {d.version}" for d in metadata.distributions() if d.name.lower().startswith(_PACKAGES)}
    print(", ".join(sorted(installed)))
    print(f"cpu: {threads.cores()} cores")
    if problem := backends.cuda_problem():
        print(f"cuda: not available: {problem}")
    else:
        from gpubin.backends.cuda import devices

        for description in devices.describe():
            print(f"cuda: {description}")
