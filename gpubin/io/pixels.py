"""From pixels as users hold them to 8-bit grey or RGB. Works on NumPy and CuPy arrays alike."""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from gpubin.errors import InputError
from gpubin.lazy import cv2
from gpubin.steps import cutting

# ITU-R BT.601 in 16-bit fixed point, which is also what Pillow's mode "L" uses.
LUMA = (19595, 38470, 7471)
CHANNELS = ("grey", "red", "green", "blue")
# Glints and hot pixels: so many may lie beyond the scale.
_OUTLIERS = 0.005
# FAIR's fine grid has four times the pixels, and its regions are counted in 32 bits.
MAX_PIXELS = 500_000_000


def array_module(image: object) -> ModuleType:
    return sys.modules["cupy"] if _is_instance(image, "cupy", "ndarray") else np


def _is_instance(image: object, module: str, name: str) -> bool:
    """Without importing the module, which another thread may be halfway through importing."""
    return isinstance(image, getattr(sys.modules.get(module), name, ()))


def as_array(image: Any) -> Any:
    """An array for a NumPy array, a CuPy array or a Pillow image."""
    if isinstance(image, array_module(image).ndarray):
        return np.asarray(image) if isinstance(image, np.ndarray) else image
    if _is_instance(image, "PIL.Image", "Image"):
        if image.has_transparency_data and not image.mode.startswith("I"):
            image = image.convert("RGBA")
        elif image.mode not in ("1", "L", "RGB", "F") and not image.mode.startswith("I"):
            image = image.convert("RGB")
        return np.asarray(image)
    raise InputError(f"expected a NumPy array, a CuPy array or a Pillow image, not {type(image).__name__}")


def to_8bit(image: Any) -> Any:
    """Validate an image and give it as uint8, (height, width) or (height, width, 3), alpha over white."""
    image = as_array(image)
    if image.ndim not in (2, 3) or (image.ndim == 3 and not 1 <= image.shape[2] <= 4):
        raise InputError(f"expected an image of shape (height, width) or (height, width, 1-4), not {image.shape}")
    if image.size == 0:
        raise InputError(f"the image is empty: its shape is {image.shape}")
    if image.ndim == 2:
        return rescale(image)
    channels = image.shape[2]
    pixels = rescale(image[:, :, : 1 if channels < 3 else 3])
    if channels in (2, 4):
        pixels = _over_white(pixels, rescale(image[:, :, -1:]))
    return pixels[:, :, 0] if channels < 3 else pixels


def to_grey(pixels: Any) -> Any:
    """Contiguous luminance of what `to_8bit` gave."""
    xp = array_module(pixels)
    if pixels.ndim == 2:
        return xp.ascontiguousarray(pixels)
    if xp is np:
        from gpubin.io import luminance  # Loads Numba.

        return luminance.of(pixels)
    total: Any = sum(pixels[:, :, index].astype(np.uint32) * weight for index, weight in enumerate(LUMA))
    return xp.ascontiguousarray(((total + 0x8000) >> 16).astype(np.uint8))


def to_planes(pixels: Any) -> tuple[Any, ...]:
    """Contiguous red, green and blue; none if the page is grey."""
    if pixels.ndim == 2:
        return ()
    if array_module(pixels) is np:
        red, green, blue = cv2.split(pixels)
    else:
        red, green, blue = (array_module(pixels).ascontiguousarray(pixels[:, :, index]) for index in range(3))
    return (red, green, blue) if bool((red != green).any()) or bool((green != blue).any()) else ()


def rescale(samples: Any, bits: int | None = None, exponent: float = 1) -> Any:
    """Samples of any depth as uint8. `bits` is the depth that a file states; `exponent` bends the scale."""
    if samples.dtype == np.bool_:
        return (samples != 0).astype(np.uint8) * 255
    if samples.dtype.kind not in "uif":
        raise InputError(f"pixels must be booleans, integers or floats, not {samples.dtype}")
    if bits and bits < 8 * samples.dtype.itemsize and samples.dtype.kind == "u":
        white = 2**bits - 1
    elif samples.dtype == np.uint8:
        if exponent == 1:
            return samples
        white = 255
    else:
        white = _white_level(samples)
    result = array_module(samples).empty(samples.shape, np.uint8)
    for rows in cutting.strips(samples.shape):
        strip = (samples[rows].astype(np.float32) * (1 / white)).clip(0, 1)
        result[rows] = ((strip if exponent == 1 else strip**exponent) * 255 + 0.5).astype(np.uint8)
    return result


def _white_level(samples: Any) -> int:
    """The smallest usual full scale that holds the data, but for outliers: 12-bit scans often sit in 16-bit files."""
    low, high = float(samples.min()), float(samples.max())
    if not (np.isfinite(low) and np.isfinite(high)):
        raise InputError("the image holds NaN or infinite values")
    if samples.dtype.kind == "f":
        # Resampling and sharpening overshoot a little.
        levels, slack = [1, 255, 1023, 4095, 16383, 65535], 0.5
    else:
        levels, slack = [2**bits - 1 for bits in (8, 10, 12, 14, 16, 20, 24, 32)], 0.0

    def holds(level: int) -> bool:
        least, most = (-level * slack, level * (1 + slack)) if slack else (0, level)
        if least <= low and high <= most:
            return True
        beyond = int((samples > most).sum()) if high > most else 0
        # Nearly all zeros is a black page with a little white on it, not data with outliers.
        outliers = beyond + (int((samples < least).sum()) if low < least else 0)
        return outliers <= _OUTLIERS * samples.size and bool(
            ((samples > level / 16) & (samples <= min(most, high))).any()
        )

    white = next(filter(holds, levels), None)
    if white is None:
        raise InputError(f"pixel values run from {low:g} to {high:g}; expected 0-1, 0-255 or 0-65535")
    # 8-bit data that was shifted up, not scaled, never reaches the full scale.
    if not slack and high <= white and not bool((samples & min(white >> 8, np.iinfo(samples.dtype).max)).any()):
        white -= white >> 8
    return white


def _over_white(pixels: Any, alpha: Any) -> Any:
    darkness = (255 - pixels).astype(np.uint16) * alpha
    return 255 - ((darkness + 127) // 255).astype(np.uint8)


def prepared(pixels: np.ndarray, invert: bool, channel: str) -> np.ndarray:
    """What --invert and --channel make of a scan."""
    if channel != "grey" and pixels.ndim == 3:
        pixels = pixels[..., CHANNELS.index(channel) - 1]
    return ~pixels if invert else pixels
