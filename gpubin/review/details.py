"""What the report shows of the most doubtful pages: thumbnails; and for the worst, the pixels and alternatives."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from gpubin import backends, painting, pipeline
from gpubin.backends import threads
from gpubin.batch.recipe import Recipe
from gpubin.errors import InputError
from gpubin.framing import Framing
from gpubin.io import pixels
from gpubin.methods.params import spelled
from gpubin.rating import flags
from gpubin.report import html
from gpubin.review import picks
from gpubin.review.pages import Reviewed
from gpubin.steps.planes import to_grey

_THUMBNAIL, _OVERVIEW = (300, 420), (900, 900)
# How many pages get each, unless the user says; fewer where they are so large that the report would be slow.
THUMBNAILS, CLOSE_LOOKS = 120, 12
_THUMBNAIL_PIXELS, _CLOSE_LOOK_PIXELS = 350e6, 36e6
_ALTERNATIVES, _THUMBNAILS_AT_ONCE = 4, 4
_SENSITIVITIES: tuple[dict[str, Any], ...] = ({}, {"sensitivity": 0.8}, {"sensitivity": 0.2})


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
    if _is_framed(page.recipe):
        details |= {"corners": page.frame.corners, "scanSize": scan.shape[1::-1]}
    return details | (_close_look(page, scan, result, backend) if backend else {})


def _close_look(page: Reviewed, scan: np.ndarray, result: np.ndarray, backend: str) -> dict[str, Any]:
    recipe, host = page.recipe, backends.select("cpu")
    samples = pixels.to_8bit(pipeline.cut(pixels.samples_of(scan), page.frame, host, host))
    grey = to_grey(~samples if "inverted" in page.facts["chosen"] else samples)
    now = {
        "name": f"as it is: {_name(recipe)}",
        "image": html.scan_url(result) if result.ndim == 3 else html.result_url(result),
        "doubt": page.facts["doubt"],
    }
    return {
        "settings": picks.settings_of(recipe),
        "scan": html.scan_url(samples, quality=80),
        "choices": [now, *_choices(page, scan, backend)],
        "strokes": html.ink_url(painting.strokes(host, grey)),
        "toScan": page.frame.to_scan.ravel().tolist(),
        "switches": {key: True for key in ("crop", "deskew", "split") if getattr(recipe, key)}
        | ({"whole": recipe.whole} if recipe.command == "book" else {})
        | ({"repaint": False} if recipe.marks else {}),
        **({"overview": _thumbnail(scan, _OVERVIEW)} if _is_framed(recipe) else {}),
    }


def _is_framed(recipe: Recipe) -> bool:
    return bool(recipe.crop or recipe.deskew or recipe.split or recipe.corners)


def _thumbnail(page: np.ndarray, size: tuple[int, int] = _THUMBNAIL) -> str:
    image = Image.fromarray(pixels.to_8bit(page))
    image.thumbnail(size, Image.Resampling.BOX)
    return html.image_url(image, "jpeg", quality=75)


def _choices(page: Reviewed, scan: np.ndarray, backend: str) -> Iterator[dict[str, Any]]:
    present, selected = replace(page.recipe, stages=None), backends.select(backend)
    for recipe in [each for each in _alternatives(page, present) if each != present][:_ALTERNATIVES]:
        given = ~scan if recipe.invert != present.invert else scan
        (done,) = pipeline.process(
            given, replace(recipe.settings(), framed=Framing(corners=page.frame.corners)), selected
        )
        assert done.rating
        image, settings = html.result_url(done.result.image), picks.settings_of(recipe)
        yield {"name": _name(recipe), "image": image, "doubt": done.rating.doubt, "settings": settings}


def _alternatives(page: Reviewed, present: Recipe) -> Iterator[Recipe]:
    model = dict(present.parameters).get("model")
    taught = {"model": model} if model and Path(model).is_file() else {}
    if flags.NEGATIVE in page.facts["flags"] and "inverted" not in page.facts["chosen"] and (taught or not model):
        yield replace(present.with_method(present.method, present.to_json()["given"]), invert=not present.invert)
    if "inverted" in page.facts["chosen"]:
        yield present.with_method(present.method, {"negatives": False})
    yield from (present.with_method("auto", given | taught) for given in _SENSITIVITIES)
    yield from (
        present.with_method(name, {}) for name in (["flatten"] if present.command == "enhance" else ["fair", "sauvola"])
    )


def _name(recipe: Recipe) -> str:
    given = (f"{key}={spelled(value)}" for key, value in recipe.parameters if key in recipe.given)
    return " ".join([recipe.method, *given, *["--invert"] * recipe.invert, *["--keep-border"] * recipe.keep_border])
