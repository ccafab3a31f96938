"""The public functions for one page."""

import contextlib
import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpubin import backends, methods, pipeline
from gpubin.backends.host import download
from gpubin.errors import InputError
from gpubin.framing import Division, Framing
from gpubin.io import formats, pixels
from gpubin.io.read import LazyPage, lazy_pages, read_single
from gpubin.io.scan import Dpi
from gpubin.methods.base import Method
from gpubin.metrics import Scores, score
from gpubin.networks.model import CHANCES
from gpubin.steps import planes

_SWITCHES = ("keep_border", "invert", "crop", "deskew", "split", "right_to_left", "upright", "dewarp", "tidy")


@dataclass(frozen=True, eq=False)
class Result:
    """All that the command knows of a page.

    `ink` is True for ink. `belief` is the chance of ink at each pixel, from 0 to 1, and `pictures` is True within
    photographs and paintings; they are None with a method that has none. `doubt` runs from 0 to 1, and a page is worth
    a look from 0.5; `flags` say why. `chosen` has the values that were chosen for this page. `corners` are its top
    left, top right, bottom right and bottom left, each as x and y in the scan's pixels.
    """

    ink: NDArray[np.bool_]
    belief: NDArray[np.float32] | None
    pictures: NDArray[np.bool_] | None
    doubt: float
    flags: tuple[str, ...]
    chosen: Mapping[str, float]
    corners: tuple[tuple[float, float], ...]
    _page: pipeline.PageResult = field(repr=False)
    _dpi: Dpi = field(repr=False)

    @cached_property
    def grey(self) -> NDArray[np.uint8]:
        """The page as `enhance` gives it: the ink with its own soft edges, on white."""
        return _beside(self.ink, self._page.grey)

    @cached_property
    def image(self) -> NDArray[np.uint8]:
        """The framed page in its own colours."""
        samples = self._page.samples
        return _beside(self.ink, ~samples if "inverted" in self.chosen else samples)

    def to_scan(self, points: ArrayLike) -> NDArray[np.float64]:
        """Map points, each as x and y, from this page's pixels to the scan's."""
        return self._page.frame.to_scan(_checked(points))

    def from_scan(self, points: ArrayLike) -> NDArray[np.float64]:
        """Map points, each as x and y, from the scan's pixels to this page's."""
        return self._page.frame.from_scan(_checked(points))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the ink as a PNG, a TIFF or a PDF, by the name's ending."""
        from gpubin.io import files, write

        file_format = formats.format_of(Path(path))
        files.save(Path(path), write.to_bytes(file_format, download(self.ink), self._dpi))


def binarize(image: Any, method: str = methods.DEFAULT, backend: str = "auto", **options: Any) -> NDArray[np.bool_]:
    """Separate ink from paper. Gives a boolean array in which True is ink.

    `image` is a path, a page from `read`, a Pillow image, or an array or a tensor: grey or RGB, with or without alpha.
    An image on a GPU gives a CuPy array. `options` are the command's, such as `crop=True`, and the method's own
    parameters, which `gpubin methods` lists.
    """
    return _image(image, methods.find(method), backend, options)


def enhance(image: Any, method: str = methods.DEFAULT, backend: str = "auto", **options: Any) -> NDArray[np.uint8]:
    """Clean a page and keep it grey. Takes what `binarize` takes."""
    return _image(image, methods.find(method, methods.ENHANCERS), backend, options)


@overload
def process(
    image: Any, method: str = ..., backend: str = ..., *, split: Literal[True], **options: Any
) -> list[Result]: ...
@overload
def process(
    image: Any, method: str = ..., backend: str = ..., *, tidy: Literal[True], **options: Any
) -> list[Result]: ...
@overload
def process(image: Any, method: str = ..., backend: str = ..., **options: Any) -> Result: ...
def process(image: Any, method: str = methods.DEFAULT, backend: str = "auto", **options: Any) -> Result | list[Result]:
    """Binarize a page and rate it, as `gpubin run` does. Takes what `binarize` takes.

    With `split` or `tidy` it gives a list: one result, or two from a spread, the left page first unless the book reads
    from `right_to_left`.
    """
    scan = read_single(Path(image)) if isinstance(image, str | os.PathLike) else None
    dpi = scan.dpi if scan else image.dpi if isinstance(image, LazyPage) else None
    array = pixels.as_array(scan.pixels if scan else _loaded(image))
    results = [_result(page, array, dpi) for page in _pages(array, methods.find(method), backend, options, rated=True)]
    return results if options.get("split") or options.get("tidy") else results[0]


