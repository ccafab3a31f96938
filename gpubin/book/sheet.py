"""A book's page: pictures in their own tones, sharp ink over them, and text that does not show."""

import contextlib
import io
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf
from pikepdf import Name
from PIL import Image

from gpubin.book import colours, jbig2
from gpubin.errors import InputError
from gpubin.io.pdf.read import PDFIUM
from gpubin.io.pdf.write import page_size
from gpubin.io.scan import Aspect, Dpi
from gpubin.lazy import cv2
from gpubin.steps.cells import Cells

# A picture's resolution. A scan may misstate its own, so the page's longer side also keeps this many pixels at least,
# and that many at most.
_PICTURE_DPI, _PICTURE_SIDE, _QUALITY = 150, (1400, 2600), 70
# A picture is grey if hardly any of it has channels further apart than this.
_GREY = 6


def make(samples: np.ndarray, ink: np.ndarray, pictures: Cells, dpi: Dpi, texts: Sequence[bytes]) -> bytes:
    """A PDF of one page. `texts` are PDFs of one page too, which are stretched over it."""
    height, width = ink.shape
    across, down, unit = page_size(width, height, dpi)
    with pikepdf.new() as document:
        page = document.add_blank_page()
        page.MediaBox = [0, 0, across, down]
        if unit > 1:
            page.UserUnit = unit
        # All is drawn in the scan's pixels, from the top left.
        layers = [*_pictures(document, samples, pictures, dpi), *_ink(document, samples, ink & ~pictures.mask())]
        drawing = [f"q {across / width:.9f} 0 0 {-down / height:.9f} 0 {down:.5f} cm"]
        drawing += (f"q {placing} /L{number} Do Q" for number, (_, placing) in enumerate(layers))
        page.Resources = pikepdf.Dictionary(XObject={f"/L{number}": each for number, (each, _) in enumerate(layers)})
        drawing.append("Q")
        sources = [pikepdf.open(io.BytesIO(text)) for text in texts]
        for number, source in enumerate(sources):
            form = page.Resources.XObject[f"/T{number}"] = document.copy_foreign(source.pages[0].as_form_xobject())
            box = pikepdf.Matrix(*map(float, form.get("/Matrix", ()))).transform(pikepdf.Rectangle(form.BBox))
            stretch = pikepdf.Matrix(across / box.width, 0, 0, down / box.height, 0, 0).translated(-box.llx, -box.lly)
            drawing.append(f"q {stretch.encode().decode()} cm /T{number} Do Q")
        page.Contents = document.make_stream("\n".join(drawing).encode())
        document.save(file := io.BytesIO(), deterministic_id=True)
    return file.getvalue()


def drawn(book: Path, number: int, shape: tuple[int, ...]) -> np.ndarray:
    """A page in RGB, as a viewer shows it."""
    import pypdfium2

    try:
        with PDFIUM, contextlib.closing(pypdfium2.PdfDocument(book)) as document:
            page = document[number - 1]
            rgb = page.render(shape[1] / page.get_width() * (1 - 1e-6), rev_byteorder=True).to_numpy()[..., :3]
            return np.asarray(cv2.resize(rgb, shape[1::-1], interpolation=cv2.INTER_NEAREST))
    except (pypdfium2.PdfiumError, OSError) as error:
        raise InputError(f"cannot draw page {number} of {book}: {error}") from error


def _image(document: Any, data: bytes, shape: tuple[int, ...], **entries: Any) -> Any:
    return document.make_stream(data, Type=Name.XObject, Subtype=Name.Image, Width=shape[1], Height=shape[0], **entries)


def _over(top: int, left: int, shape: tuple[int, ...]) -> str:
    return f"{shape[1]} 0 0 {-shape[0]} {left} {top + shape[0]} cm"


def _ink(document: Any, samples: np.ndarray, ink: np.ndarray) -> Iterator[tuple[Any, str]]:
    """A stencil, through which black shows, or a coarse image of the inks' colours."""
    layer = _image(document, jbig2.encode(ink), ink.shape, ImageMask=True, BitsPerComponent=1, Filter=Name.JBIG2Decode)
    if samples.ndim == 3 and (found := colours.of_ink(samples, ink)):
        indices, palette = found
        space = [Name.Indexed, Name.DeviceRGB, len(palette) - 1, palette.tobytes()]
        data = zlib.compress(indices.tobytes(), 9)
        layer = _image(
            document, data, indices.shape, ColorSpace=space, BitsPerComponent=8, Filter=Name.FlateDecode, Mask=layer
        )
    yield layer, _over(0, 0, ink.shape)


def _pictures(document: Any, samples: np.ndarray, pictures: Cells, dpi: Dpi) -> Iterator[tuple[Any, str]]:
    longest = max(samples.shape)
    wanted = 0 if dpi is None or isinstance(dpi, Aspect) else longest * _PICTURE_DPI / max(dpi)
    scale = min(np.clip(wanted, *_PICTURE_SIDE) / longest, 1)
    for (rows, columns), mask in pictures.windows():
        size = [max(round(scale * side), 1) for side in mask.shape[::-1]]
        tones = cv2.resize(samples[rows, columns], size, interpolation=cv2.INTER_AREA)
        image = Image.fromarray(tones)
        if tones.ndim == 3 and np.quantile(np.ptp(tones[::4, ::4], axis=2), 0.99) <= _GREY:
            image = image.convert("L")
        image.save(file := io.BytesIO(), "JPEG", quality=_QUALITY, optimize=True)
        space = Name.DeviceRGB if image.mode == "RGB" else Name.DeviceGray
        layer = _image(
            document, file.getvalue(), tones.shape, ColorSpace=space, BitsPerComponent=8, Filter=Name.DCTDecode
        )
        yield layer, f"{_clipping(mask, rows.start, columns.start)} {_over(rows.start, columns.start, mask.shape)}"


def _clipping(mask: np.ndarray, top: int, left: int) -> str:
    if mask.all():
        return ""
    # Outlines run through pixels' centres. A pixel more to the right and below makes those their corners.
    grown = cv2.dilate(np.pad(mask.view(np.uint8), ((0, 1), (0, 1))), np.ones((2, 2), np.uint8))
    outlines = cv2.findContours(grown, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=(left, top))[0]
    steps = (f"{x} {y} {'l' if index else 'm'}" for outline in outlines for index, (x, y) in enumerate(outline[:, 0]))
    return " ".join([*steps, "W* n"])
