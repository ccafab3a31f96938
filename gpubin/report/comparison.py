"""The comparison report: several methods on a few pages."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from PIL import Image

from gpubin import api, pipeline
from gpubin.backends.interface import Backend
from gpubin.methods.base import Method
from gpubin.report import html

VERSION, COMMAND = 1, "compare"
# Paper, missed ink, spurious ink, ink. Blue and orange stay apart for the colour-blind.
_OVERLAY = (255, 255, 255, 0, 110, 235, 235, 95, 0, 0, 0, 0)
Configured = tuple[Method, Any]


def compare_page(
    name: str,
    page: np.ndarray,
    truth: np.ndarray | None,
    methods: Mapping[str, Configured],
    backend: Backend,
    keep_border: bool,
) -> dict[str, Any]:
    height, width = page.shape[:2]
    results = [_result(*method, backend, page, truth, keep_border) for method in methods.items()]
    return {"name": name, "width": width, "height": height, "image": html.scan_url(page), "results": results}


def _result(
    name: str, configured: Configured, backend: Backend, page: np.ndarray, truth: np.ndarray | None, keep_border: bool
) -> dict[str, Any]:
    method, params = configured
    started = time.perf_counter()
    drawn = pipeline.process(page, pipeline.Settings(method, params, keep_border, rated=False), backend)[0].drawn
    ink, result = drawn.image, {"method": name, "seconds": time.perf_counter() - started, "chosen": drawn.chosen}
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
