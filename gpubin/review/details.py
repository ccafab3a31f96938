"""What the report shows of the most doubtful pages: thumbnails; and for the worst, the pixels and alternatives."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from gpubin import api, backends
from gpubin.backends import threads
from gpubin.batch.recipe import Recipe
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.methods.params import spelled
from gpubin.report import html
from gpubin.review import picks
from gpubin.review.pages import Reviewed
from gpubin.steps import doubt
from gpubin.steps.page import Notes

_THUMBNAIL = (300, 420)
# How many pages get each, unless the user says; fewer where they are so large that the report would be slow.
THUMBNAILS, CLOSE_LOOKS = 120, 12
_THUMBNAIL_PIXELS, _CLOSE_LOOK_PIXELS = 350e6, 36e6
_ALTERNATIVES, _THUMBNAILS_AT_ONCE = 4, 4
_BY_COMMAND: dict[str, tuple[tuple[str, dict[str, Any]], ...]] = {
    "run": (
        ("auto", {}),
        ("auto", {"sensitivity": 0.8}),
        ("auto", {"sensitivity": 0.2}),
        ("fair", {}),
        ("sauvola", {}),
    ),
    "enhance": (("auto", {}), ("auto", {"sensitivity": 0.8}), ("auto", {"sensitivity": 0.2}), ("flatten", {})),
}


def of(
    folder: Path, pages: list[Reviewed], thumbnails: int | None, close_looks: int | None, backend: str
) -> list[dict[str, Any]]:
    """For the first of `pages`."""
    close = _affordable(pages[:CLOSE_LOOKS], _CLOSE_LOOK_PIXELS) if close_looks is None else close_looks
    small = _affordable(pages[:THUMBNAILS], _THUMBNAIL_PIXELS) if thumbnails is None else thumbnails
    # Memory must not grow with the cores. A method spreads one page over all of them by itself.
    looked_at = [_details(folder, page, backend) for page in pages[:close]]
    with threads.limited_to(min(threads.available(), _THUMBNAILS_AT_ONCE)):
        return looked_at + threads.each(lambda page: _details(folder, page, None), pages[close:small])


def _affordable(pages: list[Reviewed], budget: float) -> int:
    sizes = np.cumsum([page.facts["width"] * page.facts["height"] for page in pages])
    return max(int((sizes <= budget).sum()), 1)


def _details(folder: Path, page: Reviewed, backend: str | None) -> dict[str, Any]:
    details: dict[str, Any] = {key: page.facts.get(key) for key in ("width", "height", "marks")}
    details |= {"thumbnails": {}, "note": page.note}
    try:
        result = page.result(folder)
        details["thumbnails"] = {"result": _thumbnail(~result if result.dtype == np.bool_ else result)}
        scan = page.scan()
    except InputError as error:
        return details | {"note": page.note or f"Not shown whole: {error}."}
    details["thumbnails"] = {"scan": _thumbnail(scan), **details["thumbnails"]}
    if backend:
        now = {
            "name": f"as it is: {_name(page.leaf.recipe)}",
            "image": html.result_url(result),
            "doubt": page.facts["doubt"],
        }
        details |= {"scan": html.scan_url(scan, quality=80), "choices": [now, *_choices(page, scan, backend)]}
    return details


def _thumbnail(page: np.ndarray) -> str:
    image = Image.fromarray(pixels.to_8bit(page))
    image.thumbnail(_THUMBNAIL, Image.Resampling.BOX)
    return html.image_url(image, "jpeg", quality=75)


def _choices(page: Reviewed, scan: np.ndarray, backend: str) -> Iterator[dict[str, Any]]:
    present = page.leaf.recipe
    for recipe in [each for each in _alternatives(page) if each != replace(present, stages=None)][:_ALTERNATIVES]:
        notes, given = Notes(assess=True), ~scan if recipe.invert != present.invert else scan
        result = api.apply(*recipe.configured(), backends.select(backend), given, notes, recipe.keep_border)
        image, settings = html.result_url(result), picks.settings_of(recipe)
        yield {"name": _name(recipe), "image": image, "doubt": notes.assessment["doubt"], "settings": settings}


def _alternatives(page: Reviewed) -> Iterator[Recipe]:
    present = replace(page.leaf.recipe, stages=None)
    if doubt.NEGATIVE in page.facts["flags"] and "inverted" not in page.facts["chosen"]:
        yield replace(present, invert=not present.invert)
    options = {"invert": present.invert, "channel": present.channel, "keep_border": present.keep_border}
    if "inverted" in page.facts["chosen"]:
        yield Recipe.of(present.command, present.method, {"negatives": False}, **options)
    for method, given in _BY_COMMAND[present.command]:
        yield Recipe.of(present.command, method, given, **options)


def _name(recipe: Recipe) -> str:
    given = (f"{key}={spelled(value)}" for key, value in recipe.parameters if key in recipe.given)
    return " ".join([recipe.method, *given, *["--invert"] * recipe.invert, *["--keep-border"] * recipe.keep_border])
