"""Colours as a screen shows them, in sRGB, which is what the methods expect."""

import functools

import imagecodecs
import numpy as np

from gpubin.io import pixels

_SCREEN = 2.2
# Curves from 1.8 to 2.4 are all in use for screens, and are left as they are.
_LINEAR_BELOW = 1.5
_SAMPLE = 200_000
_SPACES = {1: ("gray", b"GRAY"), 3: ("rgb", b"RGB "), 4: ("cmyk", b"CMYK")}


def as_shown(
    samples: np.ndarray, gamma: float | None = None, bits: int | None = None, profile: bytes | None = None
) -> np.ndarray:
    """Give colour samples as uint8, by their ICC profile; or else as light that is `sample ** gamma`."""
    if profile and samples.dtype != np.bool_ and (converted := by_profile(samples, profile, bits)) is not None:
        return converted
    if gamma is None and _was_linearised(samples):
        gamma = 1.0
    if gamma is None or not 0.2 < gamma < _LINEAR_BELOW or samples.dtype == np.bool_:
        return pixels.rescale(samples, bits)
    return pixels.rescale(samples, bits, gamma / _SCREEN)


def with_alpha_as_shown(samples: np.ndarray, gamma: float | None = None, profile: bytes | None = None) -> np.ndarray:
    """Give grey or RGB, perhaps with alpha, as uint8 over white."""
    if samples.ndim == 2 or samples.shape[2] in (1, 3):
        return pixels.to_8bit(as_shown(samples, gamma, None, profile))
    parts = as_shown(samples[..., :-1], gamma, None, profile), pixels.rescale(samples[..., -1:])
    return pixels.to_8bit(np.dstack(parts))


def by_profile(samples: np.ndarray, profile: bytes, bits: int | None = None) -> np.ndarray | None:
    """Convert samples to sRGB. Gives None if the profile is damaged, or is for other channels."""
    planes = np.atleast_3d(samples)
    if (changes := _changes_colours(profile, planes.shape[2])) is None:
        return None
    if not changes:
        return pixels.rescale(samples, bits)
    planes = pixels.rescale(planes, bits, to=np.uint8 if planes.dtype == np.uint8 else np.uint16)
    if planes.shape[2] > 1:
        return _converted(planes, profile)
    levels = np.arange(np.iinfo(planes.dtype).max + 1, dtype=planes.dtype)
    return _converted(levels[None, :, None], profile)[0, :, 1][planes.reshape(samples.shape)]


def _converted(planes: np.ndarray, profile: bytes) -> np.ndarray:
    options = {"colorspace": _SPACES[planes.shape[2]][0], "outcolorspace": "rgb", "outdtype": np.uint8}
    if planes.shape[2] == 1:  # Little CMS's short cut for grey is too coarse in the shadows.
        planes, options["flags"] = planes[..., 0], imagecodecs.CMS.FLAGS.NOOPTIMIZE
    samples = np.ascontiguousarray(planes)
    return imagecodecs.cms_transform(samples, profile, imagecodecs.cms_profile("srgb"), **options)  # type: ignore[arg-type]


@functools.lru_cache(8)
def _changes_colours(profile: bytes, channels: int) -> bool | None:
    """Most profiles are sRGB under one name or another, and converting takes longer than decoding."""
    if channels not in _SPACES or profile[16:20] != _SPACES[channels][1]:
        return None
    probe = (51 * np.indices((6,) * channels, np.uint8)).reshape(channels, 6, -1).transpose(1, 2, 0)
    try:
        return channels == 4 or bool(abs(_converted(probe, profile).astype(int) - probe).max() > 2)
    except imagecodecs.CmsError:
        return None


def _was_linearised(samples: np.ndarray) -> bool:
    """An 8-bit scan that was converted to linear light keeps its few levels, evenly spaced only on a screen's curve."""
    if samples.dtype.itemsize == 1:
        return False
    step = 1 + int((samples.size / _SAMPLE) ** 0.5)
    levels = np.unique(samples[::step, ::step]).astype(np.float64)
    if not (64 <= len(levels) <= 256 and levels[0] >= 0 and np.isfinite(levels[-1])):
        return False

    def widening(ladder: np.ndarray) -> float:
        lower, upper = (np.median(part) for part in np.array_split(np.diff(ladder), 2))
        return float(upper / lower)

    return widening(levels) > 1.5 and 0.85 < widening(levels ** (1 / _SCREEN)) < 1.15


def gamma_of_curve(light: np.ndarray) -> float | None:
    middle = np.interp(0.5, np.linspace(0, 1, len(light)), light) / max(int(light[-1]), 1)
    return float(np.log(middle) / np.log(0.5)) if 0 < middle < 1 else None
