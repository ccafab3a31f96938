"""What a backend provides. `backends/numpy` is the definition of each operation, and the oracle in tests.

Arrays are C-contiguous and live on the backend's device. Unless an operation says otherwise, it repeats the
edge pixel outside the page and leaves its arguments as they were. Integer operations agree exactly across
backends. "Fixed" images are uint16 grey levels times GREY_UNIT.
"""

from typing import Any, Protocol, TypeAlias

import numpy as np

Array: TypeAlias = Any

GREY_UNIT = 16
MAX_SMOOTHING_REACH = 8
MAX_BINS = 5776  # Enough for the largest Sobel magnitude in steps of 4.

# FAIR's labels, in the order that makes its merge a maximum.
PAPER, UNKNOWN, INK = 0, 1, 2
WINDOW_REACH = 4
WINDOW = 2 * WINDOW_REACH + 1
KMEANS_STEPS = 2
# FAIR's post-filter: the two diamonds, and the cells whose 5x5 neighbourhood stands for its 75x75 window.
SUSPECT_REACH, SAMPLE_REACH = 2, 14
CELL, CELL_REACH, CELL_STEPS = 16, 2, 3


class Backend(Protocol):
    NAME: str

    @property
    def xp(self) -> Any:
        """NumPy or CuPy, for the elementwise glue between operations."""

    def upload(self, array: Array) -> Array: ...

    def download(self, array: Array) -> np.ndarray: ...

    def histogram(self, image: Array, bins: int, shift: int = 0, mask: Array | None = None) -> np.ndarray:
        """Counts of `min(image >> shift, bins - 1)` where `mask` holds, on the host; uint8 or uint16."""

    def sauvola(self, grey: Array, reach: int, k: float) -> Array:
        """`grey <= mean (1 + k (deviation / 128 - 1))` over a square window cut off at the page's edge."""

    def dilate(self, grey: Array, reach: int) -> Array:
        """The maximum of a uint8 image over a square window."""

    def upsample(self, grey: Array) -> Array:
        """A fixed image of twice the height and width, interpolated linearly."""

    def smooth(self, image: Array, taps: tuple[int, ...]) -> Array:
        """Filter a fixed image along both axes. `taps` run outward from the centre; mirrored, they sum to 256."""

    def gradient(self, image: Array) -> tuple[Array, Array]:
        """Sobel magnitude of a fixed image, and its ridges: the same, but 0 off Canny's local maxima."""

    def grow(self, mask: Array, seeds: Array) -> Array:
        """The 8-connected regions of `mask` that hold a seed."""

    def absorb(self, labels: Array, region: int, into: int, ratio: float) -> Array:
        """Relabel each 4-connected `region` that touches `into` more than `ratio` times as often as PAPER."""

    def split_windows(self, image: Array, sites: Array, lean: int) -> Array:
        """Per site (a flat index), the level `lean`/256 of the way from its window's dark mean to its light."""

    def vote_by_threshold(self, image: Array, sites: Array, strong: Array, thresholds: Array) -> Array:
        """Labels by majority of the windows over a pixel: the maximum of all sites' vote and the strong sites'."""

    def refine_mixtures(self, planes: Array, sites: Array, mixtures: Array, gaussians: np.ndarray) -> np.ndarray:
        """One EM step, in place. Gives, for ink and paper, the summed 3x3 scatter and then the summed weight.

        `planes` is one or three fixed images. A row of `mixtures` is the prior of ink, ink's mean and paper's
        mean (7 floats); a row of `gaussians` is a 3x3 precision and its log normaliser. Absent planes are 0.
        """

    def vote_by_mixture(
        self, planes: Array, sites: Array, strong: Array, mixtures: Array, gaussians: np.ndarray, lean: int
    ) -> Array:
        """Like `vote_by_threshold`, each window voting with its posterior."""

    def drop_suspects(self, image: Array, labels: Array, close: int, lean: int) -> None:
        """One round of FAIR's post-filter, in place.

        Ink beside UNKNOWN becomes UNKNOWN if the two means around it are less than `close` apart, or if it is
        lighter than `lean`/256 of the way between them.
        """

    def halve(self, labels: Array) -> Array:
        """True where at least two pixels of a 2x2 block are INK."""
