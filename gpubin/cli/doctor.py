"""`gpubin doctor`."""

import platform
from importlib import metadata

import typer

import gpubin
from gpubin import backends
from gpubin.backends import threads
from gpubin.cli.output import SOME_FAILED, print_table, say

_PACKAGES = ("numpy", "scipy", "numba", "opencv", "pillow", "cupy", "cucim", "nvidia-cuda-nvrtc")


def doctor() -> None:
    """Report versions and devices, and check every operation and method against the numpy backend."""
    from gpubin import selfcheck

    _print_machine()
    names = ["cpu"] if backends.cuda_problem() else ["cpu", "cuda"]
    rows = [["check", "numpy ms", *(f"{name} {what}" for name in names for what in ("ms", "differs"))]]
    failures = []
    page = selfcheck.sample_page()
    for check in selfcheck.operation_checks(page) + selfcheck.method_checks(page):
        expected, seconds = check.timed(backends.select("numpy"))
        rows.append([check.name, f"{1000 * seconds:.1f}"])
        for name in names:
            try:
                found, seconds = check.timed(backends.select(name))
            except Exception as error:  # A broken driver can raise anything, and finding that out is the job.
                failures.append(f"{check.name} on {name}: {type(error).__name__}: {error}")
                rows[-1] += ["-", "error"]
                continue
            share = check.share_off(found, expected)
            rows[-1] += [f"{1000 * seconds:.1f}", f"{share:.3%}"]
            if share > check.share:
                failures.append(f"{check.name} on {name}: {share:.3%} of values differ from numpy's")
    print()
    print_table(rows)
    for failure in failures:
        say(f"error: {failure}")
    if failures:
        raise typer.Exit(SOME_FAILED)
    print(f"\nAll checks passed on {' and '.join(names)}.")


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
