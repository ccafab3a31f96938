"""The public functions that tell what this installation can do."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpubin import backends, methods
from gpubin.errors import InputError

if TYPE_CHECKING:
    from gpubin.selfcheck import Check

# Only many repeats can show a race.
_REPEATS = {"cpu": 1, "cuda": 10}


class Checked(NamedTuple):
    """One operation or method on one backend: its `seconds`, the share of its values that `differs` from the reference,
    and the `problem`, if it has failed."""

    name: str
    backend: str
    seconds: float | None
    differs: float | None = None
    problem: str | None = None


def list_methods(grey: bool = False) -> dict[str, dict[str, Any]]:
    """The methods that binarize, or those that enhance in `grey`, each with its parameters' defaults."""
    table = methods.ENHANCERS if grey else methods.BINARIZERS
    return {name: dataclasses.asdict(method.params()) for name, method in table.items()}


def doctor(megapixels: float = 6) -> Iterator[Checked]:
    """Check every operation and method against the `numpy` backend, and two of them on a page of so many
    `megapixels`."""
    from gpubin import selfcheck

    if not 0.01 <= megapixels <= 100:
        raise InputError("the large page must have from 0.01 to 100 megapixels")
    names, page = ["cpu"] if backends.cuda_problem() else ["cpu", "cuda"], selfcheck.sample_page()
    for check in selfcheck.operation_checks(page) + selfcheck.method_checks(page):
        expected, seconds = check.timed(backends.select("numpy"))
        yield Checked(check.name, "numpy", seconds)
        yield from (_compared(check, name, expected, 1) for name in names)
    # Only a page that fills the device can show a race. It is too large for `numpy`, so `cpu` is the reference.
    large = selfcheck.large_page(megapixels)
    for check in (selfcheck.method_check(methods.find(name), {}, large) for name in ("fair", "auto")):
        expected, check = (
            check.run(backends.select("cpu")),
            dataclasses.replace(check, name=f"{check.name}, large, again and again"),
        )
        yield from (_compared(check, name, expected, _REPEATS[name]) for name in names)


def _compared(check: "Check", backend: str, expected: list[Any], repeats: int) -> Checked:
    try:
        found, seconds = check.timed(backends.select(backend))
        others = (check.run(backends.select(backend)) for _ in range(repeats - 1))
        share = max(check.share_off(each, expected) for each in itertools.chain([found], others))
    except Exception as error:  # A broken driver can raise anything, and finding that out is the job.
        return Checked(check.name, backend, None, None, f"{type(error).__name__}: {error}")
    problem = f"{share:.3%} of values differ from the reference" if share > check.share else None
    return Checked(check.name, backend, seconds, share, problem)
