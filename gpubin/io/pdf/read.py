"""Scanned PDF. A page that is one image gives that image's own pixels; any other is drawn on its scan's grid."""

import contextlib
import functools
import math
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pikepdf
import pypdfium2 as pdfium
from pypdfium2 import raw

from gpubin.errors import InputError
from gpubin.io import jpeg, tags
from gpubin.io.pdf import content, decodable, text
from gpubin.io.pdf.content import Content
from gpubin.io.pdf.survey import Survey
from gpubin.io.pdf.text import Bookmark, Searchable
from gpubin.io.scan import Admit, Scan, resolution

_POINTS = 72
# A logo or a signature may be far finer than the scan that it is put on.
_DPI_FOR_TEXT = 300
_MOST_DPI_FOR_PARTS = 600
# PDFium keeps every stream that it has parsed until its document closes, and opening takes time for each page.
_BYTES_PER_OPENING = 32 << 20
_BYTES_A_PAGE = 10_000
# Pages that a file counts, but lacks, fail in their places, up to this many.
_MOST_LOST = 1000
# PDFium may be in one thread at a time, even for different documents.
PDFIUM = threading.RLock()
_PAGE_TURNS = {90: 6, 180: 3, 270: 8}
# In pixels. PDFium rounds an image's edges outwards, and would resample one that is a hair too large.
_HAIR = 0.02
_LONGEST_NAME = 40


class Pdf:
    """`sheets` has pikepdf's description of each page, or the reason why there is none."""

    def __init__(self, path: Path) -> None:
        with contextlib.ExitStack() as self._held:
            try:
                self.described = self._held.enter_context(pikepdf.open(path))
            except pikepdf.PasswordError:
                raise InputError("the PDF is encrypted, and needs a password") from None
            found = [page.obj for page in self.described.pages]
            with PDFIUM:
                self._open(path)
                self._held.callback(self._close_document)
                if len(self.document) < len(found):  # PDFium believes the file's count of its pages.
                    self._open(self._counted_anew(found))
                self.sheets = found if len(self.document) == len(found) else self._with_gaps(found)
            self.tags = tags.gathered({str(key)[1:]: str(value) for key, value in self.described.docinfo.items()})
            self._held = self._held.pop_all()

    def _open(self, file: Any) -> None:
        self._close_document()
        self.file, self.document = file, pdfium.PdfDocument(file)
        self.document.init_forms()
        if self.document.formenv:
            raw.FPDF_SetFormFieldHighlightAlpha(self.document.formenv, 0)
        self.pages_read: set[int] = set()
        self.bytes_read = 0

    def _close_document(self) -> None:
        with PDFIUM:
            if hasattr(self, "document"):
                self.document.close()

    def _counted_anew(self, found: list[Any]) -> Any:
        copy = self._held.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.described.Root.Pages.Kids, self.described.Root.Pages.Count = found, len(found)
        self.described.save(copy, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)
        return copy

    def _with_gaps(self, found: list[Any]) -> list[Any]:
        """pikepdf leaves out the pages that it cannot find, where PDFium counts them."""
        sheets, left = [], found[::-1]
        lost = f"it is lost: the file counts {len(self.document):,} pages, and holds {len(found):,}"
        for index in range(min(len(self.document), len(found) + _MOST_LOST)):
            there = left and raw.FPDF_GetPageSizeByIndexF(self.document, index, raw.FS_SIZEF())
            sheets.append(left.pop() if there else lost)
            if not (there or left):
                break
        return sheets

    def __len__(self) -> int:
        return len(self.sheets)

    def close(self) -> None:
        self._held.close()

    def read(self, index: int, admit: Admit) -> Scan:
        scan = self._read(index, admit, or_by_pdfium=True)
        assert scan
        return scan

    def read_beside_others(self, index: int, admit: Admit) -> Scan | None:
        """Read a page, or give None if PDFium must decode the page, which would hold up every other thread that
        reads a PDF."""
        return self._read(index, admit, or_by_pdfium=False)

    def _read(self, index: int, admit: Admit, or_by_pdfium: bool) -> Scan | None:
        if isinstance(sheet := self.sheets[index], str):
            raise InputError(f"cannot read the page: {sheet}")
        survey = Survey.of(sheet)
        if not (or_by_pdfium or all(map(content.is_plain_jpeg, survey.listed.values()))):
            return None
        with self._laid_out(index, survey, admit) as layout:
            data = layout.sole_image and layout.sole_image.jpeg
            scan = layout.by_pdfium() if or_by_pdfium and not data else None
        if data and (samples := jpeg.decode(data)) is not None:
            scan = layout.from_image(samples)
        elif data and or_by_pdfium:  # PDFium forgives more.
            with self._laid_out(index, survey, admit) as layout:
                scan = layout.by_pdfium()
        searchable = layout.content.searchable or any(
            key in self.described.Root for key in ("/Outlines", "/PageLabels")
        )
        return scan and replace(scan, warnings=_lacking(sorted(survey.unknown)), tags=self.tags, searchable=searchable)

    def text(self, index: int) -> Searchable:
        """Quickest before the page is read."""
        if isinstance(sheet := self.sheets[index], str):
            raise InputError(f"cannot read the page: {sheet}")
        Survey.of(sheet)  # It refuses a page that would keep PDFium busy for ever.
        language = self.described.Root.get("/Lang")
        with self._fresh_page(index) as page:
            label = self.document.get_page_label(index) or None
            return Searchable(text.words_of(page), self._bookmarks.get(index, []), label, str(language or "") or None)

    @functools.cached_property
    def _bookmarks(self) -> dict[int, list[Bookmark]]:
        with PDFIUM:
            return text.bookmarks_of(self.document)

    @contextlib.contextmanager
    def _fresh_page(self, index: int) -> Iterator[Any]:
        with PDFIUM:
            # Drawing moves a page's boxes, so a page is read once per opening.
            if index in self.pages_read or self.bytes_read > _BYTES_PER_OPENING:
                self._open(self.file)
            with contextlib.closing(self.document[index]) as page:
                yield page

    @contextlib.contextmanager
    def _laid_out(self, index: int, survey: Survey, admit: Admit) -> Iterator["_Layout"]:
        with self._fresh_page(index) as page:
            self.bytes_read += _BYTES_A_PAGE + sum(int(image.get("/Length", 0)) for image in survey.listed.values())
            self.pages_read.add(index)
            yield _Layout(page, content.of(page, survey, admit), admit)


