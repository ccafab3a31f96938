"""The comparison report: one HTML file that needs no network."""

import base64
import hashlib
import io
import json
import time
from collections.abc import Sequence
from importlib import resources
from string import Template
from typing import Any

import numpy as np
from PIL import Image

import gpubin
from gpubin import api
from gpubin.backends.interface import Backend
from gpubin.io import pixels, write
from gpubin.methods.base import Method
from gpubin.steps.page import Notes

VERSION = 1
MARKER = '<meta name="generator" content="gpubin compare">'
# Paper, missed ink, spurious ink, ink. Blue and orange stay apart for the colour-blind.
_OVERLAY = (255, 255, 255, 0, 110, 235, 235, 95, 0, 0, 0, 0)
_LONGEST_JPEG_SIDE = 65500


def compare_page(
    name: str, page: np.ndarray, truth: np.ndarray | None, methods: Sequence[Method], backend: Backend
) -> dict[str, Any]:
    height, width = page.shape[:2]
    results = [_result(method, backend, page, truth) for method in methods]
    return {"name": name, "width": width, "height": height, "image": _original(page), "results": results}


def _result(method: Method, backend: Backend, page: np.ndarray, truth: np.ndarray | None) -> dict[str, Any]:
    notes, started = Notes(), time.perf_counter()
    ink = api.apply(method, method.configure({}), backend, page, notes)
    result = {"method": method.name, "seconds": time.perf_counter() - started, "chosen": notes.chosen}
    result["image"] = _data_url("png", write.png(ink))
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
        result["overlay"] = _encoded(overlay, "png")
    return result


def _original(page: np.ndarray) -> str:
    image = Image.fromarray(pixels.to_8bit(page))
    return _encoded(image, "jpeg", quality=92) if max(image.size) <= _LONGEST_JPEG_SIDE else _encoded(image, "png")


def _encoded(image: Image.Image, kind: str, **options: Any) -> str:
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return _data_url(kind, buffer.getvalue())


def _data_url(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def render(pages: Sequence[dict[str, Any]], commands: dict[str, str], backend: str) -> str:
    """File names reach the page only as JSON, and the viewer shows them only as text."""
    data = {"version": VERSION, "gpubin": gpubin.__version__, "backend": backend, "commands": commands, "pages": pages}
    page, style, script = (
        resources.files(__name__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "style.css", "viewer.js")
    )
    return Template(page).substitute(
        marker=MARKER,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data).replace("<", "\\u003c"),
    )
