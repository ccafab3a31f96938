"""A book's page as a PDF: the ground, sharp ink over it, and text that does not show."""

import contextlib
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pikepdf
from pikepdf import Name
from PIL import Image

from gpubin.book import jbig2
from gpubin.book.layers import Layers
from gpubin.errors import InputError
from gpubin.io.pdf.read import PDFIUM
from gpubin.io.pdf.write import image_stream, set_size, to_bytes
from gpubin.io.scan import Dpi, in_points
from gpubin.lazy import cv2
from gpubin.text import layer
from gpubin.text.words import PageText

_QUALITY = 58
# A ground is grey if hardly any of it has channels further apart than this.
_GREY = 6


def make(layers: Layers, dpi: Dpi, text: PageText, turns: int = 0) -> bytes:
    """A PDF of one page. The `text` is of the page after so many quarter turns clockwise."""
    height, width = layers.ink.shape
    with pikepdf.new() as document:
        page, (across, down) = document.add_blank_page(), in_points(width, height, dpi)
        unit = set_size(page, across, down)
        # All is drawn in the page's pixels, from the top left.
        steps = [f"q {across / unit / width:.9f} 0 0 {-down / unit / height:.9f} 0 {down / unit:.5f} cm"]
        images = [*_ground(document, layers), *_ink(document, layers)]
        for number, (_, (left, top, wide, tall)) in enumerate(images):
            steps.append(f"q {wide:.3f} 0 0 {-tall:.3f} {left:.3f} {top + tall:.3f} cm /L{number} Do Q")
        page.Resources = pikepdf.Dictionary(XObject={f"/L{number}": each for number, (each, _) in enumerate(images)})
        if text.lines:
            font, words = layer.drawing(document, text)
            page.Resources.Font = pikepdf.Dictionary({layer.FONT: font})
            turn = ("1 0 0 1 0 0", f"0 -1 1 0 0 {height}", f"-1 0 0 -1 {width} {height}", f"0 1 -1 0 {width} 0")[turns]
            steps += [f"{turn} cm", words]
        page.Contents = document.make_stream("\n".join([*steps, "Q"]).encode())
        return to_bytes(document)


def _ground(document: pikepdf.Pdf, layers: Layers) -> Iterator[tuple[pikepdf.Stream, tuple[float, ...]]]:
    """Encode the ground without its white margins, and give its place: left, top, width and height."""
    if layers.ground is None:
        return
    tones = np.atleast_3d(layers.ground)
    shows = tones.min(axis=2) < 250
    left, top, width, height = cv2.boundingRect(shows.view(np.uint8))
    if not width:
        return
    is_grey = np.quantile(np.ptp(tones[shows][::3], axis=1), 0.995) <= _GREY
    image = Image.fromarray(layers.ground[top : top + height, left : left + width]).convert("L" if is_grey else "RGB")
    image.save(file := io.BytesIO(), "JPEG", quality=_QUALITY, optimize=True)
    # A JPEG repeats itself where it is white.
    data, filters = file.getvalue(), pikepdf.Array([Name.DCTDecode])
    if len(packed := zlib.compress(data, 9)) < 0.8 * len(data):
        data, filters = packed, pikepdf.Array([Name.FlateDecode, Name.DCTDecode])
    space = Name.DeviceGray if is_grey else Name.DeviceRGB
    stream = image_stream(document, data, (height, width), ColorSpace=space, BitsPerComponent=8, Filter=filters)
    down, across = np.divide(layers.ink.shape, shows.shape).tolist()
    yield stream, (across * left, down * top, across * width, down * height)


def _ink(document: pikepdf.Pdf, layers: Layers) -> Iterator[tuple[pikepdf.Stream, tuple[float, ...]]]:
    """A stencil, through which black shows, or a coarse image of the inks' colours."""
    ink = layers.ink
    stream = image_stream(
        document, jbig2.encode(ink), ink.shape, ImageMask=True, BitsPerComponent=1, Filter=Name.JBIG2Decode
    )
    if layers.colours:
        indices, palette = layers.colours
        space, data = (
            [Name.Indexed, Name.DeviceRGB, len(palette) - 1, palette.tobytes()],
            zlib.compress(indices.tobytes(), 9),
        )
        stream = image_stream(
            document, data, indices.shape, ColorSpace=space, BitsPerComponent=8, Filter=Name.FlateDecode, Mask=stream
        )
    yield stream, (0, 0, *ink.shape[::-1])


def rendered(book: Path, number: int, shape: tuple[int, ...]) -> np.ndarray:
    """A page in RGB, as a viewer shows it, without the margins that pad it."""
    import pypdfium2

    try:
        with PDFIUM, contextlib.closing(pypdfium2.PdfDocument(book)) as document:
            page = document[number - 1]
            page.set_cropbox(*page.get_artbox())
            rgb = page.render(shape[1] / page.get_width() * (1 - 1e-6), rev_byteorder=True).to_numpy()[..., :3]
            return cv2.resize(rgb, shape[1::-1], interpolation=cv2.INTER_NEAREST)
    except (pypdfium2.PdfiumError, OSError) as error:
        raise InputError(f"cannot draw page {number} of {book}: {error}") from error
