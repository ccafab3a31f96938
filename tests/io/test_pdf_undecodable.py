"""PDFium draws a page without the images that it cannot decode, and says nothing. Such a page must fail."""

import re
import struct

import imagecodecs
import numpy as np
import pikepdf
import pytest
from pikepdf import Dictionary, Name

from gpubin.batch import reading
from gpubin.batch.source import Source
from gpubin.errors import InputError
from gpubin.io.read import read_single
from tests.support import gpubin, text_page

GREY = np.tile(text_page(noise=5)[0], (3, 3))[:200, :300].copy()
JPEG, JPX = imagecodecs.jpeg8_encode(GREY), imagecodecs.jpeg2k_encode(GREY)
SCAN, DOT = b"q 300 0 0 200 0 0 cm /Scan Do Q ", b"0 0 2 2 re f"
# One whole segment, a region, with no description of the page before it.
JBIG2 = struct.pack(">IBBBI4I2B", 1, 38, 0, 1, 60, 300, 200, 0, 0, 0, 6) + bytes(42)
UNDECODABLE = {
    "JBIG2 with no page": (JBIG2, {"Filter": Name.JBIG2Decode, "BitsPerComponent": 1}),
    "too few channels": (JPEG, {"Filter": Name.DCTDecode, "ColorSpace": Name.DeviceCMYK}),
    "hierarchical JPEG": (JPEG.replace(b"\xff\xc0", b"\xff\xc7", 1), {"Filter": Name.DCTDecode}),
    "JPEG 2000 of no width": (JPX.replace((300).to_bytes(4), bytes(4)), {"Filter": Name.JPXDecode}),
    "unknown colour space": (GREY.tobytes(), {"ColorSpace": Name.Unknown}),
    "unknown filter": (GREY.tobytes(), {"Filter": Name.Unknown}),
    "impossible depth": (GREY.tobytes(), {"BitsPerComponent": 3}),
}


def image(document, data, **entries):
    usual = {"Width": 300, "Height": 200, "BitsPerComponent": 8, "ColorSpace": Name.DeviceGray}
    return document.make_stream(data, Subtype=Name.Image, **usual | entries)


def form(document, drawing, **resources):
    return document.make_stream(drawing, Subtype=Name.Form, BBox=[0, 0, 300, 200], Resources=Dictionary(**resources))


def read(folder, document, drawing, **objects):
    page = document.add_blank_page(page_size=(300, 200))
    page.Resources, page.Contents = Dictionary(XObject=Dictionary(**objects)), document.make_stream(drawing)
    document.save(folder / "a.pdf")
    return read_single(folder / "a.pdf").pixels


@pytest.mark.parametrize("drawing", [SCAN, SCAN + DOT, b"/Form Do " + DOT], ids=["alone", "drawn over", "in a form"])
@pytest.mark.parametrize("name", UNDECODABLE)
def test_the_page_fails(tmp_path, name, drawing):
    document, (data, entries) = pikepdf.new(), UNDECODABLE[name]
    scan = image(document, data, **entries)
    with pytest.raises(InputError, match="cannot be decoded"):
        read(tmp_path, document, drawing, Scan=scan, Form=form(document, SCAN, XObject=Dictionary(Scan=scan)))


@pytest.mark.parametrize("key", ["Mask", "SMask"])
@pytest.mark.parametrize("name", UNDECODABLE)
def test_so_does_one_whose_writing_is_in_such_a_mask(tmp_path, name, key):
    document, (data, entries) = pikepdf.new(), UNDECODABLE[name]
    ink = image(document, bytes(6), Width=3, Height=2, **{key: image(document, data, **entries)})
    with pytest.raises(InputError, match="cannot be decoded"):
        read(tmp_path, document, SCAN, Scan=ink)


