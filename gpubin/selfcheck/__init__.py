"""A backend compared with `numpy`, operation by operation and method by method."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpubin import methods, pipeline
from gpubin.backends import numpy as reference
from gpubin.backends.interface import Backend
from gpubin.methods.base import Method
from gpubin.sample import degraded_page
from gpubin.selfcheck.operations import CASES, Case, Inputs, OnHost
from gpubin.steps.planes import to_grey


@dataclass(frozen=True)
class Check:
    """`run` gives host arrays, of which at most `share` of the values may be off by more than `tolerance`."""

    name: str
    run: Callable[[Backend], list[np.ndarray]]
    tolerance: float
    share: float

    def share_off(self, found: list[np.ndarray], expected: list[np.ndarray]) -> float:
        worst = 0.0
        for ours, theirs in zip(found, expected, strict=True):
            if (ours.shape, ours.dtype) != (theirs.shape, theirs.dtype):
                return 1.0
            if np.array_equal(ours, theirs):
                continue
            relative = self.tolerance if ours.dtype.kind == "f" else 0
            off = ~np.isclose(ours.astype(np.float64), theirs, rtol=relative, atol=self.tolerance)
            worst = max(worst, float(off.sum() / max(off.size, 1)))
        return worst

    def timed(self, backend: Backend) -> tuple[list[np.ndarray], float]:
        """The result and the seconds of a warm run, transfers included."""
        if backend is not reference:
            self.run(backend)
        started = time.perf_counter()
        return self.run(backend), time.perf_counter() - started


def operation_check(case: Case, inputs: Inputs) -> Check:
    def run(backend: Backend) -> list[np.ndarray]:
        given = case.arguments(inputs)
        sent = {i: backend.upload(value.copy()) for i, value in enumerate(given) if isinstance(value, np.ndarray)}
        arguments = (value.array if isinstance(value, OnHost) else sent.get(i, value) for i, value in enumerate(given))
        result = getattr(backend, case.operation)(*arguments)
        results = result if isinstance(result, tuple) else () if result is None else (result,)
        # Arguments count as results: some operations work in place, and the others must not.
        return [a if isinstance(a, np.ndarray) else backend.download(a) for a in (*results, *sent.values())]

    return Check(case.name, run, case.tolerance, case.share)


def method_check(method: Method, given: dict[str, Any], page: np.ndarray) -> Check:
    def run(backend: Backend) -> list[np.ndarray]:
        return [
            pipeline.process(page, pipeline.PageSettings(method, method.configure(given), rated=False), backend)[
                None
            ].image
        ]

    words = [
        "enhance" if method.gives_grey else "run",
        method.name,
        *(f"{key}={value}" for key, value in given.items()),
    ]
    # Grey results may round the other way.
    return Check(" ".join(words), run, 1 if method.gives_grey else 0, method.agreement)


def sample_page() -> np.ndarray:
    """RGB, of a shape that fits no tile."""
    return degraded_page()[0][130:281, 520:753]


def large_page(megapixels: float) -> np.ndarray:
    page = degraded_page()[0]
    side = int(1000 * megapixels**0.5) | 1
    return np.pad(
        page[:side, :side], [(0, max(side - have, 0)) for have in page.shape[:2]] + [(0, 0)], mode="symmetric"
    )


def operation_checks(page: np.ndarray) -> list[Check]:
    inputs = Inputs(to_grey(page))
    return [operation_check(case, inputs) for case in CASES]


def method_checks(page: np.ndarray) -> list[Check]:
    every = [method for table in methods.BY_COMMAND.values() for method in table.values()]
    return [method_check(method, given, page) for method in every for given in method.variants()]


def passes(check: Check, backend: Backend) -> bool:
    return check.share_off(check.run(backend), check.run(reference)) <= check.share
