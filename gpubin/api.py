"""The public functions, and the one path by which a page reaches a method."""

import contextlib
import logging
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from gpubin import backends, methods
from gpubin.backends import turns
from gpubin.backends.host import download
from gpubin.backends.interface import Array, Backend
from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.methods.base import Method
from gpubin.metrics import Scores, score
from gpubin.steps import colour_only
from gpubin.steps.doubt import assess
from gpubin.steps.guards import right_way_round
from gpubin.steps.page import Notes, Page


def binarize(
    image: Any, method: str = methods.DEFAULT, backend: str = "auto", *, keep_border: bool = False, **params: Any
) -> Any:
    """Separate ink from paper.

    `image` is a NumPy array, a CuPy array or a Pillow image: grey or RGB, with or without alpha. `params` are
    the method's own; `gpubin methods` lists them. With `keep_border`, a dark border is not looked for. Gives a
    boolean array in which True is ink: a CuPy array for a CuPy array, else a NumPy array.
    """
    return _call(methods.find(method), params, backend, image, keep_border)


def enhance(
    image: Any,
    method: str = methods.DEFAULT_ENHANCER,
    backend: str = "auto",
    *,
    keep_border: bool = False,
    **params: Any,
) -> Any:
    """Clean a page and keep it grey. Takes what `binarize` takes, and gives a uint8 array."""
    return _call(methods.find(method, methods.ENHANCERS), params, backend, image, keep_border)


def _call(method: Method, given: dict[str, Any], backend: str, image: Any, keep_border: bool) -> Any:
    notes = Notes()
    result = apply(method, method.configure_for_user(given), backends.select(backend), image, notes, keep_border)
    for warning in notes.warnings:
        logging.getLogger("gpubin").warning(warning)
    return result


def evaluate(pred: Any, truth: Any, *, weights: tuple[Any, Any] | None = None) -> Scores:
    """Score a result against its ground truth with the DIBCO measures.

    In a boolean array True is ink; in any other image ink is dark. `weights` are the contest's pseudo-recall
    and pseudo-precision weights; without them pseudo-F comes from a skeleton of `truth`.
    """
    pred, truth = ink_mask(pred), ink_mask(truth)
    if pred.shape != truth.shape:
        raise InputError(f"the result has shape {pred.shape} but the ground truth {truth.shape}")
    if weights is not None:
        if len(weights) != 2 or any(np.shape(plane) != truth.shape for plane in weights):
            raise InputError(f"weights must be two arrays of shape {truth.shape}")
        weights = download(pixels.as_array(weights[0])), download(pixels.as_array(weights[1]))
    return score(pred, truth, weights)


def ink_mask(image: Any) -> np.ndarray:
    array = pixels.as_array(image)
    is_array = isinstance(image, pixels.array_module(image).ndarray)
    array = download(array)
    grey = pixels.to_grey(pixels.to_8bit(array))
    if is_array and array.dtype == np.bool_:
        return grey > 0
    if grey.max() == 1:
        raise InputError("an image of 0 and 1 is ambiguous: give booleans (True is ink) or 0 for ink and 255 for paper")
    return grey < 128


def apply(method: Method, params: Any, backend: Backend, image: Any, notes: Notes, keep_border: bool = False) -> Any:
    """Run a configured method. The result is the kind of array that `image` is, on the same device."""
    image = pixels.as_array(image)
    xp = pixels.array_module(image)
    with _on_device_of(image):
        grey, colour = _planes(pixels.to_8bit(image), method.uses_colour(params), notes)
        with turns.on_device():
            page = Page(backend.upload(grey), tuple(map(backend.upload, colour)), keep_border=keep_border)
            result = _run(method, params, backend, page, notes, one_bit=image.dtype == np.bool_)
            for name, stage in notes.stages.items():
                notes.stages[name] = stage if isinstance(stage, dict) else backend.download(stage)
            return backend.download(result) if xp is np else xp.asarray(result)


def _on_device_of(image: Any) -> AbstractContextManager[Any]:
    """Switching devices makes a context on the one that is switched back to, so it is done only when it must be."""
    xp = pixels.array_module(image)
    stays = xp is np or xp.cuda.Device().id == image.device.id
    return contextlib.nullcontext() if stays else xp.cuda.Device(image.device.id)


def _run(method: Method, params: Any, backend: Backend, scan: Page, notes: Notes, one_bit: bool) -> Array:
    page, chosen_for_the_scan = scan, dict(notes.chosen)
    if not method.gives_grey or method.inverts_negatives(params):
        page = right_way_round(backend, page, method.inverts_negatives(params), notes)
    result = None if method.gives_grey else _bilevel_ink(backend, page, one_bit)
    if result is None:
        result = method.run(backend, page, params, notes)
    if page is not scan and notes.only_pictures:  # What passed for light writing was a photograph's highlights.
        notes.start_again(chosen_for_the_scan)
        page, result = scan, method.run(backend, scan, params, notes)
    if notes.assess:
        notes.assessment = assess(backend, page.grey, result, notes)
    notes.belief = notes.inside = None  # They are on the device.
    return result


def _bilevel_ink(backend: Backend, page: Page, one_bit: bool) -> Array | None:
    """The ink of a page that is black and white already."""
    if one_bit:
        return page.grey == 0
    used = np.flatnonzero(page.counts(backend))
    return page.grey == int(used[0]) if len(used) == 2 and used[1] - used[0] >= 128 else None


def _planes(samples: Array, with_colour: bool, notes: Notes) -> tuple[Array, tuple[Array, ...]]:
    height, width = samples.shape[:2]
    if height * width > pixels.MAX_PIXELS:
        raise InputError(f"a page of {width}x{height} is above the limit of {pixels.MAX_PIXELS // 10**6} megapixels")
    return grey_of(samples, notes), pixels.to_planes(samples) if with_colour else ()


def grey_of(samples: Array, notes: Notes) -> Array:
    """The luminance of 8-bit samples, with any writing that it would hide."""
    grey = pixels.to_grey(samples)
    if not (hidden := colour_only.find(samples, grey)):
        return grey
    notes.chosen["colour_darkened"] = round(hidden.lacking)
    return colour_only.shown(samples, grey, hidden)
