"""Scanned PDF. A page that is one image gives that image's own pixels; any other is rendered."""

import math
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pypdfium2 as pdfium
from pypdfium2 import raw

from gpubin.io.read_image import decoded
from gpubin.io.scan import Admit, Scan, resolution

_POINTS = 72
_DPI_WITHOUT_SCAN = 300
# A smaller image is a logo or a stamp, and says nothing about the scan's resolution.
_SCAN_SHARE = 0.02
# PDFium may be in one thread at a time, even for different documents.
_PDFIUM = threading.RLock()
# By the signs of an image matrix's (a, b, c, d), the EXIF orientation that it amounts to.
_ORIENTATIONS = {
    (1, 0, 0, 1): 1,
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, -1, -1, 0): 5,
    (0, -1, 1, 0): 6,
    (0, 1, 1, 0): 7,
    (0, 1, -1, 0): 8,
}
_PAGE_TURNS = {90: 6, 180: 3, 270: 8}


def read(path: Path, admit: Admit) -> Iterator[Scan]:
    with _PDFIUM:
        document = pdfium.PdfDocument(path)
        count = len(document)
    try:
        for index in range(count):
            with _PDFIUM:
                # PDFium keeps every stream that it has parsed until its document closes.
                if index and index % 32 == 0:
                    document.close()
                    document = pdfium.PdfDocument(path)
                page = document[index]
                scan = _scan(page, admit)
                page.close()
            yield scan
    finally:
        with _PDFIUM:
            document.close()


def _scan(page: Any, admit: Admit) -> Scan:
    objects = [item for item in page.get_objects() if item.type != raw.FPDF_PAGEOBJ_FORM]
    images = [item for item in objects if item.type == raw.FPDF_PAGEOBJ_IMAGE]
    for image in images:
        admit(*image.get_px_size())
    if len(images) == 1 and all(map(_is_hidden_text, objects[objects.index(images[0]) + 1 :])):
        scan = _own_pixels(page, images[0])
        if scan is not None:
            return scan
    width, height = page.get_size()
    large = [image for image in images if math.prod(_extent(image)) > _SCAN_SHARE * width * height]
    dpi = max((max(_dpi(image)) for image in large), default=_DPI_WITHOUT_SCAN)
    admit(math.ceil(width * dpi / _POINTS), math.ceil(height * dpi / _POINTS))
    # The size is rounded up, so a scale a hair too large would add a pixel and resample everything.
    bitmap = page.render(scale=dpi / _POINTS * (1 - 1e-6))
    return Scan(_pixels(bitmap), resolution(dpi, dpi))


def _is_hidden_text(item: Any) -> bool:
    is_text = item.type == raw.FPDF_PAGEOBJ_TEXT
    return bool(is_text and raw.FPDFTextObj_GetTextRenderMode(item) == raw.FPDF_TEXTRENDERMODE_INVISIBLE)


def _own_pixels(page: Any, image: Any) -> Scan | None:
    """None unless the image is opaque, square to the page, and fills it."""
    matrix = _matrix(image)
    signs = tuple(0 if abs(value) < 1e-3 else int(math.copysign(1, value)) for value in matrix.get()[:4])
    fills = np.allclose(matrix.on_rect(0, 0, 1, 1), page.get_bbox(), rtol=0, atol=1)
    if signs not in _ORIENTATIONS or not fills or _has_mask(image):
        return None
    scan = Scan(_pixels(image.get_bitmap()), resolution(*_dpi(image)))
    return scan.upright(_ORIENTATIONS[signs]).upright(_PAGE_TURNS.get(page.get_rotation()))


def _has_mask(image: Any) -> bool:
    # Only a rendering shows masks; a small one will do.
    placed = image.get_matrix()
    image.set_matrix(pdfium.PdfMatrix(64, 0, 0, 64, 0, 0))
    bitmap = image.get_bitmap(render=True, scale_to_original=False)
    image.set_matrix(placed)
    masked = bitmap.mode == "BGRA" and bool(bitmap.to_numpy()[..., 3].min() < 250)
    bitmap.close()
    return masked


def _pixels(bitmap: Any) -> np.ndarray:
    pixels = decoded(bitmap.to_pil())
    bitmap.close()
    return pixels


def _matrix(item: Any) -> Any:
    """From the object's unit square to the page, through the forms that hold it."""
    matrix = item.get_matrix()
    return matrix if item.container is None else matrix.multiply(_matrix(item.container))


def _extent(image: Any) -> tuple[float, float]:
    matrix = _matrix(image)
    return math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)


def _dpi(image: Any) -> list[float]:
    return [_POINTS * count / length for count, length in zip(image.get_px_size(), _extent(image), strict=True)]
