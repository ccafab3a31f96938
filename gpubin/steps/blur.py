"""Gaussians too wide to be worth computing at full size."""

from gpubin.backends.interface import Array, Backend

BLURRING = ("shrink", "gaussian", "enlarge")
_COARSE_SIGMA = 2.0


def wide_blur(backend: Backend, image: Array, sigma: float) -> Array:
    """Blur a float32 image on a grid whose cells are about half of `sigma`, and interpolate back."""
    factor = max(1, round(sigma / _COARSE_SIGMA))
    return backend.enlarge(backend.gaussian(backend.shrink(image, factor), sigma / factor), factor, image.shape)
