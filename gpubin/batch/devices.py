"""Which backend and which GPUs a run uses."""

import hashlib
import logging
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from gpubin import backends, methods
from gpubin.backends import kernel_source
from gpubin.errors import InputError

_CHECK_SECONDS = 600


class Devices(NamedTuple):
    """The backend's name; and if it is `cuda`, each GPU with whether it allows only one process."""

    backend: str
    exclusive: dict[int, bool]
    insists: bool = False


def choose(backend: str, names: Iterable[str], wanted: Sequence[int] = ()) -> Devices:
    """Choose the devices for the methods with these names. `auto` takes only the GPUs that pass a self-check."""
    asked = backends.requested(backend)
    if wanted and asked not in ("auto", "cuda"):
        raise InputError(f"--devices names GPUs, but the backend is {asked}")
    # Without trying a kernel, which would make a context in this process.
    name = backends.resolve("cuda" if wanted else asked, try_a_kernel=False)
    if name != "cuda":
        return Devices(name, {})
    from gpubin.backends.cuda import devices

    present = devices.describe()
    if missing := [index for index in wanted if index >= len(present)]:
        raise InputError(f"--devices: there is no GPU {missing[0]}; they are numbered 0 to {len(present) - 1}")
    operations = sorted({operation for name in names for operation in methods.operations_of(name)})
    candidates = wanted or range(len(present))
    usable = [index for index in candidates if asked == "cuda" or _passes(index, present[index], operations)]
    if not usable:
        logging.getLogger("gpubin").warning("no GPU passed its self-check, so the CPU is used")
    return Devices(
        "cuda" if usable else "cpu", {index: devices.is_exclusive(index) for index in usable}, asked == "cuda"
    )


def _passes(index: int, description: str, operations: list[str]) -> bool:
    """Run the self-check in a process of its own, which a bad driver may crash.

    A pass is remembered; a failure is not.
    """
    import cupy

    kernels = [kernel_source.read(path.stem) for path in sorted(kernel_source.FOLDER.glob("*.cu"))]
    identity = hashlib.sha256(repr((cupy.__version__, description, operations, kernels)).encode()).hexdigest()[:16]
    passed = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gpubin" / f"device-{identity}"
    if passed.exists():
        return True
    log = logging.getLogger("gpubin")
    log.info(f"compiling kernels and checking GPU {index}; later runs skip this")
    command = [sys.executable, "-m", "gpubin.selfcheck", str(index), *operations]
    try:
        check = subprocess.run(command, capture_output=True, text=True, timeout=_CHECK_SECONDS)
        problem = check.returncode and (check.stderr.strip().splitlines() or ["it crashed"])[-1]
    except subprocess.TimeoutExpired:
        problem = "it hung"
    if problem:
        log.warning(f"GPU {index} failed its self-check ({problem}); `gpubin doctor` says more")
        return False
    try:
        passed.parent.mkdir(parents=True, exist_ok=True)
        passed.write_text(description)
    except OSError as error:
        log.info(f"cannot remember the self-check: {error}")
    return True
