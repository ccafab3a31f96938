"""Other programs read our files, and see the right resolution and polarity."""

import re

import numpy as np
import pytest
from PIL import Image, ImageSequence

from gpubin import binarize
from tests.support import gpubin, read_ink, text_page, tool

PAGES = [text_page(noise=3, size=40)[0], text_page(noise=3)[0]]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    home = tmp_path_factory.mktemp("formats")
    first, second = map(Image.fromarray, PAGES)
    first.save(home / "book.tif", save_all=True, append_images=[second], dpi=(300, 300))
    first.save(home / "bare.png")
    for kind in ("png", "tiff", "pdf"):
        gpubin(
            "run",
            "book.tif",
            "bare.png",
            "-o",
            "out",
            "--format",
            kind,
            "--method",
            "fair",
            "--backend",
            "cpu",
            cwd=home,
        )
    return home / "out"


def test_numbered_pngs(out):
    for number, page in enumerate(PAGES, 1):
        with Image.open(out / f"book-{number:04}.png") as image:
            assert (image.mode, round(image.info["dpi"][0])) == ("1", 300)
        assert np.array_equal(read_ink(out / f"book-{number:04}.png"), binarize(page, "fair"))
    assert b"pHYs" not in (out / "bare.png").read_bytes()


def test_tiff_in_libtiff(out):
    info = tool("tiffinfo", "-D", out / "book.tif")
    for fact in ("CCITT Group 4", "min-is-white", "300, 300 pixels/inch"):
        assert info.count(fact) == 2
    assert "Resolution: 1, 1 (unitless)" in tool("tiffinfo", out / "bare.tif")
    with Image.open(out / "book.tif") as image:
        for frame, page in zip(ImageSequence.Iterator(image), PAGES, strict=True):
            assert np.array_equal(~np.asarray(frame), binarize(page, "fair"))


def test_pdf_in_poppler(out, tmp_path):
    assert len(re.findall(r"gray +1 +1 +ccitt .* 300 +300 ", tool("pdfimages", "-list", out / "book.pdf"))) == 2
    height, width = PAGES[0].shape
    assert f"{width * 0.24:g} x {height * 0.24:g} pts" in tool("pdfinfo", out / "book.pdf")
    tool("pdfimages", "-png", out / "book.pdf", tmp_path / "p")
    assert np.array_equal(read_ink(tmp_path / "p-001.png"), binarize(PAGES[1], "fair"))


@pytest.mark.parametrize("name", ["book.tif", "book-0001.png"])
def test_tesseract_reads_it(out, name):
    text = tool("tesseract", out / name, "-", "-l", "eng", "hocr")
    assert "scan_res 300 300" in text
    assert ">ferry<" in text
