"""Scanned PDF. A page that is one image gives that image's own pixels; any other is drawn on its scan's grid."""

import contextlib
import math
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import imagecodecs
import numpy as np
import pikepdf
import pypdfium2 as pdfium
from pypdfium2 import raw

from gpubin.errors import InputError
from gpubin.io import pdf_content, pdf_decodable
from gpubin.io.pdf_content import Content
from gpubin.io.scan import Admit, Scan, resolution

_POINTS = 72
_DPI_FOR_TEXT = 300
# PDFium keeps every stream that it has parsed until its document closes.
_PAGES_PER_OPENING = 32
# PDFium may be in one thread at a time, even for different documents.
_PDFIUM = threading.RLock()
_PAGE_TURNS = {90: 6, 180: 3, 270: 8}
# In pixels. PDFium rounds an image's edges outwards, and would resample one that is a hair too large.
_HAIR = 0.02
_LONGEST_NAME = 40


class Pdf:
    def __init__(self, path: Path) -> None:
        self.path = path
        with _PDFIUM:
            self._open()
            self.count = len(self.document)
        self.described = pikepdf.open(path)
        self.descriptions = list(self.described.pages)

    def _open(self) -> None:
        try:
            self.document = pdfium.PdfDocument(self.path)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise InputError("the PDF is encrypted, and needs a password") from None
            raise
        self.document.init_forms()
        if self.document.formenv:
            raw.FPDF_SetFormFieldHighlightAlpha(self.document.formenv, 0)
        self.pages_read: set[int] = set()

    def __len__(self) -> int:
        return self.count

    def close(self) -> None:
        self.described.close()
        with _PDFIUM:
            self.document.close()

    def read(self, index: int, admit: Admit) -> Scan:
        scan = self._read(index, admit, or_by_pdfium=True)
        assert scan
        return scan

    def read_beside_others(self, index: int, admit: Admit) -> Scan | None:
        """None if PDFium must decode the page, which would hold up every other thread that reads a PDF."""
        with _PDFIUM:
            promising = pdf_content.has_only_plain_jpegs(self._description(index))
        return self._read(index, admit, or_by_pdfium=False) if promising else None

    def _read(self, index: int, admit: Admit, or_by_pdfium: bool) -> Scan | None:
        with self._laid_out(index, admit) as layout:
            jpeg = layout.sole_image and layout.sole_image.jpeg
            if not jpeg:
                return layout.by_pdfium() if or_by_pdfium else None
        try:
            return layout.from_image(imagecodecs.jpeg8_decode(jpeg))
        except imagecodecs.Jpeg8Error:  # PDFium forgives more.
            if not or_by_pdfium:
                return None
        with self._laid_out(index, admit) as layout:
            return layout.by_pdfium()

    @contextlib.contextmanager
    def _laid_out(self, index: int, admit: Admit) -> Iterator["_Layout"]:
        with _PDFIUM:
            # Drawing moves a page's boxes, so a page is read once per opening.
            if index in self.pages_read or len(self.pages_read) == _PAGES_PER_OPENING:
                self.document.close()
                self._open()
            self.pages_read.add(index)
            with contextlib.closing(self.document[index]) as page:
                yield _Layout(page, pdf_content.survey(page, self._description(index), admit), admit)

    def _description(self, index: int) -> Any:
        """pikepdf leaves out the pages that it cannot find, where PDFium counts them."""
        if len(self.descriptions) != self.count:
            index = sum(raw.FPDF_GetPageSizeByIndexF(self.document, each, raw.FS_SIZEF()) for each in range(index))
        return self.descriptions[index].obj


