"""Where an image lies on a PDF page, and how fine its pixels are there."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

# By the signs of an image matrix's (a, b, c, d), the EXIF orientation that it amounts to.
_ORIENTATIONS = {
    (1, 0, 0, 1): 1,
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, -1, -1, 0): 5,
    (0, -1, 1, 0): 6,
    (0, 1, 1, 0): 7,
    (0, 1, -1, 0): 8,
}


@dataclass(frozen=True)
class Footprint:
    """`matrix` leads from the unit square to the page. `size` is that of the sharpest layer, which may be a mask."""

    matrix: Any
    size: tuple[int, int]

    @property
    def orientation(self) -> int | None:
        """The image's orientation, or None unless it is square to the page."""
        signs = (0 if abs(value) < 1e-3 else int(math.copysign(1, value)) for value in self.matrix.get()[:4])
        return _ORIENTATIONS.get(tuple(signs))  # type: ignore[arg-type]

    @property
    def extent(self) -> tuple[float, float]:
        return math.hypot(self.matrix.a, self.matrix.b), math.hypot(self.matrix.c, self.matrix.d)

    @property
    def density(self) -> np.ndarray:
        """Pixels per unit, across and up the page."""
        own = np.divide(self.size, self.extent)
        return np.full(2, own.max()) if self.orientation is None else own[:: -1 if self.orientation > 4 else 1]

    @property
    def box(self) -> np.ndarray:
        return np.array(self.matrix.on_rect(0, 0, 1, 1))

    def covers(self, box: tuple[float, ...]) -> bool:
        return bool(self.orientation) and bool(((self.box - box) * (1, 1, -1, -1) <= 1).all())


_Image = TypeVar("_Image", bound=Footprint)


def finest(images: Sequence[_Image], least_area: float) -> _Image | None:
    """The largest image of the highest resolution whose images, together, cover more than `least_area`."""

    def fineness(image: _Image) -> float:
        return round(math.log(image.density.max()), 1)

    covered: dict[float, float] = defaultdict(float)
    for image in images:
        covered[fineness(image)] += math.prod(image.extent)
    counted = [image for image in images if covered[fineness(image)] > least_area]
    return max(counted, key=lambda image: (fineness(image), math.prod(image.extent)), default=None)
