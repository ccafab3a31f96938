"""The comparison report: several methods on a few pages."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from gpubin import api
from gpubin.backends.interface import Backend
from gpubin.methods.base import Method
from gpubin.report import html
from gpubin.steps.page import Notes

VERSION, COMMAND = 1, "compare"
# Paper, missed ink, spurious ink, ink. Blue and orange stay apart for the colour-blind.
_OVERLAY = (255, 255, 255, 0, 110, 235, 235, 95, 0, 0, 0, 0)
Configured = tuple[Method, Any]


def compare_page(
    name: str,
    page: np.ndarray,
    truth: np.ndarray | None,
    methods: Sequence[Configured],
    backend: Backend,
    keep_border: bool,
) -> dict[str, Any]:
    height, width = page.shape[:2]
    results = [_result(method, backend, page, truth, keep_border) for method in methods]
    return {"name": name, "width": width, "height": height, "image": html.scan_url(page), "results": results}


def _result(
    configured: Configured, backend: Backend, page: np.ndarray, truth: np.ndarray | None, keep_border: bool
) -> dict[str, Any]:
    method, params = configured
    notes, started = Notes(), time.perf_counter()
    ink = api.apply(method, params, backend, page, notes, keep_border)
    result = {"method": method.name, "seconds": time.perf_counter() - started, "chosen": notes.chosen}
    result["image"] = html.result_url(ink)
    if truth is not None:
        scores = api.evaluate(ink, truth)
        result["scores"] = {
            "F": scores.f_measure,
            "precision": scores.precision,
            "recall": scores.recall,
            "DRD": scores.drd,
        }
        overlay = Image.fromarray(ink * np.uint8(2) + truth)
        overlay.putpalette(_OVERLAY)
        result["overlay"] = html.image_url(overlay, "png")
    return result


def render(pages: Sequence[dict[str, Any]], commands: dict[str, str], backend: str) -> str:
    return html.render(
        "comparison", COMMAND, {"version": VERSION, "backend": backend, "commands": commands, "pages": pages}
    )
