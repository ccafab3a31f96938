"""AVIF and JPEG XL; and HEIC, with the extra `heic`."""

import io
import struct
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ExifTags, Image

from gpubin.errors import InputError
from gpubin.io import tags, tone
from gpubin.io.pillow import opened
from gpubin.io.scan import Admit, Dpi, Scan, resolution

# By a JPEG XL header's code, its width over its height; and how many bits a size may have.
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_SIZE_BITS = (9, 13, 18, 30)


def _dpi(exif: Any) -> Dpi:
    tag = ExifTags.Base
    return resolution(exif.get(tag.XResolution), exif.get(tag.YResolution), exif.get(tag.ResolutionUnit, 2))


def _loaded_exif(data: bytes | None) -> Any:
    exif = Image.Exif()
    try:
        exif.load(data or b"")
        return dict(exif)
    except Exception:  # Broken metadata is no reason to refuse sound pixels.
        return {}


class Frames:
    """A still image or a sequence. Pillow reads an AVIF's header and turns, and imagecodecs its samples."""

    def __init__(self, path: Path, kind: str) -> None:
        self.data = path.read_bytes()
        self.avif: Any = opened(io.BytesIO(self.data), "AVIF") if kind == "avif" else None
        self.frames: np.ndarray | None = None
        if self.avif is None:
            *self.size, animated = _jxl_header(self.data)
            if animated:  # Only decoding tells how many frames there are.
                self.frames = imagecodecs.jpegxl_decode(self.data)

    def __len__(self) -> int:
        return int(self.avif.n_frames) if self.avif else 1 if self.frames is None else len(self.frames)

    def close(self) -> None:
        self.frames = None

    def read(self, index: int, admit: Admit) -> Scan:
        if self.avif is None:
            admit(*self.size)
            samples = imagecodecs.jpegxl_decode(self.data) if self.frames is None else self.frames[index]
            exif = _loaded_exif(self.data.partition(b"Exif\0\0\0\0")[2])
            return Scan(tone.with_alpha_as_shown(samples), _dpi(exif), tags=tags.gathered(exif))
        admit(*self.avif.size)
        samples, exif = imagecodecs.avif_decode(self.data, index), self.avif.getexif()
        page = tone.with_alpha_as_shown(samples, profile=self.avif.info.get("icc_profile"))
        about = tags.gathered(exif, {tags.XMP: self.avif.info.get("xmp")})
        return Scan(page, _dpi(exif), tags=about).upright(exif.get(ExifTags.Base.Orientation))


def _jxl_header(data: bytes) -> tuple[int, int, bool]:
    """Width, height, and whether it may be a sequence."""
    at = 0
    while not data.startswith(b"\xff\x0a", at):
        size, name = struct.unpack_from(">I4s", data, at)
        at += {b"jxlc": 8, b"jxlp": 12}.get(name, max(size, 8)) + 8 * (size == 1)
    bits = int.from_bytes(data[at + 2 : at + 34], "little")

    def take(count: int) -> int:
        nonlocal bits
        value, bits = bits & (1 << count) - 1, bits >> count
        return value

    def size_of_image() -> tuple[int, int]:
        small = take(1)

        def side() -> int:
            return 8 * (take(5) + 1) if small else take(_SIZE_BITS[take(2)]) + 1

        height, ratio = side(), take(3)
        return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height

    width, height = size_of_image()
    if take(1) or not take(1):
        return width, height, False
    take(3)
    if take(1):
        size_of_image()
    has_preview = take(1)
    return width, height, not has_preview and bool(take(1))


class Heic:
    def __init__(self, path: Path) -> None:
        try:
            import pi_heif
        except ImportError:
            raise InputError("HEIC needs a decoder: install gpubin with the extra heic") from None
        self.file = pi_heif.open_heif(path)

    def __len__(self) -> int:
        return len(self.file)

    def close(self) -> None:
        del self.file

    def read(self, index: int, admit: Admit) -> Scan:
        """The decoder turns the pixels upright itself."""
        image = self.file[index]
        admit(*image.size)
        samples = np.array(image)[:, : image.size[0]]
        exif = _loaded_exif(image.info.get("exif"))
        about = tags.gathered(exif, {tags.XMP: image.info.get("xmp")})
        return Scan(tone.with_alpha_as_shown(samples, profile=image.info.get("icc_profile")), _dpi(exif), tags=about)
