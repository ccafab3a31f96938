"""An OCRmyPDF plug-in: Tesseract reads the binarized page, and the PDF keeps the page as it was.

ocrmypdf --plugin gpubin.ocrmypdf --gpubin-method fair in.pdf out.pdf
"""

import logging
from argparse import ArgumentParser
from collections.abc import Generator
from typing import Any

from ocrmypdf import hookimpl
from ocrmypdf.exceptions import BadArgsError
from PIL import Image

from gpubin import api, backends, methods
from gpubin.backends import threads
from gpubin.errors import InputError
from gpubin.methods.base import Method
from gpubin.methods.params import parse_assignments
from gpubin.steps.page import Notes


@hookimpl
def add_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("gpubin", "Binarize each page before OCR")
    group.add_argument("--gpubin-method", choices=list(methods.BINARIZERS), default=methods.DEFAULT)
    group.add_argument("--gpubin-backend", choices=backends.NAMES, default="auto")
    group.add_argument("--gpubin-set", action="append", metavar="KEY=VALUE", help="a parameter of the method")


@hookimpl
def check_options(options: Any) -> None:
    # The backend is left to the workers, which may be forked: CUDA must not start before that.
    try:
        _configured(options)
    except InputError as error:
        raise BadArgsError(f"gpubin: {error}") from error


# A wrapper, so that OCRmyPDF's own filter still shrinks pages that are too large for Tesseract.
@hookimpl(wrapper=True)
def filter_ocr_image(page: Any, image: Image.Image) -> Generator[None, Image.Image, Image.Image]:
    image = (yield) or image
    method, params = _configured(page.options)
    backend = backends.select(getattr(page.options, "gpubin_backend", "auto"))
    at_once = page.options.jobs or threads.cores()
    with threads.limited_to(max(1, threads.cores() // at_once)):
        result = Image.fromarray(~api.apply(method, params, backend, image, Notes()))
    result.info["dpi"] = image.info["dpi"]
    logging.getLogger("ocrmypdf.gpubin").debug(f"binarized with {method.name} on {backend.NAME}")
    return result


def _configured(options: Any) -> tuple[Method, Any]:
    method = methods.find(getattr(options, "gpubin_method", methods.DEFAULT))
    return method, method.configure(parse_assignments(getattr(options, "gpubin_set", None)))
