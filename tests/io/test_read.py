"""The same page, however it was saved."""

import io
import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import pypdfium2 as pdfium
import pytest
import tifffile
from PIL import Image

import gpubin
from gpubin.io import pixels, write
from gpubin.steps.planes import to_grey
from tests.support import pdf_of, read_pages, text_page, write_packed_tiff

GREY = text_page(paper=255, noise=6)[0]
RGB = np.dstack([GREY] * 3)
WHITE = GREY > 128
DEEP = GREY.astype(np.uint16) * 257
TWELVE = np.rint(GREY * (4095 / 255)).astype(np.uint16)
INK_AS_ALPHA = np.dstack([0 * RGB, 255 - GREY])


def read(path):
    return list(read_pages(path, lambda width, height: None))


def grey_of(scan):
    return to_grey(pixels.to_8bit(scan.pixels))


def pillow(array, kind, mode=None, **options):
    image = Image.fromarray(array)
    return lambda path: (image.convert(mode) if mode else image).save(path, kind, **options)


def tiff(array, **options):
    return lambda path: tifffile.imwrite(path, array, **options)


def raw(data):
    return lambda path: path.write_bytes(data)


def shuffled_palette(path):
    image = Image.fromarray(255 - GREY).convert("P")
    image.putpalette([255 - index for index in range(256) for _ in range(3)])
    image.save(path, "PNG")


LOSSLESS = {
    **{kind: pillow(GREY, kind) for kind in ("PNG", "BMP", "PPM", "JPEG2000", "GIF")},
    **{f"{kind} rgb": pillow(RGB, kind) for kind in ("PNG", "BMP", "PPM", "JPEG2000", "TIFF")},
    "webp": pillow(RGB, "WEBP", lossless=True),
    "png palette": shuffled_palette,
    "png alpha": pillow(INK_AS_ALPHA, "PNG"),
    "png grey alpha": pillow(INK_AS_ALPHA[..., 2:], "PNG"),
    "png 16": pillow(DEEP, "PNG"),
    "png 12 in 16": pillow(TWELVE, "PNG"),
    "png rgb 12 in 16": raw(imagecodecs.png_encode(np.dstack([TWELVE] * 3))),
    "png grey alpha 16": raw(imagecodecs.png_encode(np.dstack([0 * DEEP, ~DEEP]))),
    "pgm 16": raw(cv2.imencode(".pgm", DEEP)[1].tobytes()),
    "ppm 12 in 16": raw(cv2.imencode(".ppm", np.dstack([TWELVE] * 3))[1].tobytes()),
    "jp2 16": pillow(DEEP, "JPEG2000"),
    "jp2 rgb 12": raw(imagecodecs.jpeg2k_encode(np.dstack([TWELVE] * 3), bitspersample=12, reversible=True)),
    **{f"tiff {codec}": tiff(GREY, compression=codec) for codec in ("lzw", "zlib", "packbits", "zstd")},
    "tiff predictor": tiff(DEEP, compression="lzw", predictor=True),
    "tiff big endian": tiff(DEEP, byteorder=">"),
    "tiff 12 in 16": tiff(TWELVE),
    "tiff 12 packed": lambda path: write_packed_tiff(path, TWELVE, 12),
    "tiff float": tiff((GREY / 255).astype(np.float32)),
    "tiff double": tiff(GREY.astype(np.float64)),
    "tiff min is white": tiff(~DEEP, photometric="miniswhite"),
    "tiff planar": tiff(np.stack([DEEP] * 3), photometric="rgb", planarconfig="separate"),
    "tiff tiled big": tiff(RGB, tile=(64, 64), bigtiff=True),
    "tiff palette": tiff(255 - GREY, colormap=np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))),
    "tiff cmyk": pillow(RGB, "TIFF", "CMYK"),
    "tiff black plate": tiff(INK_AS_ALPHA, photometric="separated"),
    "tiff alpha": tiff(INK_AS_ALPHA, extrasamples=["unassalpha"]),
    "tiff premultiplied": tiff(INK_AS_ALPHA, extrasamples=["assocalpha"]),
    "tiff infrared": tiff(np.dstack([RGB, 0 * GREY]), extrasamples=["unspecified"]),
    "pdf": raw(pdf_of([(GREY, (300, 300))])),
}
LOSSY = {
    "jpeg": pillow(RGB, "JPEG", quality=90),
    "jpeg progressive": pillow(GREY, "JPEG", quality=90, progressive=True),
    "jpeg cmyk": pillow(RGB, "JPEG", "CMYK", quality=90),
    "webp": pillow(RGB, "WEBP", quality=90),
    "tiff jpeg": tiff(RGB, compression="jpeg"),
    "tiff 4 bits": lambda path: write_packed_tiff(path, GREY >> 4, 4),
    "tiff ycbcr": pillow(RGB, "TIFF", "YCbCr", compression="tiff_lzw"),
    "tiff lab": pillow(RGB, "TIFF", "LAB"),
    "pdf jpeg": pillow(RGB, "PDF", quality=90, resolution=200),
}
BILEVEL = {
    **{kind: pillow(WHITE, kind) for kind in ("PNG", "BMP", "PPM", "PDF")},
    **{codec: pillow(WHITE, "TIFF", compression=codec) for codec in ("raw", "group3", "group4", "tiff_ccitt")},
    "min is white": tiff(~WHITE, photometric="miniswhite"),
    "our tiff": raw(write.tiff_bytes([(~WHITE, None)])),
    "our pdf": raw(pdf_of([(~WHITE, None)])),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan"


@pytest.mark.parametrize("name", LOSSLESS)
def test_lossless(name, path):
    LOSSLESS[name](path)
    (scan,) = read(path)
    assert np.array_equal(grey_of(scan), GREY)


@pytest.mark.parametrize("name", LOSSY)
def test_lossy(name, path):
    LOSSY[name](path)
    (scan,) = read(path)
    assert (gpubin.binarize(scan.pixels) != gpubin.binarize(GREY)).mean() < 0.01


@pytest.mark.parametrize("name", BILEVEL)
def test_bilevel(name, path):
    BILEVEL[name](path)
    assert np.array_equal(gpubin.binarize(read(path)[0].pixels), ~WHITE)


@pytest.mark.parametrize("orientation", [0, *range(1, 9), 9, 65535])
@pytest.mark.parametrize("kind", ["PNG", "TIFF", "WEBP", "JPEG", "group4"])
def test_orientation_as_pillow_applies_it(kind, orientation, path):
    from PIL import ImageOps

    image = Image.fromarray(WHITE if kind == "group4" else GREY)
    exif = image.getexif()
    exif[0x112] = orientation
    if kind == "group4":
        image.save(path, "TIFF", compression=kind, tiffinfo={0x112: orientation} if 1 <= orientation <= 8 else {})
    else:
        image.save(path, kind, exif=exif, lossless=True, quality=100)
    expected = np.asarray(ImageOps.exif_transpose(image).convert("L"), int)
    assert np.abs(grey_of(read(path)[0]) - expected).max() <= 2 * (kind == "JPEG")


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "JPEG", "BMP", "PDF"])
def test_resolution_is_kept(kind, path):
    pillow(GREY, kind, dpi=(300, 200))(path)
    assert read(path)[0].dpi == (300, 200)


