"""Luminance on the host: Pillow's result, several times as fast."""

import numpy as np

from gpubin.backends.interface import LUMA
from gpubin.backends.threads import in_bands
from gpubin.jit import kernel


def of(rgb: np.ndarray) -> np.ndarray:
    out = np.empty(rgb.shape[:2], np.uint8)
    samples = np.ascontiguousarray(rgb).reshape(-1).view()
    samples.flags.writeable = False  # One compiled kernel then serves arrays of both kinds.
    in_bands(_luminance, out.size, samples, out.ravel(), least=1 << 19)
    return out


@kernel
def _luminance(samples: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    source, target = samples[3 * start : 3 * stop], out[start:stop]
    for i in range(len(target)):
        total = LUMA[0] * source[3 * i] + LUMA[1] * source[3 * i + 1] + LUMA[2] * source[3 * i + 2]
        target[i] = np.uint32(total + 0x8000) >> 16
