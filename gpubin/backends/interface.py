"""What a backend provides. `backends/numpy` is the definition of each operation, and the oracle in tests.

Arrays are C-contiguous and live on the backend's device. Unless an operation says otherwise, it repeats the
edge pixel outside the page and leaves its arguments as they were. Integer operations agree exactly across
backends. "Fixed" images are uint16 grey levels times GREY_UNIT.
"""

from typing import Any, Protocol, TypeAlias

import numpy as np

# CuPy's arrays have the same interface, and no types of their own.
Array: TypeAlias = np.ndarray

# FAIR's fine grid has four times the pixels, and its regions are counted in 32 bits.
MAX_PIXELS = 500_000_000
# ITU-R BT.601 in 16-bit fixed point, which is also what Pillow's mode "L" uses.
LUMA = (19595, 38470, 7471)
GREY_UNIT = 16
MAX_SMOOTHING_REACH = 8
REFINE_TAPS = 6
MAX_BINS = 5776  # Enough for the largest Sobel magnitude in steps of 4.

# FAIR's labels, in the order that makes its merge a maximum.
PAPER = 0
UNKNOWN = 1
INK = 2
WINDOW_REACH = 4
WINDOW = 2 * WINDOW_REACH + 1
KMEANS_STEPS = 2
# FAIR's post-filter: the two diamonds, and the cells whose 5x5 neighbourhood stands for its 75x75 window.
SUSPECT_REACH = 2
SAMPLE_REACH = 14
CELL = 16
CELL_REACH = 2
CELL_STEPS = 3
# The search for faint ink: its cells on the fine grid, and a gain of 1.
EDGE_CELL = 32
GAIN_UNIT = 16

# Total variation steps come in multiples of this.
TV_BATCH = 4
MAX_SEARCH = 10
MAX_PATCH = 7
# The bilateral filter ignores levels further apart than BILATERAL_TAIL deviations.
MAX_BILATERAL_REACH = 32
BILATERAL_TAIL = 5

# Howe's energy: a pixel's links to its neighbours, and the paper's phi.
LINK_RIGHT = 1
LINK_DOWN = 2
OUTLIER_LAPLACIAN = -500

# The level set: |phi| off the band; a model's window, in cells either side; the paper's W_min; and the Sobel
# magnitude of a slope of one grey level a pixel.
FAR = 3
FIT_REACH = 3
LEAST_WEIGHT = 9
EDGE_SCALE = 8 * GREY_UNIT

# Under paper darker than this, dividing by it would only amplify noise.
DARKEST_PAPER = 32
# `auto`'s network sees FEATURES numbers per 2x2 block. A cell of its maps is MAP_CELL blocks wide.
CHANNEL_GROUP = 16
FEATURES = 16
MAP_CELL = 4


