"""What sheet feeders and compact PDFs hold."""

import zlib

import numpy as np
import pikepdf
import pytest
from PIL import Image

import gpubin
from gpubin.io import jpeg as jpegs
from gpubin.io.read import read_single
from tests.io.test_pdf_jpegs import COLOUR, GREY, assert_as_shown, book, jpeg
from tests.io.test_pdf_undecodable import image
from tests.support import read_ink
from training.splits import f_measure

KINDS = {"plain": {}, "progressive": {"progressive": True}, "restarts": {"restart_marker_blocks": 3}}


def stating(data, height):
    at = jpegs.frame(data).at
    return data[: at + 5] + height.to_bytes(2) + data[at + 7 :]


def true_pixels(folder, data):
    (folder / "sound.jpg").write_bytes(data)
    return np.asarray(Image.open(folder / "sound.jpg"))


@pytest.mark.parametrize("height", [0, 5000, 65535])
@pytest.mark.parametrize("closing_marker", [False, True])
def test_a_height_that_was_stated_too_early(tmp_path, height, closing_marker):
    sound = jpeg(COLOUR)
    data = stating(sound, height)[:-2] + (b"\xff\xdc\0\4" + len(GREY).to_bytes(2)) * closing_marker + sound[-2:]
    assert np.array_equal(book(tmp_path / "a.pdf", data).read(1, lambda *_: None).pixels, true_pixels(tmp_path, sound))
    if closing_marker:
        (tmp_path / "a.jpg").write_bytes(data)
        assert np.array_equal(read_single(tmp_path / "a.jpg").pixels, true_pixels(tmp_path, sound))


@pytest.mark.parametrize("entries", [{}, {"Decode": [1, 0] * 3}], ids=["plain", "inverted"])
def test_an_image_of_another_size_than_its_pdf_says_is_drawn_as_a_viewer_does(tmp_path, entries):
    pages = book(tmp_path / "a.pdf", jpeg(np.tile(COLOUR, (2, 2, 1))), **entries)
    assert_as_shown(pages.read(1, lambda *_: None), tmp_path / "a.pdf")


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_end_marker_may_be_missing(tmp_path, kind):
    sound = jpeg(COLOUR, **KINDS[kind])
    (tmp_path / "a.jpg").write_bytes(sound[:-2])
    for scan in (read_single(tmp_path / "a.jpg"), book(tmp_path / "a.pdf", sound[:-2]).read(1, lambda *_: None)):
        assert np.array_equal(scan.pixels, true_pixels(tmp_path, sound))
    at_markers = [at for at in range(700, len(sound) - 2) if sound[at] == 0xFF and sound[at + 1]]
    assert not any(jpegs.is_whole(sound[:end]) for end in [*at_markers[-40:], *range(700, len(sound) - 9, 311)])


@pytest.mark.parametrize(
    ("side", "stencil", "dpi"), [(20, True, 288), (20, False, 72), (60, False, 288), (4, True, 72)]
)
def test_what_a_small_image_does_to_the_resolution(tmp_path, side, stencil, dpi):
    document, pixels = pikepdf.new(), 80 if side < 60 else 240
    part = image(
        document, zlib.compress(bytes(pixels**2)), Width=pixels, Height=pixels, Filter=pikepdf.Name.FlateDecode
    )
    if stencil:
        part.ImageMask, part.BitsPerComponent = True, 1
        del part.ColorSpace
    page = document.add_blank_page(page_size=(300, 200))
    page.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(A=image(document, bytes(60_000)), B=part))
    page.Contents = document.make_stream(b"q 300 0 0 200 0 0 cm /A Do Q %d 0 0 %d 9 9 cm /B Do" % (side, side))
    document.save(tmp_path / "a.pdf")
    assert read_single(tmp_path / "a.pdf").dpi == (dpi, dpi)


@pytest.mark.parametrize(
    ("name", "truth", "least"),
    [
        *((name, "truth.png", 88) for name in ("feeder_height.pdf", "feeder_height.jpg", "no_end_marker.pdf")),
        ("compact_sparse.pdf", "compact_sparse.truth.png", 95),
    ],
)
def test_the_reported_files(cases, name, truth, least):
    assert f_measure(gpubin.binarize(cases / "more-files" / name), read_ink(cases / "more-files" / truth)) >= least


def test_a_sharp_logo_leaves_the_scans_resolution(cases):
    assert read_single(cases / "more-files/sharp_logo.pdf").dpi == (200, 200)