class _Layout:
    """The grid of pixels that a page gets. `first` counts them from the scan's lower left corner to the page's."""

    def __init__(self, page: Any, content: Content, admit: Admit) -> None:
        self.page, self.content, self.turn = page, content, _PAGE_TURNS.get(page.get_rotation())
        box = np.array(page.get_bbox())
        area = math.prod(box[2:] - box[:2])
        scan, unlisted = content.scan(area), content.unlisted_scan(area)
        for_text = np.full(2, _DPI_FOR_TEXT * content.unit / _POINTS)
        if scan is None or (content.text and (scan.density < 0.999 * for_text).any()):
            self.density, self.origin = for_text if scan is None else np.maximum(scan.density, for_text), box[:2]
        else:
            self.density, self.origin = scan.density, scan.box[:2]
        # It may only make the grid finer, since nothing tells what is drawn beside it.
        if unlisted and (unlisted.density > 1.001 * self.density).any():
            self.density, self.origin = np.maximum(unlisted.density, self.density), unlisted.box[:2]
        self.first = np.rint((box[:2] - self.origin) * self.density).astype(int)
        self.size = np.maximum(np.rint((box[2:] - box[:2]) * self.density), 1).astype(int)
        admit(*self.size.tolist())
        self.dpi = resolution(*(self.density * _POINTS / content.unit))
        alone = scan and content.images == [scan] and not content.more and scan.opaque and scan.covers(tuple(box))
        self.sole_image = scan if alone else None
        self.warnings = _lacking(content.unknown)

    def by_pdfium(self) -> Scan:
        if self.sole_image:
            return self.from_image(_pixels(pdf_decodable.bitmap(self.sole_image.item)))
        corner = self.origin + self.first / self.density
        box = (*corner, *(corner + self.size / self.density))
        pixels = _drawn(self.page, self.content, box, self.density, self.size)
        return Scan(pixels, Scan(np.empty((0, 0)), self.dpi).upright(self.turn).dpi, self.warnings)

    def from_image(self, samples: np.ndarray) -> Scan:
        """The part of the sole image that the page shows. This does not call PDFium."""
        assert self.sole_image
        pixels, end = Scan(samples, None).upright(self.sole_image.orientation).pixels, self.first + self.size
        whole = np.array(pixels.shape[1::-1])
        # An edge within a point of the page's is that edge, in a writer's rounding.
        start = np.where(self.first < self.density, 0, self.first)
        stop = np.where(end > whole - self.density, whole, end)
        shown = pixels[whole[1] - stop[1] : whole[1] - start[1], start[0] : stop[0]]
        return Scan(shown, self.dpi, self.warnings).upright(self.turn)


def _lacking(names: list[str]) -> tuple[str, ...]:
    if not names:
        return ()
    which = ascii(names[0][:_LONGEST_NAME]) + f" and {len(names) - 1} more" * (len(names) > 1)
    return (f"the page draws {which}, which it does not hold; an image may be missing",)


def _drawn(page: Any, content: Content, box: tuple[float, ...], density: np.ndarray, size: np.ndarray) -> np.ndarray:
    page.set_mediabox(*box)
    page.set_cropbox(*box)
    for image in content.images:
        image.check_decodable()
        across, down = (min(_HAIR / (length * density.min()), 0.1) for length in image.extent)
        inset = pdfium.PdfMatrix(1 - 2 * across, 0, 0, 1 - 2 * down, across, down)
        image.item.set_matrix(inset.multiply(image.item.get_matrix()))
    width, height = size.tolist()[:: -1 if page.get_rotation() % 180 else 1]
    bitmap = pdfium.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGRx)
    bitmap.fill_rect((255, 255, 255, 255), 0, 0, width, height)
    placement = (bitmap, page, 0, 0, width, height, 0, raw.FPDF_ANNOT)
    raw.FPDF_RenderPageBitmap(*placement)
    if page.formenv:
        raw.FPDF_FFLDraw(page.formenv, *placement)
    return _pixels(bitmap)


def _pixels(bitmap: Any) -> np.ndarray:
    """A copy, so that PDFium's memory is freed here, under the lock."""
    samples = bitmap.to_numpy()
    if samples.ndim == 2 or samples.shape[2] == 1:
        return np.array(samples).reshape(samples.shape[:2])
    return np.asarray(cv2.cvtColor(samples, cv2.COLOR_BGR2RGB if samples.shape[2] == 3 else cv2.COLOR_BGRA2RGB))