class _Layout:
    """The grid of pixels that a page gets. `first` counts them from the scan's lower left corner to the page's."""

    def __init__(self, page: Any, content: Content, admit: Admit) -> None:
        self.page, self.content, self.turn = page, content, _PAGE_TURNS.get(page.get_rotation())
        box = np.array(page.get_bbox())
        area = math.prod(box[2:] - box[:2])
        scan, unlisted = content.scan(area, _MOST_DPI_FOR_PARTS * content.unit / _POINTS), content.unlisted_scan(area)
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

    def by_pdfium(self) -> Scan:
        # An image whose data has another size than the PDF says is drawn, as a viewer would draw it.
        if (
            self.sole_image
            and (samples := _pixels(decodable.bitmap(self.sole_image.item))).shape[1::-1] == self.sole_image.size
        ):
            return self.from_image(samples)
        corner = self.origin + self.first / self.density
        box = (*corner, *(corner + self.size / self.density))
        pixels = _drawn(self.page, self.content, box, self.density, self.size)
        return Scan(pixels, Scan(np.empty((0, 0)), self.dpi).upright(self.turn).dpi)

    def from_image(self, samples: np.ndarray) -> Scan:
        """The part of the sole image that the page shows. This does not call PDFium."""
        assert self.sole_image
        pixels, end = Scan(samples, None).upright(self.sole_image.orientation).pixels, self.first + self.size
        whole = np.array(pixels.shape[1::-1])
        # An edge within a point of the page's is that edge, in a writer's rounding.
        start = np.where(self.first < self.density, 0, self.first)
        stop = np.where(end > whole - self.density, whole, end)
        shown = pixels[whole[1] - stop[1] : whole[1] - start[1], start[0] : stop[0]]
        return Scan(shown, self.dpi).upright(self.turn)


def _lacking(names: list[str]) -> tuple[str, ...]:
    if not names:
        return ()
    which = ascii(names[0][:_LONGEST_NAME]) + (f" and {len(names) - 1} more" if len(names) > 1 else "")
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
