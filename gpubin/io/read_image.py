"""The formats that Pillow reads."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from gpubin.errors import InputError
from gpubin.io import pixels
from gpubin.io.scan import Admit, Dpi, Scan, resolution

_FORMATS = ("PNG", "JPEG", "JPEG2000", "BMP", "PPM", "WEBP", "GIF")

# `Admit` is our limit. The Python API does not import this module, so a host program keeps Pillow's.
Image.MAX_IMAGE_PIXELS = None
warnings.filterwarnings("ignore", module=r"PIL\.")


def read(path: Path, admit: Admit) -> Iterator[Scan]:
    try:
        image = Image.open(path, formats=_FORMATS)
    except UnidentifiedImageError:
        raise InputError("cannot read the file: it is not an image in a supported format") from None
    with image:
        # A camera's JPEG may carry previews as further frames.
        for frame in range(1 if image.format == "MPO" else getattr(image, "n_frames", 1)):
            image.seek(frame)
            admit(*image.size)
            samples = _deep_samples(image, path)
            page = decoded(image) if samples is None else pixels.to_8bit(samples)
            exif = _exif(image, loaded=samples is None)
            yield Scan(page, _dpi(image, exif)).upright(exif.get(ExifTags.Base.Orientation))


def decoded(image: Image.Image) -> np.ndarray:
    array = pixels.as_array(image)
    return np.asarray(array if array.dtype == np.bool_ else pixels.to_8bit(array))


def _deep_samples(image: Any, path: Path) -> np.ndarray | None:
    """Pillow keeps only the high byte of deep colour, which ruins 12-bit data in a 16-bit file."""
    if image.format == "PNG" and image.mode != "I;16" and ";16" in str(image.tile[0].args):
        import imagecodecs

        return np.asarray(imagecodecs.png_decode(path.read_bytes()))
    if image.format == "JPEG2000" and image.mode in ("RGB", "RGBA", "I;16"):
        import imagecodecs

        return np.asarray(imagecodecs.jpeg2k_decode(path.read_bytes()))
    if image.format == "PPM" and image.tile[0].codec_name == "ppm" and image.tile[0].args == ("RGB", 65535):
        samples = np.fromfile(path, ">u2", 3 * image.width * image.height, offset=image.tile[0].offset)
        return samples.reshape(image.height, image.width, 3)
    return None


def _exif(image: Image.Image, loaded: bool) -> Mapping[int, Any]:
    try:
        # A PNG's own method would decode the pixels again.
        return dict(image.getexif() if loaded else Image.Image.getexif(image))
    except Exception:  # Broken metadata is no reason to refuse sound pixels.
        return {}


def _dpi(image: Image.Image, exif: Mapping[int, Any]) -> Dpi:
    # Pillow makes up 72 dpi for a JPEG whose header states none.
    made_up = image.format in ("JPEG", "MPO") and image.info.get("jfif_unit") not in (1, 2)
    if "dpi" in image.info and not made_up:
        return resolution(*image.info["dpi"])
    tag = ExifTags.Base
    return resolution(exif.get(tag.XResolution), exif.get(tag.YResolution), exif.get(tag.ResolutionUnit, 2))