def read(path: str | os.PathLike[str]) -> Iterator[LazyPage]:
    """The pages of an image, a TIFF or a PDF. Each is decoded when it is first used; every function here takes one."""
    return lazy_pages(Path(path))


def evaluate(pred: Any, truth: Any, *, weights: tuple[Any, Any] | None = None) -> Scores:
    """Score a result against its ground truth with the DIBCO measures.

    In a boolean array True is ink; in any other image ink is dark. `weights` are the contest's pseudo-recall
    and pseudo-precision weights; without them pseudo-F comes from a skeleton of `truth`.
    """
    pred, truth = (
        pixels.ink_of(_loaded(each.ink if isinstance(each, Result) else each, True)) for each in (pred, truth)
    )
    if pred.shape != truth.shape:
        raise InputError(f"the result has shape {pred.shape} but the ground truth {truth.shape}")
    if weights is not None:
        if len(weights) != 2 or any(np.shape(plane) != truth.shape for plane in weights):
            raise InputError(f"weights must be two arrays of shape {truth.shape}")
        weights = download(pixels.as_array(weights[0])), download(pixels.as_array(weights[1]))
    return score(pred, truth, weights)


def _image(image: Any, method: Method, backend: str, options: dict[str, Any]) -> np.ndarray:
    if options.get("split") or options.get("tidy"):
        raise InputError("a spread gives two pages, so split and tidy are for `gpubin.process`, which gives a list")
    array = pixels.as_array(_loaded(image))
    (page,) = _pages(array, method, backend, options, rated=False)
    return _beside(array, page.image)


def _pages(
    array: np.ndarray, method: Method, backend: str, options: dict[str, Any], rated: bool
) -> list[pipeline.PageResult]:
    params = dict(options)
    on = {name: bool(params.pop(name, False)) for name in _SWITCHES}
    crop, deskew, split, upright, dewarp = (
        on[name] or on["tidy"] for name in ("crop", "deskew", "split", "upright", "dewarp")
    )
    channel = pixels.checked_channel(params.pop("channel", "grey"))
    framing, division = Framing(crop, deskew, dewarp), Division(upright, split, on["right_to_left"])
    configured = method.configure_for_user(params)
    settings = pipeline.PageSettings(method, configured, on["keep_border"], on["invert"], channel, framing, rated=rated)
    with _device_of(array):
        pages = list(pipeline.process(array, settings, backends.select(backend), division).values())
    if any(page.is_negative for page in pages):
        logging.getLogger("gpubin").warning(pipeline.NEGATIVE)
    return pages


def _result(page: pipeline.PageResult, like: np.ndarray, dpi: Dpi) -> Result:
    rating, belief, pictures = page.rating, page.result.belief, None
    assert rating and page.ground
    if belief is not None:
        belief, pictures = _beside(like, CHANCES[belief]), _beside(like, page.ground.picture_mask(belief.shape))
    ink, dpi = _beside(like, page.image), page.frame.resolution(dpi)
    return Result(ink, belief, pictures, rating.doubt, rating.flags, page.chosen, page.frame.corners, page, dpi)


def _device_of(array: Any) -> contextlib.AbstractContextManager[Any]:
    """Switching devices makes a context on the one that is switched back to, so it is done only when it must be."""
    xp = planes.array_module(array)
    stays = xp is np or xp.cuda.Device().id == array.device.id
    return contextlib.nullcontext() if stays else xp.cuda.Device(array.device.id)


def _beside(like: np.ndarray, array: np.ndarray) -> np.ndarray:
    """Bring an array from the host to where `like` is."""
    with _device_of(like):
        return planes.array_module(like).asarray(array)


def _checked(points: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-1:] != (2,):
        raise InputError("give a point as (x, y), or a list of such points")
    return array


def _loaded(image: Any, as_bytes: bool = False) -> Any:
    """A 1-bit file gives booleans in which True is white, which `as_bytes` tells from a mask of ink."""
    if not isinstance(image, str | os.PathLike | LazyPage):
        return image
    samples = image.pixels if isinstance(image, LazyPage) else read_single(Path(image)).pixels
    return pixels.to_8bit(samples) if as_bytes else samples
