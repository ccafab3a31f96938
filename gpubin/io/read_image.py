"""The formats that Pillow reads."""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from gpubin.errors import InputError
from gpubin.io import jpeg, jpeg2000, pixels, tags, tone
from gpubin.io.pillow import opened
from gpubin.io.scan import Admit, Dpi, Scan, resolution

_FORMATS = ("PNG", "JPEG", "JPEG2000", "BMP", "WEBP", "GIF")
_STARTS = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8", b"\0\0\0\x0cjP", b"\xff\x4f", b"BM", b"GIF8")
_IPTC_RESOURCE = 0x0404


class Picture:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            head = file.read(12)
        self.path, self.jpeg = path, jpeg.with_true_height(path.read_bytes()) if head.startswith(jpeg.START) else None
        try:
            self.image: Any = opened(io.BytesIO(self.jpeg) if self.jpeg else path, *_FORMATS)
        except UnidentifiedImageError:
            known = head.startswith(_STARTS)
            reason = (
                "its header is damaged or of an unsupported kind"
                if known
                else "it is not an image in a supported format"
            )
            raise InputError(f"cannot read the file: {reason}") from None
        # A camera's JPEG may carry previews as further frames.
        self.count: int = 1 if self.image.format == "MPO" else getattr(self.image, "n_frames", 1)

    def __len__(self) -> int:
        return self.count

    def close(self) -> None:
        self.image.close()

    def read(self, index: int, admit: Admit) -> Scan:
        image = self.image
        image.seek(index)
        admit(*image.size)
        if self.jpeg and not jpeg.is_whole(self.jpeg):
            raise ValueError("it is cut short")
        if self.jpeg and image.mode in ("L", "RGB"):
            samples = jpeg.decode(self.jpeg)
        else:
            samples = _faster_or_deeper(image, self.path) if self.count == 1 else None
        if samples is None:
            image.load()
        exif = _exif(image, self.path, loaded=samples is None)
        profile = jpeg2000.profile(self.path) if image.format == "JPEG2000" else image.info.get("icc_profile")
        page = tone.by_profile(np.asarray(image), profile) if image.mode == "CMYK" and profile else None
        if page is None:
            page = pixels.as_array(image) if samples is None else samples
            if page.dtype != np.bool_:
                gamma = None if "srgb" in image.info or not image.info.get("gamma") else 1 / image.info["gamma"]
                page = tone.with_alpha_as_shown(page, gamma, profile)
        xmp = jpeg2000.xmp(self.path) if image.format == "JPEG2000" else image.info.get("xmp")
        iptc = image.info.get("photoshop", {}).get(_IPTC_RESOURCE)
        about = tags.gathered({tags.XMP: xmp, tags.IPTC: iptc}, image.info, exif)
        return Scan(page, _dpi(image, self.path, exif), tags=about).upright(exif.get(ExifTags.Base.Orientation))


def decoded(image: Image.Image) -> np.ndarray:
    array = pixels.as_array(image)
    return np.asarray(array if array.dtype == np.bool_ else pixels.to_8bit(array))


def _faster_or_deeper(image: Any, path: Path) -> np.ndarray | None:
    """Pillow keeps only the high byte of deep colour, which ruins 12-bit data in a 16-bit file."""
    # For plain PNG, libpng is nearly twice as fast.
    if (
        image.format == "PNG"
        and image.mode != "I;16"
        and (image.mode in ("L", "RGB") or ";16" in str(image.tile[0].args))
    ):
        # libpng would write its warnings about profiles and text to stderr.
        chunks = (chunk for name, chunk in _png_chunks(path.read_bytes()) if name[:1].isupper() or name == b"tRNS")
        return np.asarray(imagecodecs.png_decode(b"".join([_STARTS[0], *chunks])))
    return jpeg2000.samples(path.read_bytes(), image.mode) if image.format == "JPEG2000" else None


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    at = len(_STARTS[0])
    while at < len(data):
        name, end = data[at + 4 : at + 8], at + 12 + int.from_bytes(data[at : at + 4])
        yield name, memoryview(data)[at:end]
        at = len(data) if name == b"IEND" else end


def _exif(image: Image.Image, path: Path, loaded: bool) -> Mapping[int, Any]:
    try:
        if image.format == "PNG" and not loaded:  # Its own method would decode the pixels again.
            chunks = (chunk for name, chunk in _png_chunks(path.read_bytes()) if name == b"eXIf")
            image.info["exif"] = bytes(next(chunks, b"")[8:-4])
        exif = image.getexif() if loaded else Image.Image.getexif(image)
        return {**exif.get_ifd(ExifTags.IFD.Exif), **exif}
    except Exception:  # Broken metadata is no reason to refuse sound pixels.
        return {}


def _dpi(image: Image.Image, path: Path, exif: Mapping[int, Any]) -> Dpi:
    # Pillow makes up 72 dpi for a JPEG whose header states none.
    made_up = image.format in ("JPEG", "MPO") and image.info.get("jfif_unit") not in (1, 2)
    if "dpi" in image.info and not made_up:
        return resolution(*image.info["dpi"])
    if image.format == "JPEG2000":
        return jpeg2000.display_resolution(path)
    tag, shape = ExifTags.Base, image.info.get("aspect") or image.info.get("jfif_density") or (1, 1)
    stated = resolution(exif.get(tag.XResolution), exif.get(tag.YResolution), exif.get(tag.ResolutionUnit, 2))
    return stated or resolution(shape[0], shape[1], unit=1)