class Backend(Protocol):
    NAME: str

    @property
    def xp(self) -> Any:
        """NumPy or CuPy, for the elementwise glue between operations."""

    def upload(self, array: Array) -> Array:
        """For the calling thread's stream."""

    def wait(self) -> None:
        """Until that stream has done all its work, so that any other may use what it uploaded."""

    def download(self, array: Array) -> np.ndarray: ...

    def histogram(self, image: Array, bins: int, shift: int = 0, mask: Array | None = None) -> np.ndarray:
        """Counts of `min(image >> shift, bins - 1)` where `mask` holds, on the host; uint8 or uint16."""

    def sauvola(self, grey: Array, reach: int, k: float) -> Array:
        """`grey <= mean (1 + k (deviation / 128 - 1))` over a square window cut off at the page's edge."""

    def dilate(self, grey: Array, reach: int) -> Array:
        """The maximum of a uint8 image over a square window."""

    def erode(self, grey: Array, reach: int) -> Array:
        """The minimum of a uint8 image over a square window."""

    def darkness(self, grey: Array, paper: Array) -> Array:
        """In rounded 255ths of `paper`, or of DARKEST_PAPER if that is more, how much darker `grey` is; all uint8."""

    def coarsen(self, grey: Array, factor: int) -> Array:
        """Rounded means of a uint8 image over square blocks, up to 256 pixels wide."""

    def count_around(self, mask: Array, reach: int) -> Array:
        """How many pixels are True in a square window cut off at the page's edge; int32."""

    def median(self, grey: Array, reach: int) -> Array:
        """The median of a uint8 image over a square window."""

    def shrink(self, image: Array, factor: int) -> Array:
        """Means of a float32 image over square blocks."""

    def enlarge(self, image: Array, factor: int, shape: tuple[int, ...]) -> Array:
        """Linear interpolation back from the grid of `shrink`."""

    def gaussian(self, image: Array, sigma: float) -> Array:
        """A float32 image blurred, out to four deviations."""

    def warp(self, image: Array, rulings: Array, height: int) -> Array:
        """Grey or RGB bytes, resampled by Keys' cubic with a = -0.75.

        Each column of the result is a straight line in `image`, as on a page that bends towards its spine. `rulings` is
        float32 (6, width): for each column, the homogeneous place of its first pixel, and then the step to the next.
        """

    def upsample(self, grey: Array) -> Array:
        """A fixed image of twice the height and width, interpolated linearly."""

    def smooth(self, image: Array, taps: tuple[int, ...]) -> Array:
        """Filter a fixed image along both axes. `taps` run outward from the centre; mirrored, they sum to 256."""

    def refine(self, grey: Array, taps: tuple[int, ...]) -> Array:
        """A fixed image of twice the height and width, filtered along both axes.

        The REFINE_TAPS `taps` sum to 256. Output 2i takes them from input i - 3 upward, and 2i + 1 from i + 3 downward.
        """

    def gradient(self, image: Array, step: int = 1) -> Array:
        """The Sobel magnitude of a fixed image, on every `step`-th row."""

    def ridges(self, image: Array, floor: int) -> Array:
        """The Sobel magnitude where it is above `floor` and one of Canny's local maxima, and elsewhere 0."""

    def hysteresis(self, ridges: Array, low: int, high: int) -> Array:
        """The 8-connected regions above `low` that reach above `high`, which is no less."""

    def edge_sites(self, ridges: Array, weak: tuple[int, int], strong: tuple[int, int]) -> tuple[Array, Array]:
        """`hysteresis` with two pairs of levels: the weak edges as flat indices in order, and the strong as a mask."""

    def grow(self, mask: Array, seeds: Array) -> Array:
        """The 8-connected regions of `mask` that hold a seed."""

    def measure_regions(self, mask: Array, grey: Array) -> tuple[Array, np.ndarray, np.ndarray]:
        """8-connected regions, numbered from 1 in reading order; and on the host, their areas and sums of `grey`."""

    def absorb(
        self, labels: Array, region: int, into: int, ratio: float, image: Array | None = None, slack: int = 0
    ) -> Array:
        """Relabel each 4-connected `region` that touches `into` more than `ratio` times as often as PAPER.

        With a fixed `image`, its mean there must also be at most `slack` above that of the `into` that it touches.
        Both means are rounded down.
        """

    def sum_edges(self, ridges: Array, broad: Array, low: int, high: int) -> np.ndarray:
        """On the host, int32 (cell rows, cell columns, 2, 5), for cells EDGE_CELL wide.

        For the ridges above `low` and up to `high`, and for those above `high`: their number; their sum; the sum of
        `broad`, a uint16 image of a quarter of the width, at its largest within a pixel of them; and the numbers that
        lie between two other ridges along a row, and along a column.
        """

    def amplify(self, ridges: Array, gains: Array) -> None:
        """Multiply ridges in place by their cell's uint8 gain in GAIN_UNITs, rounding down, up to 0xFFFF."""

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

    def drop_suspects(self, image: Array, labels: Array, close: int, lean: int, black: int, rounds: int) -> None:
        """Some rounds of FAIR's post-filter, in place.

        Ink beside UNKNOWN becomes UNKNOWN if the two means around it are less than `close` apart, or if it is
        lighter than `lean`/256 of the way between them; unless even the lighter mean is under `black`.
        """

    def halve(self, labels: Array) -> Array:
        """True where at least two pixels of a 2x2 block are INK."""

    def tv_steps(self, grey: Array, dual: Array, beta: float, momenta: tuple[float, ...]) -> Array:
        """The dual after one projected gradient step per momentum.

        `dual` is float32 (4, height, width): the field along x and y, then the point that momentum looks ahead to.
        """

    def tv_result(self, grey: Array, dual: Array, beta: float) -> tuple[Array, np.ndarray]:
        """The float32 image that `dual` stands for; and on the host, its energy and the duality gap."""

    def nl_means(self, grey: Array, search: int, patch: int) -> Array:
        """The mean of a pixel's neighbours, each weighted 1 / (1 + (x/2)^2) by its patch's squared distance x.

        The pixel itself is left out, and the page is mirrored at its edges.
        """

    def bilateral(
        self, grey: Array, reach: int, sigma_space: float, sigma_range: float, mask: Array | None = None
    ) -> Array:
        """Over a square window cut off at the page's edge. Pixels off `mask` neither count nor change."""

    def ink_gain(self, grey: Array, outliers: Array) -> Array:
        """What a pixel saves by being ink, as int16: twice its Laplacian, or twice OUTLIER_LAPLACIAN."""

    def links(self, grey: Array, edges: Array) -> Array:
        """LINK_RIGHT and LINK_DOWN, except where the darker pixel of the pair is an edge."""

    def fit_planes(self, grey: Array, magnitude: Array, phi: Array, cell: int, mu: float) -> Array:
        """Float32 (cell rows, cell columns, 2, 4): for ink and paper, a, b, c and the window's summed weight.

        a + b x + c y, with x and y from the cell's centre, minimises over the cells within FIT_REACH
        sum H [(a + b x + c y - u)^2 + mu g ((b - u_x)^2 + (c - u_y)^2)], where H is the smoothed step of phi (or
        1 less it, for paper) and g = 1 / (1 + magnitude / EDGE_SCALE).
        """

    def linear_force(self, grey: Array, magnitude: Array, planes: Array, cell: int, mu: float, band: Array) -> Array:
        """Per flat index in `band`, the paper model's error less the ink's; 0 if either rests on too few pixels."""

    def redistance(self, phi: Array, band: Array) -> Array:
        """The signed distance to phi's zero crossing, up to FAR. `band` must hold the pixels beside the crossing."""

    def evolve(self, phi: Array, band: Array, force: Array, nu: float, steps: int) -> Array:
        """Phi after unit time steps of  delta(phi) force + delta(0) nu curvature  on the band.

        Pixels lie beside the front, not on it, so delta(phi) would slow the curvature flow by a tenth.
        """

    def features(
        self, grey: Array, halves: Array, maps: Array, levels: tuple[float, ...], window: tuple[int, ...]
    ) -> Array:
        """Float32 (rows, columns, FEATURES) for the 2x2 blocks in `window`, which is (top, left, rows, columns).

        The other arguments are the fields of `auto`'s Evidence. The window may reach past the page's end.
        """

    def convolve(
        self, x: Array, weights: Array, bias: Array, pool: bool, coarse: Array | None, head: Array | None
    ) -> Array:
        """A 3x3 convolution with zero padding, then ReLU, on float32 (rows, columns, channels).

        Its input is `x`; or with `pool`, the maxima of its 2x2 blocks; or `x` plus `coarse` at twice its size.
        `weights` are (3, 3, inputs, outputs), and channels come in CHANNEL_GROUPs. With `head`, the outputs are one
        group, and the result is a uint8 plane of their weighted sums, clipped and rounded down. A row of `head` is
        the weights and then a bias. One row gives a pixel for each input pixel, and four rows a 2x2 block.
        """
