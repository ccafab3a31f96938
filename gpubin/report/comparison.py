"""The comparison report: several results of a few pages, side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from PIL import Image

from gpubin.metrics import score
from gpubin.report import html

VERSION = 1
# Paper, missed ink, spurious ink, ink. Blue and orange stay apart for the colour-blind.
_OVERLAY = (255, 255, 255, 0, 110, 235, 235, 95, 0, 0, 0, 0)
Json = dict[str, Any]


def page_of(name: str, samples: np.ndarray, results: Sequence[Json]) -> Json:
    return {
        "name": name,
        "width": samples.shape[1],
        "height": len(samples),
        "image": html.scan_url(samples),
        "results": results,
    }


def against(truth: np.ndarray, ink: np.ndarray) -> Json:
    """What a result's panel shows beside it, where its truth is known."""
    scores, overlay = score(ink, truth, None), Image.fromarray(ink * np.uint8(2) + truth)
    overlay.putpalette(_OVERLAY)
    figures = {"F": scores.f_measure, "precision": scores.precision, "recall": scores.recall, "DRD": scores.drd}
    return {"scores": figures, "overlay": html.image_url(overlay)}


def render(command: str, pages: Sequence[Json], commands: Mapping[str, str] | None = None, backend: str = "") -> str:
    """`commands` has, for each panel, the one that gives its results."""
    return html.render(
        "comparison", command, {"version": VERSION, "backend": backend, "commands": commands, "pages": pages}
    )