def unlisted(folder, where, data, drawn=True, **entries):
    """A page whose scan is in an annotation, a pattern or a soft mask."""
    document, fill = pikepdf.new(), b" 0 0 300 200 re f"
    scan = image(document, data, **entries)
    inner = form(document, SCAN, XObject=Dictionary(Scan=scan))
    holder = form(document, b"/Inner Do", XObject=Dictionary(Inner=inner))
    page = document.add_blank_page(page_size=(300, 200))
    if where == "pattern":
        holder.stream_dict = Dictionary(
            PatternType=1, PaintType=1, TilingType=1, XStep=300, YStep=200, BBox=holder.BBox, Resources=holder.Resources
        )
        page.Resources, drawing = Dictionary(Pattern=Dictionary(P=holder)), b"/Pattern cs /P scn" + fill
    elif where == "soft mask":
        holder.Group = Dictionary(S=Name.Transparency, CS=Name.DeviceGray)
        state = Dictionary(SMask=Dictionary(S=Name.Luminosity, G=holder))
        page.Resources, drawing = Dictionary(ExtGState=Dictionary(S=state)), b"/S gs" + fill
    else:
        shown = Dictionary(On=holder) if where == "annotation with states" else holder
        stamp = Dictionary(
            Subtype=Name.Stamp, Rect=holder.BBox, AP=Dictionary(N=shown), AS=Name.On, F=4 if drawn else 2
        )
        page.Annots, drawing = [document.make_indirect(stamp)], DOT
    page.Contents = document.make_stream(drawing if drawn else DOT)
    document.save(folder / "a.pdf")
    return read_single(folder / "a.pdf").pixels


