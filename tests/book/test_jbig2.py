"""Three decoders that we did not write give back the very pixels that we encoded."""

import io

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image

from gpubin.book import jbig2, sheet
from gpubin.book.layers import Layers
from gpubin.io.pdf import write
from gpubin.text.words import PageText
from tests.support import degraded, read_ink, tool


def random_ink(rng):
    shape = tuple(int(rng.choice([1, 2, 7, 8, 9, 31, 33, rng.integers(1, 300)])) for _ in range(2))
    ink = rng.random(shape) < rng.choice([0, 0.002, 0.1, 0.5, 0.97, 1])
    # Repeated rows and long runs take other paths than noise does.
    return np.repeat(np.repeat(ink, rng.integers(1, 4), axis=0), rng.choice([1, 1, 40]), axis=1)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    inks = [degraded()[1], *(random_ink(np.random.default_rng(seed)) for seed in range(120))]
    path = tmp_path_factory.mktemp("jbig2") / "a.pdf"
    singles = [sheet.make(Layers(None, ink, None), None, PageText()) for ink in inks]
    opened = [pikepdf.open(io.BytesIO(each)) for each in singles]
    path.write_bytes(b"".join(write.joined(each.pages[0] for each in opened)))
    return path, inks


def wrong(found, inks):
    return [number for number, pair in enumerate(zip(found, inks, strict=True)) if not np.array_equal(*pair)]


def test_poppler(book):
    path, inks = book
    tool("pdfimages", path, path.with_name("poppler"))
    # It writes a stencil with its ink white.
    assert wrong([~read_ink(file) for file in sorted(path.parent.glob("poppler-*"))], inks) == []


def test_mupdf(book):
    path, inks = book
    tool("mutool", "draw", "-q", "-N", "-A", 0, "-r", 72, "-c", "gray", "-o", path.with_name("mu-%03d.pgm"), path)
    assert wrong([read_ink(file) for file in sorted(path.parent.glob("mu-*"))], inks) == []


def test_pdfium(book):
    path, inks = book
    assert wrong([page.render(1, grayscale=True).to_numpy() < 128 for page in pypdfium2.PdfDocument(path)], inks) == []


def test_it_is_smaller_than_group_4():
    ink = degraded()[1]
    Image.fromarray(~ink).save(file := io.BytesIO(), "TIFF", compression="group4")
    assert len(jbig2.encode(ink)) < 0.8 * file.tell()
