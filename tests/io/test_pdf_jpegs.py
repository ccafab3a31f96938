"""A PDF page that is one JPEG is decoded without PDFium, and must come out as PDFium shows it."""

import io
import threading

import imagecodecs
import numpy as np
import pikepdf
import pypdfium2 as pdfium
import pytest
from PIL import Image

from gpubin.io.read import Pages, within_reason
from tests.support import text_page

GREY = text_page(noise=5)[0][:201, :303]
COLOUR = np.dstack([GREY, GREY // 2, ~GREY])


def jpeg(pixels, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", **options)
    return file.getvalue()


def book(path, data, space="/DeviceRGB", drawn=b"", rotation=0, **entries):
    document, (height, width) = pikepdf.new(), GREY.shape
    names = {"Subtype": "/Image", "Filter": "/DCTDecode", "ColorSpace": space}
    entries |= {key: pikepdf.Name(name) for key, name in names.items()}
    image = document.make_stream(data, Width=width, Height=height, BitsPerComponent=8, **entries)
    page = document.add_blank_page(page_size=(width, height))
    page.Resources, page.Rotate = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Scan=image)), rotation
    page.Contents = document.make_stream(b"q %d 0 0 %d 0 0 cm /Scan Do Q %b" % (width, height, drawn))
    document.save(path)
    return Pages(path)


def assert_as_shown(scan, path):
    shown = pdfium.PdfDocument(path)[0].render().to_pil().convert("RGB")
    assert np.array_equal(Image.fromarray(scan.pixels).convert("RGB"), shown)


PLAIN = {
    "grey": {"data": jpeg(GREY), "space": "/DeviceGray"},
    "subsampled": {"data": jpeg(COLOUR, subsampling=2)},
    "not subsampled": {"data": jpeg(COLOUR, subsampling=0)},
    "progressive": {"data": jpeg(COLOUR, progressive=True)},
    "stored as RGB": {"data": jpeg(COLOUR, keep_rgb=True)},
    "turned": {"data": jpeg(COLOUR), "rotation": 90},
}
OTHERS = {
    "inverted": {"data": jpeg(COLOUR), "Decode": [1, 0] * 3},
    "not transformed": {"data": jpeg(COLOUR), "DecodeParms": pikepdf.Dictionary(ColorTransform=0)},
    "bytes before its start": {"data": b"\r\n" + jpeg(COLOUR)},
    "drawn over": {"data": jpeg(COLOUR), "drawn": b"20 20 90 30 re f"},
}


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_jpeg_is_read_beside_other_threads(tmp_path, name):
    assert_as_shown(book(tmp_path / "a.pdf", **PLAIN[name]).read_beside_others(1, within_reason), tmp_path / "a.pdf")


@pytest.mark.parametrize("name", OTHERS)
def test_any_other_is_left_to_pdfium(tmp_path, name):
    pages = book(tmp_path / "a.pdf", **OTHERS[name])
    assert pages.read_beside_others(1, within_reason) is None
    assert_as_shown(pages.read(1, within_reason), tmp_path / "a.pdf")


def test_a_jpeg_is_not_decoded_at_a_size_that_was_not_admitted(tmp_path):
    assert book(tmp_path / "a.pdf", jpeg(np.tile(COLOUR, (2, 2, 1)))).read_beside_others(1, within_reason) is None


def test_a_grey_jpeg_that_is_called_rgb_is_read_as_grey(tmp_path):
    scan = book(tmp_path / "a.pdf", jpeg(GREY), "/DeviceRGB").read(1, within_reason)
    assert np.array_equal(scan.pixels, Image.open(io.BytesIO(jpeg(GREY))))


def test_two_threads_decode_at_once(tmp_path, monkeypatch):
    meeting, decode, scans = threading.Barrier(2), imagecodecs.jpeg8_decode, []
    monkeypatch.setattr(imagecodecs, "jpeg8_decode", lambda data: (meeting.wait(30), decode(data))[1])
    books = [book(tmp_path / name, jpeg(COLOUR)) for name in ("a.pdf", "b.pdf")]
    readers = [threading.Thread(target=lambda b=b: scans.append(b.read(1, within_reason))) for b in books]
    for step in (threading.Thread.start, threading.Thread.join):
        for reader in readers:
            step(reader)
    assert len(scans) == 2


def test_pdfium_has_a_try_at_what_our_decoder_refuses(tmp_path, monkeypatch):
    def refuse(data):
        raise imagecodecs.Jpeg8Error("no")

    monkeypatch.setattr(imagecodecs, "jpeg8_decode", refuse)
    assert_as_shown(book(tmp_path / "a.pdf", jpeg(COLOUR)).read(1, within_reason), tmp_path / "a.pdf")
