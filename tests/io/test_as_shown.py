"""Every file is read as its viewer shows it. The files in cases/ hold truth.png, a 600x400 page at 300 dpi."""

import io
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pikepdf
import pytest
import tifffile
from PIL import Image, ImageCms

from gpubin import InputError
from gpubin.io import pixels, write
from gpubin.io.read import Pages, within_reason
from gpubin.io.scan import Aspect
from gpubin.steps.planes import to_grey
from tests.support import degraded, gpubin, read_ink, read_pages, text_page, tool, write_packed_tiff

CASES = Path(__file__).with_name("cases")
TRUTH = read_ink(CASES / "truth.png")
GREY = text_page(noise=6)[0]
RGB = np.dstack([GREY] * 3)


def read(path):
    return [(to_grey(pixels.to_8bit(scan.pixels)), scan.dpi) for scan in read_pages(path, within_reason)]


def off_by(path, expected):
    ((grey, _),) = read(path)
    return np.abs(grey.astype(int) - expected).max()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan"


@pytest.mark.parametrize(
    ("name", "count", "dpi"),
    [
        ("mrc_mask.pdf", 1, 300),
        ("strips.pdf", 1, 600),
        ("userunit.pdf", 1, 150),
        ("all_reduced.tif", 3, None),
        ("three_pages.pbm", 3, None),
        ("float_highlight.tif", 1, None),
        ("display_resolution.jp2", 1, 400),
    ],
)
def test_the_page_and_its_resolution(name, count, dpi):
    found = read(CASES / name)
    assert [each for _, each in found] == [dpi and (dpi, dpi)] * count
    assert all(((grey < 128) != TRUTH).mean() < 0.0005 for grey, _ in found)


def test_a_cropped_bilevel_image_is_cut_pixel_for_pixel():
    assert off_by(CASES / "bilevel_cropbox.pdf", ~TRUTH[25:358, 42:542] * 255) == 0


def test_an_annotation_covers_what_is_under_it():
    assert not read(CASES / "annotation.pdf")[0][0][28:148, 45:455].any()


def test_visible_text_is_drawn_at_300_dpi(tmp_path):
    ((grey, dpi),) = read(CASES / "text_with_coarse_image.pdf")
    (tmp_path / "a.png").write_bytes(write.png(grey[:150], dpi))
    assert (grey.shape, "quick brown fox" in tool("tesseract", tmp_path / "a.png", "-", "--psm", "6")) == (
        (400, 600),
        True,
    )


def test_the_decoders_print_nothing(tmp_path):
    said = gpubin("run", CASES / "plain.pdf", CASES / "subsampled.jp2", "--method", "otsu", cwd=tmp_path).stderr
    assert all(line.startswith("gpubin: ") for line in said.splitlines())


@pytest.mark.parametrize("kind", ["png", "tif", "pdf"])
def test_pixels_that_are_not_square_keep_their_shape(tmp_path, kind):
    gpubin("run", CASES / "aspect_only.tif", "-o", tmp_path / f"a.{kind}", "--method", "otsu")
    assert read(tmp_path / f"a.{kind}")[0][1] == ((72, 36) if kind == "pdf" else Aspect(2, 1))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ((CASES / "raw.dng").read_bytes(), "camera raw is unsupported"),
        (b"AT&TFORM\0\0\0\0DJVU", "DjVu is unsupported"),
        ((CASES / "cut_jpeg.pdf").read_bytes(), "damaged"),
    ],
    ids=["raw", "djvu", "cut jpeg"],
)
def test_the_true_reason(path, data, reason):
    path.write_bytes(data)
    with pytest.raises(InputError, match=reason):
        read(path)


def test_a_codec_that_we_lack_is_not_called_damage(path):
    tifffile.imwrite(path, GREY)
    with tifffile.TiffFile(path, mode="r+b") as file:
        file.pages[0].tags["Compression"].overwrite(34661)
    with pytest.raises(InputError, match=r"unsupported kind .*JBIG"):
        read(path)


def test_a_password_is_asked_for(path):
    with pikepdf.open(CASES / "plain.pdf") as document:
        document.save(path, encryption=pikepdf.Encryption(user="secret"))
    with pytest.raises(InputError, match="password"):
        read(path)


