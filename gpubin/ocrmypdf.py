"""An OCRmyPDF plug-in: Tesseract reads the cleaned page, and the PDF keeps the page as it was.

ocrmypdf --plugin gpubin.ocrmypdf --gpubin-method fair in.pdf out.pdf
"""

import logging
from argparse import ArgumentParser
from collections.abc import Generator
from typing import Any

from ocrmypdf import hookimpl
from ocrmypdf.exceptions import BadArgsError
from PIL import Image

from gpubin import backends, methods, pipeline, sharing
from gpubin.backends import threads
from gpubin.errors import InputError
from gpubin.methods.base import Method
from gpubin.methods.params import parse_assignments

_IMAGES = ("best", "grey", "binary")


@hookimpl
def add_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("gpubin", "Clean each page before OCR")
    group.add_argument("--gpubin-method", choices=list(methods.BINARIZERS), default=methods.DEFAULT)
    group.add_argument(
        "--gpubin-image",
        choices=_IMAGES,
        default="best",
        help="what Tesseract reads; best is grey with the method auto, which reads better, and binary with the others",
    )
    group.add_argument("--gpubin-backend", choices=backends.NAMES, default="auto")
    group.add_argument("--gpubin-set", action="append", metavar="KEY=VALUE", help="a parameter of the method")


@hookimpl
def check_options(options: Any) -> None:
    # The backend is left to the workers, which may be forked: CUDA must not start before that.
    try:
        _method(options).configure_for_user(_given(options))
    except InputError as error:
        raise BadArgsError(f"gpubin: {error}") from error


# A wrapper, so that OCRmyPDF's own filter still shrinks pages that are too large for Tesseract.
@hookimpl(wrapper=True)
def filter_ocr_image(page: Any, image: Image.Image) -> Generator[None, Image.Image, Image.Image]:
    image = (yield) or image
    method, log = _method(page.options), logging.getLogger("ocrmypdf.gpubin")
    settings = pipeline.PageSettings(method, method.configure(_given(page.options)), rated=False)
    backend, at_once = getattr(page.options, "gpubin_backend", "auto"), page.options.jobs or threads.cores()
    with threads.limited_to(max(1, threads.cores() // at_once)):
        cleaned = sharing.on_backend(lambda chosen: pipeline.process(image, settings, chosen)[None], backend)
        result = Image.fromarray(cleaned.image if method.gives_grey else ~cleaned.image)
    result.info["dpi"] = image.info["dpi"]
    log.debug(f"cleaned with {method.name} on {backends.resolve(backend)}")
    if cleaned.is_negative:
        log.warning("the page looks like a negative, which only the method auto turns round")
    return result


def _method(options: Any) -> Method:
    name, image = getattr(options, "gpubin_method", methods.DEFAULT), getattr(options, "gpubin_image", "best")
    if image not in _IMAGES:
        raise InputError(f"the image must be one of {', '.join(_IMAGES)}, not '{image}'")
    if image == "grey" and name not in methods.ENHANCERS:
        raise InputError(f"{name} gives no grey image; take --gpubin-image binary, or the method auto")
    grey = image == "grey" or (image == "best" and name == "auto")
    return methods.find(name, methods.ENHANCERS if grey else methods.BINARIZERS)


def _given(options: Any) -> dict[str, str]:
    return parse_assignments(getattr(options, "gpubin_set", None))
