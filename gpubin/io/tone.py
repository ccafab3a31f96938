"""Samples that are proportional to light. The methods expect levels as a screen shows them, with a gamma near 2.2."""

import struct

import numpy as np

from gpubin.io import pixels

_SCREEN = 2.2
# Curves from 1.8 to 2.4 are all in use for screens, and are left as they are.
_LINEAR_BELOW = 1.5
_SAMPLE = 200_000


def as_shown(samples: np.ndarray, gamma: float | None = None, bits: int | None = None) -> np.ndarray:
    """Colour samples as uint8. Light is `sample ** gamma`, where the file says so."""
    if gamma is None and _was_linearised(samples):
        gamma = 1.0
    if gamma is None or not 0.2 < gamma < _LINEAR_BELOW or samples.dtype == np.bool_:
        return np.asarray(pixels.rescale(samples, bits))
    return np.asarray(pixels.rescale(samples, bits, gamma / _SCREEN))


def with_alpha_as_shown(samples: np.ndarray, gamma: float | None = None, bits: int | None = None) -> np.ndarray:
    """Grey or RGB, perhaps with alpha, as uint8 over white."""
    if samples.ndim == 2 or samples.shape[2] in (1, 3):
        return np.asarray(pixels.to_8bit(as_shown(samples, gamma, bits)))
    parts = as_shown(samples[..., :-1], gamma, bits), pixels.rescale(samples[..., -1:], bits)
    return np.asarray(pixels.to_8bit(np.dstack(parts)))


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


def gamma_of_profile(profile: bytes | None) -> float | None:
    """The exponent that fits the middle of an ICC profile's grey or green curve."""
    if not profile:
        return None
    try:
        entries = (
            struct.unpack_from(">4sI", profile, 132 + 12 * i) for i in range(min(int.from_bytes(profile[128:132]), 99))
        )
        at = next(offset for name, offset in entries if name in (b"kTRC", b"gTRC"))
        kind, count = struct.unpack_from(">4s4xI", profile, at)
        if kind == b"para":
            return float(struct.unpack_from(">i", profile, at + 12)[0] / 65536)
        curve = np.frombuffer(profile, ">u2", count, at + 12)
    except (StopIteration, struct.error, ValueError):
        return None
    return 1.0 if count == 0 else float(curve[0] / 256) if count == 1 else gamma_of_curve(curve)


def gamma_of_curve(light: np.ndarray) -> float | None:
    middle = np.interp(0.5, np.linspace(0, 1, len(light)), light) / max(int(light[-1]), 1)
    return float(np.log(middle) / np.log(0.5)) if 0 < middle < 1 else None
