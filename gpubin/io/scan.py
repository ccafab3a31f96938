"""A page as it comes out of a file."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from gpubin.io.tags import Tags

# Far more than any volume has. Each takes memory and time before the first is read.
MOST_PAGES = 100_000


class Aspect(NamedTuple):
    """The shape of pixels that are not square, in a file that states no resolution: pixels per some length."""

    across: float
    down: float


Dpi: TypeAlias = tuple[float, float] | None
# Called with a page's width and height before it is decoded; raises to refuse it.
Admit: TypeAlias = Callable[[int, int], None]


@dataclass(frozen=True)
class Scan:
    """`pixels` are uint8 grey or RGB, or booleans (True is white) from a 1-bit file.

    `warnings` say what the page may lack. A `searchable` page has text or bookmarks beside its pixels.
    """

    pixels: np.ndarray
    dpi: Dpi
    warnings: tuple[str, ...] = ()
    tags: Tags = field(default_factory=dict)
    searchable: bool = False

    def upright(self, orientation: object) -> "Scan":
        """Apply an EXIF orientation. Values outside 1-8 mean nothing, and change nothing."""
        pixels, dpi = self.pixels, self.dpi
        if orientation in (5, 6, 7, 8):
            pixels, dpi = pixels.swapaxes(0, 1), Aspect(*dpi[::-1]) if isinstance(dpi, Aspect) else dpi and dpi[::-1]
        if orientation in (2, 3, 6, 7):
            pixels = pixels[:, ::-1]
        if orientation in (3, 4, 7, 8):
            pixels = pixels[::-1]
        return replace(self, pixels=pixels, dpi=dpi)


class Document(Protocol):
    """An open file. A page that cannot be read raises, and leaves the others readable."""

    def __len__(self) -> int: ...

    def read(self, index: int, admit: Admit) -> Scan: ...

    def close(self) -> None: ...


def resolution(x: Any, y: Any, unit: object = 2) -> Dpi:
    """Dots per inch from values per TIFF unit (2 is inch, 3 is centimetre); with no unit, their `Aspect` or None."""
    try:
        across, down = (float(value) * (2.54 if unit == 3 else 1) for value in (x, y))
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    if not all(math.isfinite(value) and 0 < value < 1e6 for value in (across, down)):
        return None
    if unit not in (2, 3) or min(across, down) <= 1:
        least = min(across, down)
        return (
            Aspect(round(across / least, 4), round(down / least, 4))
            if 1.001 < max(across, down) / least <= 16
            else None
        )
    # Formats that count per metre turn 300 into 299.9994.
    return _snap(across), _snap(down)


def in_points(width: int, height: int, dpi: Dpi) -> tuple[float, float]:
    """The size of a page of so many pixels. With no resolution, it is one point to the pixel."""
    across, down = (72 * part / max(dpi) for part in dpi) if isinstance(dpi, Aspect) else dpi or (72, 72)
    return 72 * width / across, 72 * height / down


def is_credible(dpi: Dpi) -> bool:
    """Cameras and editors state a screen's resolution without meaning it."""
    return bool(dpi and not isinstance(dpi, Aspect) and max(dpi) not in (72, 96))


def _snap(dpi: float) -> float:
    return float(round(dpi)) if abs(dpi - round(dpi)) < 0.02 else round(dpi, 4)
