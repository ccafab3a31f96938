"""The public functions."""

import contextlib
import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np

from gpubin import backends, methods, pipeline
from gpubin.backends.host import download
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.read import LazyPage, lazy_pages, read_single
from gpubin.methods.base import Method
from gpubin.metrics import Scores, score
from gpubin.prepare.framing import Framing
from gpubin.networks import model as network
from gpubin.steps import planes


@dataclass(frozen=True, eq=False)
class Result:
    """All that the command knows of a page.

    `ink` is True for ink. `belief` is the chance of ink at each pixel, from 0 to 1, and `pictures` is True within
    photographs and paintings; they are None with a method that has none. `doubt` runs from 0 to 1, and a page is worth
    a look from 0.5; `flags` say why. `chosen` has the values that were chosen for this page. `corners` are its top
    left, top right, bottom right and bottom left, each as x and y in the scan's pixels.
    """

    ink: Any
    belief: Any
    pictures: Any
    doubt: float
    flags: tuple[str, ...]
    chosen: Mapping[str, float]
    corners: tuple[tuple[float, float], ...]


def binarize(
    image: Any, method: str = methods.DEFAULT, backend: str = "auto", *, keep_border: bool = False, **params: Any
) -> Any:
    """Separate ink from paper.

    `image` is a path, a page from `read`, a Pillow image, or an array or a tensor: grey or RGB, with or without alpha.
    `params` are the method's own; `gpubin methods` lists them. With `keep_border`, a dark border is not looked for.
    Gives a boolean array in which True is ink: a CuPy array for an image on a GPU, else a NumPy array.
    """
    return _image(methods.find(method), params, backend, image, keep_border)


def enhance(
    image: Any,
    method: str = methods.DEFAULT_ENHANCER,
    backend: str = "auto",
    *,
    keep_border: bool = False,
    **params: Any,
) -> Any:
    """Clean a page and keep it grey. Takes what `binarize` takes, and gives a uint8 array."""
    return _image(methods.find(method, methods.ENHANCERS), params, backend, image, keep_border)


@overload
def process(
    image: Any, method: str = ..., backend: str = ..., *, split: Literal[True], **more: Any
) -> list[Result]: ...
@overload
def process(image: Any, method: str = ..., backend: str = ..., **more: Any) -> Result: ...
def process(
    image: Any,
    method: str = methods.DEFAULT,
    backend: str = "auto",
    *,
    keep_border: bool = False,
    crop: bool = False,
    deskew: bool = False,
    split: bool = False,
    right_to_left: bool = False,
    **params: Any,
) -> Result | list[Result]:
    """Binarize a page and rate it, as `gpubin run` does. Takes what `binarize` takes.

    `crop` cuts to the leaf, and `deskew` levels its lines. With `split` it gives a list: one result, or two from a
    spread, the left page first unless the book reads from `right_to_left`.
    """
    found, framed = methods.find(method), Framing(crop, deskew, split, right_to_left)
    settings = pipeline.Settings(found, found.configure_for_user(params), keep_border, framed)
    with _processed(image, settings, backend) as (pages, xp):
        results = [_result(done, xp) for done in pages]
    return results if split else results[0]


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


def _image(method: Method, given: dict[str, Any], backend: str, image: Any, keep_border: bool) -> Any:
    settings = pipeline.Settings(method, method.configure_for_user(given), keep_border, rated=False)
    with _processed(image, settings, backend) as ((done,), xp):
        return xp.asarray(done.drawn.image)


def _result(done: pipeline.Done, xp: Any) -> Result:
    drawn, rating = done.drawn, done.rating
    assert rating
    belief = None if drawn.belief is None else xp.asarray(network.CHANCES)[xp.asarray(drawn.belief)]
    pictures = None if drawn.pictures is None else xp.asarray(drawn.pictures.mask())
    return Result(
        xp.asarray(drawn.image), belief, pictures, rating.doubt, rating.flags, drawn.chosen, done.frame.corners
    )


@contextlib.contextmanager
def _processed(image: Any, settings: pipeline.Settings, backend: str) -> Iterator[tuple[list[pipeline.Done], Any]]:
    """With the image's own array module, and on its device."""
    selected, array = backends.select(backend), pixels.as_array(_loaded(image))
    xp = planes.array_module(array)
    # Switching devices makes a context on the one that is switched back to, so it is done only when it must be.
    stays = xp is np or xp.cuda.Device().id == array.device.id
    with contextlib.nullcontext() if stays else xp.cuda.Device(array.device.id):
        pages = pipeline.process(array, settings, selected)
        if any(done.negative for done in pages):
            logging.getLogger("gpubin").warning(pipeline.NEGATIVE)
        yield pages, xp


def _loaded(image: Any, as_bytes: bool = False) -> Any:
    """A 1-bit file gives booleans in which True is white, which `as_bytes` tells from a mask of ink."""
    if not isinstance(image, str | os.PathLike | LazyPage):
        return image
    samples = image.pixels if isinstance(image, LazyPage) else read_single(Path(image)).pixels
    return pixels.to_8bit(samples) if as_bytes else samples
