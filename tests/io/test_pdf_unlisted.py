"""A scan that PDFium draws without listing it keeps its resolution."""

import numpy as np
import pikepdf
import pytest
from pikepdf import Dictionary, Name

from gpubin.io.read import read_single
from tests.io.test_pdf_undecodable import DOT, GREY, SCAN, form, image

# The scan's 300 by 200 pixels, at 600 dpi.
WIDTH, HEIGHT, SHRINK = 36, 24, [0.12, 0, 0, 0.12, 0, 0]
FILL = b" 0 0 300 200 re f"


def in_pattern(document, page, holder):
    tiling = {"PatternType": 1, "PaintType": 1, "TilingType": 1, "XStep": 300, "YStep": 200}
    pattern = document.make_stream(SCAN, **tiling, BBox=holder.BBox, Resources=holder.Resources, Matrix=SHRINK)
    page.Resources = Dictionary(Pattern=Dictionary(P=pattern))
    return b"3 0 0 3 0 0 cm /Pattern cs /P scn" + FILL


def in_soft_mask(document, page, holder):
    holder.Group = Dictionary(S=Name.Transparency, CS=Name.DeviceGray)
    page.Resources = Dictionary(ExtGState=Dictionary(S=Dictionary(SMask=Dictionary(S=Name.Luminosity, G=holder))))
    return FILL + b" q 5 0 0 5 0 0 cm Q .12 0 0 .12 0 0 cm 1 g /S gs" + FILL


def in_annotation(document, page, holder, rectangle=(0, 0, WIDTH, HEIGHT)):
    holder.Matrix = [2, 0, 0, 2, 50, 50]
    page.Annots = [document.make_indirect(Dictionary(Subtype=Name.Stamp, Rect=rectangle, AP=Dictionary(N=holder), F=4))]
    return b""


def read(folder, place, size=(WIDTH, HEIGHT), drawing=SCAN):
    document = pikepdf.new()
    page = document.add_blank_page(page_size=size)
    holder = form(document, drawing, XObject=Dictionary(Scan=image(document, GREY.tobytes())))
    page.Contents = document.make_stream(place(document, page, holder))
    document.save(folder / "a.pdf")
    return read_single(folder / "a.pdf")


@pytest.mark.parametrize("place", [in_pattern, in_soft_mask, in_annotation])
def test_it_is_read_at_its_own_resolution(tmp_path, place):
    scan = read(tmp_path, place)
    assert scan.dpi == pytest.approx((600, 600))
    assert scan.pixels.shape[:2] == GREY.shape
    assert np.corrcoef(scan.pixels[..., 0].ravel(), GREY.ravel())[0, 1] > 0.9


def test_a_small_stamp_does_not_set_the_resolution(tmp_path):
    assert read(tmp_path, in_annotation, size=(100, 100)).dpi == pytest.approx((300, 300))


def test_a_coarse_one_does_not_lower_it(tmp_path):
    scan = read(tmp_path, lambda *parts: in_annotation(*parts, (0, 0, 300, 200)), size=(300, 200))
    assert scan.dpi == pytest.approx((300, 300))


@pytest.mark.parametrize("drawing", [b"Q Q 1 2 cm /A 0 0 1 0 0 cm Do 7 Do " + SCAN, b"0 0 0 0 0 0 cm /Scan Do " + DOT])
@pytest.mark.parametrize("rectangle", [(0, 0, WIDTH, HEIGHT), (WIDTH, HEIGHT, 0, 0), (0, 0, 0, 0), (1, 2), 7])
def test_nonsense_around_it_does_not_fail_the_page(tmp_path, drawing, rectangle):
    scan = read(tmp_path, lambda *parts: in_annotation(*parts, rectangle), drawing=drawing)
    assert scan.pixels.shape[1] / scan.dpi[0] == pytest.approx(WIDTH / 72, rel=0.02)