@pytest.mark.parametrize("save", [pillow(GREY, "PNG"), tiff(GREY), pillow(GREY, "JPEG", exif=b"Exif\0\0broken")])
def test_resolution_is_not_invented(save, path):
    save(path)
    assert read(path)[0].dpi is None


def test_tiff_pages_differ_and_thumbnails_are_not_pages(path):
    with tifffile.TiffWriter(path) as file:
        file.write(GREY[::8, ::8], subfiletype=1)
        file.write(GREY, resolution=(100, 100), resolutionunit="centimeter")
        file.write(GREY[::8, ::8], subfiletype=1)
        file.write(RGB[:50, :70], tile=(16, 16), compression="lzw")
    assert [(scan.pixels.shape, scan.dpi) for scan in read(path)] == [(GREY.shape, (254, 254)), ((50, 70, 3), None)]


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("turn", [0, 90])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_turned_pdf_page_is_as_a_viewer_shows_it(path, rotation, turn, mirrored):
    document, (height, width) = pdfium.PdfDocument.new(), GREY.shape
    page, image = document.new_page(*((height, width) if turn else (width, height))), pdfium.PdfImage.new(document)
    image.set_bitmap(pdfium.PdfBitmap.from_pil(Image.fromarray(GREY)))
    matrix = pdfium.PdfMatrix(-1, 0, 0, 1, 1, 0) if mirrored else pdfium.PdfMatrix()
    matrix = matrix.scale(width, height)
    image.set_matrix(matrix.multiply(pdfium.PdfMatrix(0, 1, -1, 0, height, 0)) if turn else matrix)
    page.insert_obj(image)
    page.gen_content()
    page.set_rotation(rotation)
    document.save(path)
    shown = np.asarray(pdfium.PdfDocument(path)[0].render().to_pil().convert("L"))
    assert np.array_equal(grey_of(read(path)[0]), shown)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (b"/ColorSpace /DeviceGray", b"/ImageMask true        ", WHITE),
        (b"/ColorSpace /DeviceGray", b"/ColorSpace /DeviceGray /Decode [1 0]", ~WHITE),
        (b"/MediaBox [0 0 ", b"/MediaBox [-12 0 ", np.pad(WHITE, ((0, 0), (50, 0)), constant_values=True)),
    ],
    ids=["stencil", "inverted", "margin"],
)
def test_other_ways_to_put_a_scan_in_a_pdf(path, old, new, expected):
    path.write_bytes(pdf_of([(~WHITE, (300, 300))]).replace(old, new))
    (scan,) = read(path)
    assert scan.dpi == (300, 300)
    assert np.array_equal(grey_of(scan) > 127, expected)


@pytest.mark.parametrize(
    "name", ["PNG", "BMP", "PPM", "JPEG2000", "webp", "jpeg", "tiff lzw", "png rgb 12 in 16", "pdf"]
)
def test_a_truncated_file_is_an_error(name, path):
    (LOSSY | LOSSLESS)[name](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(gpubin.InputError, match="cannot read"):
        read(path)


def test_a_tiff_cut_between_pages_does_not_lose_them_silently(path):
    write.tiff(path, [(GREY, None)] * 3)
    with tifffile.TiffFile(path) as file:
        third = file.pages[2].offset
    path.write_bytes(path.read_bytes()[: third + 1])
    with pytest.raises(gpubin.InputError, match="after page 2"):
        read(path)


def test_size_is_judged_from_the_header(path):
    buffer = io.BytesIO()
    Image.new("L", (1, 1)).save(buffer, "PNG")
    header = b"IHDR" + struct.pack(">II", 90_000, 80_000) + buffer.getvalue()[24:29]
    path.write_bytes(buffer.getvalue()[:12] + header + struct.pack(">I", zlib.crc32(header)) + buffer.getvalue()[33:])

    def refuse(width, height):
        raise gpubin.InputError(f"{width} by {height}")

    with pytest.raises(gpubin.InputError, match="90000 by 80000"):
        next(read_pages(path, refuse))