@pytest.mark.parametrize("where", ["annotation", "annotation with states", "pattern", "soft mask"])
def test_a_scan_that_pdfium_does_not_list_is_checked_too(tmp_path, where):
    assert unlisted(tmp_path, where, JPEG, Filter=Name.DCTDecode).std() > 0.8 * GREY.std()
    for data, entries in UNDECODABLE.values():
        with pytest.raises(InputError, match="cannot be decoded"):
            unlisted(tmp_path, where, data, **entries)
        assert np.median(unlisted(tmp_path, where, data, drawn=False, **entries)) == 255
    with pytest.raises(InputError):
        unlisted(tmp_path, where, JPEG[: len(JPEG) // 2], Filter=Name.DCTDecode)


def test_an_image_that_the_scan_hides_does_not_matter(tmp_path):
    document = pikepdf.new()
    hidden, scan = image(document, bytes(2 * GREY.size), ColorSpace=Name.Unknown), image(document, GREY.tobytes())
    pixels = read(tmp_path, document, b"/Hidden Do " + SCAN + DOT, Hidden=hidden, Scan=scan)
    assert np.array_equal(pixels[:190, :, 0], GREY[:190])


def test_an_inline_image_may_take_its_colours_from_its_form(tmp_path):
    document = pikepdf.new()
    palette = document.make_indirect(pikepdf.Array([Name.Indexed, Name.DeviceGray, 1, b"\x20\xe0"]))
    drawing = inline((GREY > 128).tobytes(), b"/BPC 8 /CS /Own")
    pixels = read(tmp_path, document, b"/Form Do " + DOT, Form=form(document, drawing, ColorSpace={"/Own": palette}))
    assert np.array_equal(pixels[:190, :, 0], np.where(GREY > 128, 0xE0, 0x20)[:190])


def inline(data, entries=b"/BPC 8 /CS /G"):
    return b"q 300 0 0 200 0 0 cm BI /W 300 /H 200 %b ID %b\nEI Q " % (entries, data)


BROKEN_INLINE = {
    "cut short": inline(JPEG[: len(JPEG) // 2], b"/BPC 8 /CS /G /F /DCT"),
    "too few channels": inline(JPEG, b"/BPC 8 /CS /CMYK /F /DCT"),
    "unknown colour space": inline(GREY.tobytes(), b"/BPC 8 /CS /Unknown"),
    "unknown filter": inline(GREY.tobytes(), b"/BPC 8 /CS /G /F /Unknown"),
    "impossible depth": inline(GREY.tobytes(), b"/BPC 3 /CS /G"),
}


def holding(folder, where, drawing):
    """A page with this drawing in it, in a form or in an annotation."""
    document = pikepdf.new()
    page, holder = document.add_blank_page(page_size=(300, 200)), form(document, drawing)
    if where == "form":
        page.Resources, drawing = Dictionary(XObject=Dictionary(Form=holder)), b"/Form Do "
    elif where == "annotation":
        stamp = Dictionary(Subtype=Name.Stamp, Rect=holder.BBox, AP=Dictionary(N=holder), F=4)
        page.Annots, drawing = [document.make_indirect(stamp)], b""
    page.Contents = document.make_stream(drawing + DOT)
    document.save(folder / "a.pdf")
    return read_single(folder / "a.pdf").pixels


@pytest.mark.parametrize("where", ["page", "form", "annotation"])
def test_a_sound_inline_image_is_drawn(tmp_path, where):
    stencil = inline(np.packbits(GREY > 128, axis=1).tobytes(), b"/IM true")
    for drawing in (inline(GREY.tobytes()), inline(JPEG, b"/BPC 8 /CS /G /F /DCT"), stencil):
        assert holding(tmp_path, where, drawing).std() > 0.8 * GREY.std()


@pytest.mark.parametrize("where", ["page", "form", "annotation"])
@pytest.mark.parametrize("name", BROKEN_INLINE)
def test_a_broken_inline_image_fails_its_page(tmp_path, name, where):
    with pytest.raises(InputError, match="an image in it"):
        holding(tmp_path, where, BROKEN_INLINE[name])


@pytest.mark.parametrize("beside", [DOT, b"/Dots Do"], ids=["a mark", "another layer"])
def test_a_scan_that_the_file_has_lost_fails_a_page_with_more_on_it(tmp_path, beside):
    document, path = pikepdf.new(), tmp_path / "a.pdf"
    objects = {"Scan": image(document, GREY.tobytes()), "Dots": image(document, GREY.tobytes())}
    assert read(tmp_path, document, SCAN + b"/Watermark Do " + beside, **objects).std() > 0.8 * GREY.std()
    path.write_bytes(re.sub(rb"/Scan \d 0 R", b"/Scan 9 0 R", path.read_bytes()))
    with pytest.raises(InputError, match="missing"):
        read_single(path)


@pytest.mark.parametrize("codec", [{}, {"Filter": Name.DCTDecode}], ids=["raw", "JPEG"])
@pytest.mark.parametrize("drawing", [b"/Lost Do ", b"/Lost Do " + DOT, b"/Form Do "], ids=["alone", "marked", "form"])
def test_a_name_that_the_page_does_not_list_gets_a_warning(tmp_path, drawing, codec):
    document = pikepdf.new()
    scan, holder = image(document, JPEG if codec else GREY.tobytes(), **codec), form(document, b"/Lost Do")
    assert read(tmp_path, document, SCAN + drawing, Scan=scan, Form=holder).std() > 0.8 * GREY.std()
    assert "draws '/Lost'" in read_single(tmp_path / "a.pdf").warnings[0]


@pytest.mark.parametrize(("resources", "drawn"), [({}, True), ({"XObject": {}}, False)])
def test_a_form_is_warned_of_only_if_it_cannot_borrow_the_pages_image(tmp_path, resources, drawn):
    document = pikepdf.new()
    objects = {"Scan": image(document, GREY.tobytes()), "Form": form(document, SCAN, **resources)}
    assert (np.median(read(tmp_path, document, b"/Form Do " + DOT, **objects)) < 255) == drawn
    assert bool(read_single(tmp_path / "a.pdf").warnings) != drawn


@pytest.mark.slow
def test_the_warning_reaches_the_user(tmp_path):
    document = pikepdf.new()
    read(tmp_path, document, SCAN + b"/Lost Do /Gone Do", Scan=image(document, GREY.tobytes()))
    for command in (("run", "-o", "out"), ("compare",)):
        said = gpubin(*command, "a.pdf", "--method", "otsu", cwd=tmp_path).stderr
        assert "warning: a.pdf: the page draws '/Gone' and 1 more" in said
    assert reading.read_apart(Source.at(tmp_path / "a.pdf"), 1, reading.Limits(300, 0, None), np.invert).warnings
