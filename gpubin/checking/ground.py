"""A page's ground: its scan divided by its paper, and white wherever that is plain paper or certainly dirt."""

from dataclasses import dataclass, replace

import numpy as np

from gpubin.checking.overview import resized, square
from gpubin.lazy import cv2

# What is lighter than this share of the paper is white, so that the paper's grain does not show.
_WHITE = 0.97


@dataclass(frozen=True)
class Ground:
    """Coarse planes, each over the whole page: the `paper` in RGB; how much of the scan is `kept`, from 0 to 255; and
    the `pictures`, in which it takes the place of ink. `erased` is a mask of the page itself."""

    paper: np.ndarray
    kept: np.ndarray
    pictures: np.ndarray
    has_marks: bool = False
    erased: np.ndarray | None = None

    def everywhere(self, inside: np.ndarray | None = None) -> "Ground":
        return replace(self, kept=np.full((1, 1), 255, np.uint8) if inside is None else inside * np.uint8(255))

    def also(self, area: np.ndarray) -> "Ground":
        return replace(self, kept=np.maximum(self.kept, faded(resized(area, self.kept.shape), 2)))

    def picture_mask(self, shape: tuple[int, ...]) -> np.ndarray:
        mask = resized(self.pictures, shape)
        return mask if self.erased is None else mask & ~self.erased

    def divided(self, samples: np.ndarray) -> np.ndarray:
        """Divide the page, at any size, by its paper."""
        paper = self.paper if samples.ndim == 3 else cv2.cvtColor(self.paper, cv2.COLOR_RGB2GRAY)
        paper = cv2.resize(cv2.convertScaleAbs(paper, alpha=_WHITE).clip(1), samples.shape[1::-1])
        return cv2.divide(samples, paper, scale=255)

    def shown(self, tones: np.ndarray) -> np.ndarray:
        """Fade the page, at any size, into white where it is not kept."""
        kept = cv2.resize(self.kept, tones.shape[1::-1])
        if self.erased is not None:
            # No pixel may have had a share in what was erased.
            erased = cv2.resize(self.erased.astype(np.float32), kept.shape[::-1], interpolation=cv2.INTER_AREA)
            kept[erased > 0] = 0
        return cv2.bitwise_not(cv2.multiply(~tones, cv2.merge([kept] * 3) if tones.ndim == 3 else kept, scale=1 / 255))


def faded(mask: np.ndarray, reach: int) -> np.ndarray:
    """255 on the mask, falling to 0 over twice `reach`."""
    side = 2 * reach + 1
    return cv2.blur(cv2.dilate(mask.view(np.uint8) * np.uint8(255), square(side)), (side, side))


def dithered(grey: np.ndarray) -> np.ndarray:
    """Bayer, "An optimum method for two-level rendition of continuous-tone pictures" (1973). Unlike error diffusion, it
    treats each pixel on its own."""
    order = np.zeros((1, 1), np.uint8)
    while len(order) < 8:
        order = np.block([[4 * order, 4 * order + 2], [4 * order + 3, 4 * order + 1]])
    # The darkest tones of a print are its black.
    thresholds = (20 + order * 3.6).astype(np.uint8)
    ink, row = np.empty(grey.shape, np.bool_), np.tile(thresholds, (1, grey.shape[1] // 8 + 1))[:, : grey.shape[1]]
    for first in range(8):
        ink[first::8] = grey[first::8] < row[first]
    return ink
