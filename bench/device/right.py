"""Every operation and method against the `cpu` backend: again and again, and from several threads at once."""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bench.device.setup import Setup
from gpubin import backends, methods, selfcheck
from gpubin.backends import device_queue, threads
from gpubin.selfcheck.operations import CASES, Inputs
from gpubin.steps.planes import to_grey

_REPEATS = 20
_THREADS = 4
# The largest is more than one of the network's tiles. Howe's cut is the host's, so it gets no such page.
_FOR_OPERATIONS = 3
_FOR_VARIANTS = 1
_LARGEST = 30
# A check that is slower than this is repeated less often, and the report says so.
_SECONDS_A_CHECK = 12


def _checks(setup: Setup) -> Iterator[tuple[float, Callable[[], selfcheck.Check]]]:
    """The most wanted first. Each is made only by the process that runs it."""
    page = functools.cache(setup.page)
    inputs = functools.cache(lambda: Inputs(to_grey(page(_FOR_OPERATIONS)), backends.select("cpu")))
    every = [method for table in methods.BY_COMMAND.values() for method in table.values()]

    def of_method(method: methods.Method, given: dict, size: float) -> tuple[float, Callable[[], selfcheck.Check]]:
        return size, lambda: selfcheck.method_check(method, given, page(size))

    first, few = [methods.find("fair"), methods.find("auto")], slice(2 if setup.rehearsal else None)
    yield from (of_method(method, {}, _LARGEST) for method in first)
    yield from ((_FOR_OPERATIONS, lambda case=case: selfcheck.operation_check(case, inputs())) for case in CASES)
    yield from [of_method(method, given, _FOR_VARIANTS) for method in every for given in method.variants()][few]
    yield from [of_method(each, {}, _LARGEST) for each in every if each not in first and not each.host_bound][few]


def run(setup: Setup, shard: int, shards: int) -> int:
    from gpubin.backends.cuda import devices

    cuda, card, failures = backends.select("cuda"), devices.opened(0, shards), 0
    if isinstance(card, str):
        sys.exit(card)
    if shard == 0:
        setup.say("\n".join(devices.describe()))
        setup.table("Right", "check", "megapixels", "differs from the CPU", "allowed", "runs", "not as the first", "")

    def beside_others(check: selfcheck.Check) -> list[np.ndarray]:
        with device_queue.sharing(card):
            return check.run(cuda)

    with ThreadPoolExecutor(_THREADS) as pool, threads.limited_to(max(threads.cores() // shards, 1)):
        for megapixels, make in list(_checks(setup))[shard::shards]:
            check = make()
            expected, first = check.run(backends.select("cpu")), check.run(cuda)
            worst, runs, varied, started = check.share_off(first, expected), 0, 0, time.monotonic()
            while runs < (1 if setup.rehearsal else _REPEATS) and time.monotonic() - started < _SECONDS_A_CHECK:
                for again in (
                    check.run(cuda),
                    *pool.map(beside_others, [check] * (2 if setup.rehearsal else _THREADS)),
                ):
                    runs += 1
                    if not all(map(np.array_equal, again, first)):
                        worst, varied = max(worst, check.share_off(again, expected)), varied + 1
            failures += worst > check.share
            verdict = "FAILED" if worst > check.share else "varies" if varied else "ok"
            setup.row(
                check.name,
                "tiny" if setup.rehearsal else megapixels,
                f"{worst:.1e}",
                check.share,
                runs,
                varied,
                verdict,
            )
            devices.release_memory()
    return int(failures > 0)