class TestPdf:
    def save(self, path, image, *, content=b"144 0 0 96 0 0 cm /I Do", change=lambda document, page: None):
        document = pikepdf.new()
        page = document.add_blank_page(page_size=(144, 96))
        page.Resources, page.Contents = {"/XObject": {"/I": image(document)}}, document.make_stream(content)
        change(document, page)
        document.save(path, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)

    def image(self, data, size=(600, 400), **entries):
        entries = {
            "Subtype": pikepdf.Name.Image,
            "ColorSpace": pikepdf.Name.DeviceGray,
            "BitsPerComponent": 8,
        } | entries
        return lambda document: document.make_stream(
            data, Width=size[0], Height=size[1], **{key: value for key, value in entries.items() if value is not None}
        )

    def test_a_soft_mask_sets_the_resolution(self, path):
        mask = self.image((TRUTH * np.uint8(255)).tobytes())
        self.save(path, lambda document: self.image(bytes(6), (3, 2), SMask=mask(document))(document))
        assert off_by(path, ~TRUTH * 255) == 0

    def test_a_stencil_off_the_pages_grid_is_pixel_for_pixel(self, path):
        stencil = self.image(
            np.packbits(~TRUTH[:300, :400]).tobytes(), (400, 300), ImageMask=True, ColorSpace=None, BitsPerComponent=1
        )
        self.save(path, stencil, content=b"96 0 0 72 10.13 5.07 cm /I Do")
        assert off_by(path, ~np.pad(TRUTH[:300, :400], ((79, 21), (42, 158))) * 255) == 0

    def test_the_value_of_a_form_is_drawn(self, path):
        def fill_in(document, page):
            name = pikepdf.Name
            field = document.make_indirect(
                pikepdf.Dictionary(
                    Subtype=name.Widget,
                    FT=name.Tx,
                    T="a",
                    V="Filled in",
                    F=4,
                    Rect=[10, 10, 130, 40],
                    DA="/Helv 20 Tf 0 g",
                )
            )
            page.Annots, document.Root.AcroForm = [field], {"/Fields": [field], "/NeedAppearances": True}

        self.save(path, self.image(b"\xff" * 15_000, (150, 100)), change=fill_in)
        ((grey, dpi),) = read(path)
        assert (dpi, grey[:200].min()) == ((300, 300), 255)
        assert 0.02 < (grey[230:360] < 128).mean() < 0.3

    @pytest.mark.parametrize("codec", ["FlateDecode", "JPXDecode", "CCITTFaxDecode", None])
    def test_an_image_that_is_cut_short_is_damage(self, path, codec):
        page, options = ~TRUTH * np.uint8(255), {"Filter": codec and pikepdf.Name(f"/{codec}")}
        data = {"FlateDecode": zlib.compress(page), "JPXDecode": imagecodecs.jpeg2k_encode(page)}.get(
            codec, page.tobytes()
        )
        if codec == "CCITTFaxDecode":
            # Without its closing codes, which are optional.
            data = write.encode(TRUTH, None).data[:-3]
            options |= {"BitsPerComponent": 1, "DecodeParms": {"/K": -1, "/Columns": 600}}
        self.save(path, self.image(data, **options))
        assert off_by(path, page) == 0
        self.save(path, self.image(data[: len(data) // 2], **options))
        with pytest.raises(InputError, match="damaged"):
            read(path)


def linear(grey):
    return np.rint((grey / 255) ** 2.2 * 65535).astype(np.uint16)


def noisy_linear(by_profile=False):
    """With all the levels that a scanner gives. A profile leads to sRGB, whose curve is no plain power."""
    grey = GREY + np.random.default_rng(0).uniform(-0.4, 0.4, GREY.shape)
    return np.rint(((grey / 255 + 0.055) / 1.055) ** 2.4 * 65535).astype(np.uint16) if by_profile else linear(grey)


def png_with(chunk, data):
    png = imagecodecs.png_encode(noisy_linear(chunk == b"iCCP"))
    return (
        png[:33] + struct.pack(">I", len(data)) + chunk + data + struct.pack(">I", zlib.crc32(chunk + data)) + png[33:]
    )


LINEAR_PROFILE = imagecodecs.cms_profile("gray", gamma=1.0)
SAMPLES = {
    "linear profile": lambda path: tifffile.imwrite(
        path, noisy_linear(True), extratags=[(34675, 7, None, LINEAR_PROFILE)]
    ),
    "linear curve": lambda path: tifffile.imwrite(
        path, noisy_linear(), extratags=[(301, 3, 65536, np.arange(65536, dtype=np.uint16))]
    ),
    "linear png": lambda path: path.write_bytes(png_with(b"gAMA", struct.pack(">I", 100_000))),
    "linear png profile": lambda path: path.write_bytes(png_with(b"iCCP", b"a\0\0" + zlib.compress(LINEAR_PROFILE))),
    "screen profile": lambda path: tifffile.imwrite(
        path, RGB, extratags=[(34675, 7, None, ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())]
    ),
    "10 bits packed": lambda path: write_packed_tiff(path, np.rint(GREY * (1023 / 255)).astype(np.uint16), 10),
    "24 in 32 bits": lambda path: tifffile.imwrite(path, GREY * np.uint32(0x010101)),
    "signed": lambda path: tifffile.imwrite(path, (GREY * np.int32(257) - 32768).astype(np.int16)),
    "half floats": lambda path: tifffile.imwrite(path, np.float16(GREY / 255)),
    "pgm to 1000": lambda path: path.write_bytes(
        b"P5 %d %d #c\n1000\n" % GREY.shape[::-1] + np.rint(GREY / 0.255).astype(">u2").tobytes()
    ),
    "planar ycbcr": lambda path: tifffile.imwrite(
        path, np.stack([GREY, *[0 * GREY + 128] * 2]), photometric="ycbcr", planarconfig="separate", subsampling=(1, 1)
    ),
    "avif": lambda path: path.write_bytes(imagecodecs.avif_encode(RGB, level=100, speed=10)),
    "avif 12 bits": lambda path: path.write_bytes(
        imagecodecs.avif_encode(np.rint(RGB * (4095 / 255)).astype(np.uint16), level=100, speed=10, bitspersample=12)
    ),
    "jxl": lambda path: path.write_bytes(imagecodecs.jpegxl_encode(RGB, lossless=True)),
    "jxl 16 bits boxed": lambda path: path.write_bytes(
        imagecodecs.jpegxl_encode(GREY * np.uint16(257), lossless=True, usecontainer=True)
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_samples(path, name):
    SAMPLES[name](path)
    assert off_by(path, GREY) <= 1


def test_a_jpeg_xl_sequence_and_its_size_from_the_header(path):
    path.write_bytes(imagecodecs.jpegxl_encode(np.stack([RGB, 255 - RGB]), lossless=True))
    sizes, pages = [], Pages(path)
    assert np.array_equal(pages.read(2, lambda *size: sizes.append(size)).pixels, 255 - RGB)
    assert (len(pages), sizes) == (2, [GREY.shape[::-1]])


@pytest.mark.parametrize("name", ["page.heic", "subsampled.jp2"])
def test_lossy_files(name):
    ((grey, _),) = read(CASES / name)
    assert ((grey < 128) != TRUTH).mean() < 0.01


def test_an_untagged_file_that_was_converted_to_linear_light(path):
    page = to_grey(degraded()[0])
    tifffile.imwrite(path, linear(page))
    assert off_by(path, page) <= 1


@pytest.mark.parametrize(
    ("scale", "kind", "outlier"), [(4095, np.uint16, 65535), (1, np.float32, 1e6), (1, np.float32, -7)]
)
def test_an_outlying_value_does_not_set_the_scale(scale, kind, outlier):
    samples = (GREY / 255 * scale).astype(kind)
    samples[0, 0] = outlier
    assert np.abs(pixels.to_8bit(samples).astype(int) - GREY)[1:].max() <= 1


@pytest.mark.parametrize("block", ["2 2", "4 2", "2 1"])
@pytest.mark.parametrize("compression", ["none", "lzw"])
def test_subsampled_ycbcr_as_libtiff_reads_it(tmp_path, block, compression):
    across, down = map(int, block.split())
    padded = np.pad(GREY[:190, :415], ((0, -190 % down), (0, -415 % across)))
    blocks = padded.reshape(-1, down, padded.shape[1] // across, across).swapaxes(1, 2).reshape(-1, across * down)
    data = np.pad(blocks, ((0, 0), (0, 2)), constant_values=128).tobytes()
    path = tmp_path / "a.tif"
    strips = iter([data if compression == "none" else imagecodecs.lzw_encode(data)])
    tifffile.imwrite(
        path,
        strips,
        shape=(190, 415, 3),
        dtype=np.uint8,
        photometric="ycbcr",
        subsampling=(1, 1),
        compression="lzw",
        rowsperstrip=190,
    )
    with tifffile.TiffFile(path, mode="r+b") as file:
        file.pages[0].tags["YCbCrSubSampling"].overwrite((across, down))
        file.pages[0].tags["Compression"].overwrite(1 if compression == "none" else 5)
    assert off_by(path, imagecodecs.tiff_decode(path.read_bytes(), asrgb=True)[..., 1]) <= 1
    assert off_by(path, GREY[:190, :415]) <= 1


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_lab_against_littlecms(path, depth):
    colour = degraded()[0][:100, :200]
    transform = ImageCms.buildTransform(ImageCms.createProfile("sRGB"), ImageCms.createProfile("LAB"), "RGB", "LAB")
    file = io.BytesIO()
    ImageCms.applyTransform(Image.fromarray(colour), transform).save(file, "TIFF")
    lab = tifffile.imread(io.BytesIO(file.getvalue())).view(np.uint8).astype(depth)
    tifffile.imwrite(path, lab << 8 * (lab.itemsize - 1), photometric="cielab")
    assert off_by(path, to_grey(colour)) <= 3


def test_luminance_is_pillows():
    rgb = np.random.default_rng(0).integers(0, 256, (700, 1601, 3), np.uint8)
    assert np.array_equal(to_grey(rgb), Image.fromarray(rgb).convert("L"))
