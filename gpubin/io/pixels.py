"""From pixels as users hold them to 8-bit grey or RGB. Works on NumPy and CuPy arrays alike."""

import importlib
from typing import Any

import numpy as np

from gpubin.backends.host import download
from gpubin.backends.interface import MAX_PIXELS
from gpubin.errors import BackendError, InputError
from gpubin.steps import cutting
from gpubin.steps.planes import array_module, is_instance, to_grey

CHANNELS = ("grey", "red", "green", "blue")
# Glints and hot pixels: so many may lie beyond the scale.
_OUTLIERS = 0.005
# No more than the second share of a page lies under 0 by the first share of the scale.
_UNDERSHOOT = ((0.05, 0.05), (0.3, 2e-4))
# DLPack's numbers for the host's memory, plain or pinned; and for a CUDA device's, plain or managed.
_ON_HOST = (1, 3)
_ON_GPU = (2, 13)


def as_array(image: Any) -> Any:
    """A NumPy or a CuPy array for one of those, a Pillow image or a tensor."""
    if isinstance(image, array_module(image).ndarray):
        return np.asarray(image) if isinstance(image, np.ndarray) else image
    if is_instance(image, "PIL.Image", "Image"):
        if image.has_transparency_data and not image.mode.startswith("I"):
            image = image.convert("RGBA")
        elif image.mode not in ("1", "L", "RGB", "F") and not image.mode.startswith("I"):
            image = image.convert("RGB")
        return np.asarray(image)
    if hasattr(image, "__dlpack_device__"):
        return _shared(image.detach() if hasattr(image, "detach") else image)
    raise InputError(f"expected a path, an array, a tensor or a Pillow image, not {type(image).__name__}")


def _shared(tensor: Any) -> Any:
    place = int(tensor.__dlpack_device__()[0])
    if place not in (*_ON_HOST, *_ON_GPU):
        raise InputError("the tensor is on neither the CPU nor an NVIDIA GPU; move it to one of those")
    try:
        return (np if place in _ON_HOST else importlib.import_module("cupy")).from_dlpack(tensor)
    except ImportError:
        raise BackendError("a tensor on a GPU needs CuPy: install gpubin with the extra cuda12 or cuda13") from None
    except (BufferError, RuntimeError, TypeError) as error:
        raise InputError(f"cannot read the tensor ({error}); give a dense one of uint8 or float32") from error


def to_8bit(image: Any) -> Any:
    """Validate an image and give it as uint8, (height, width) or (height, width, 3), alpha over white."""
    image = as_array(image)
    if image.ndim == 3 and 1 <= image.shape[0] <= 4 < image.shape[2]:
        raise InputError(
            f"the image's shape is {image.shape}, with its channels first; move them last, as (height, width, channels)"
        )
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


def samples_of(image: Any) -> Any:
    """What a page is prepared from: `to_8bit`, or the booleans of a 1-bit page."""
    image = as_array(image)
    samples, (height, width) = to_8bit(image), image.shape[:2]
    if height * width > MAX_PIXELS:
        raise InputError(f"a page of {width}x{height} is above the limit of {MAX_PIXELS // 10**6} megapixels")
    return samples > 0 if image.dtype == np.bool_ and samples.ndim == 2 else samples


def ink_of(image: Any) -> np.ndarray:
    """Give the ink of a result or a ground truth. In a boolean array True is ink; in any other image ink is dark."""
    array = download(as_array(image))
    grey = to_grey(to_8bit(array))
    if array.dtype == np.bool_ and not is_instance(image, "PIL.Image", "Image"):
        return np.asarray(grey > 0)
    if grey.max() == 1:
        raise InputError("an image of 0 and 1 is ambiguous: give booleans (True is ink) or 0 for ink and 255 for paper")
    return np.asarray(grey < 128)


def rescale(samples: Any, bits: int | None = None, exponent: float = 1, to: type = np.uint8) -> Any:
    """Samples of any depth as uint8, or `to` another depth.

    `bits` is the depth that a file states; `exponent` bends the scale.
    """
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
    result = array_module(samples).empty(samples.shape, to)
    for rows in cutting.strips(samples.shape):
        strip = (samples[rows].astype(np.float32) * (1 / white)).clip(0, 1)
        result[rows] = ((strip if exponent == 1 else strip**exponent) * np.iinfo(to).max + 0.5).astype(to)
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
        if slack and _is_normalised(samples, level, low, high):
            return False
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
        raise InputError(
            f"pixel values run from {low:g} to {high:g}; expected 0-1, 0-255 or 0-65535, so undo any normalisation"
        )
    # 8-bit data that was shifted up, not scaled, never reaches the full scale.
    if not slack and high <= white and not bool((samples & min(white >> 8, np.iinfo(samples.dtype).max)).any()):
        white -= white >> 8
    return white


def _is_normalised(samples: Any, level: int, low: float, high: float) -> bool:
    """Floats from -1 to 1, or in deviations from their mean: more lies under 0 than overshoot explains, or they use
    next to none of this scale."""
    if level > 1 and high < level / 16:
        return True
    return any(
        low < -depth * level and int((samples < -depth * level).sum()) > share * samples.size
        for depth, share in _UNDERSHOOT
    )


def _over_white(pixels: Any, alpha: Any) -> Any:
    darkness = (255 - pixels).astype(np.uint16) * alpha
    return 255 - ((darkness + 127) // 255).astype(np.uint8)


def checked_channel(channel: str) -> str:
    if channel not in CHANNELS:
        raise InputError(f"--channel must be one of {', '.join(CHANNELS)}, not '{channel}'")
    return channel


def in_channel(samples: np.ndarray, channel: str) -> np.ndarray:
    """What a method reads with --channel."""
    if channel == "grey" or samples.ndim == 2:
        return samples
    return np.ascontiguousarray(samples[..., CHANNELS.index(channel) - 1])
