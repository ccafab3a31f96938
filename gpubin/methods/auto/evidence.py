"""What the network sees. Training calls this too: a change here needs new weights."""

from dataclasses import dataclass

import numpy as np

from gpubin.backends.interface import Array, Backend
from gpubin.steps import levels

CHANNELS = 3
_BACKGROUND_REACH = 20
_INK_QUANTILE = 0.7
_LIMIT = 3.0


@dataclass(frozen=True)
class Evidence:
    """Three bytes a pixel, and the levels that put paper at 0 and the page's usual ink at 1."""

    grey: Array
    darkness: Array
    ink: Array
    grey_levels: tuple[float, float]
    darkness_levels: tuple[float, float]

    @classmethod
    def gather(cls, backend: Backend, grey: Array, ink: Array, wide: Array | None = None) -> "Evidence":
        """`ink` is FAIR's result for `grey`. Its `wide` part says nothing of how dark the strokes are."""
        darkness = _darkness(backend, grey)
        paper_darkness = levels.quantile(backend.histogram(darkness, 256, mask=~ink), 0.5)
        inked = backend.histogram(darkness, 256, mask=ink if wide is None else ink & ~wide)
        # What FAIR took for ink in a dark border is no darker than its surroundings.
        inked[: paper_darkness + 2] = 0
        contrast = max(levels.quantile(inked, _INK_QUANTILE) - paper_darkness, paper_darkness, 2)
        paper = levels.quantile(backend.histogram(grey, 256), 0.7)
        ink_grey = paper - max(paper, 32) * contrast / 255
        return cls(grey, darkness, ink, (paper, ink_grey), (paper_darkness, paper_darkness + contrast))

    def features(self, backend: Backend, window: tuple[slice, slice]) -> Array:
        """Float32 of shape (rows, columns, CHANNELS)."""
        planes = [
            ((plane[window].astype(np.float32) - paper) * (1 / (ink - paper))).clip(-_LIMIT, _LIMIT)
            for plane, (paper, ink) in ((self.grey, self.grey_levels), (self.darkness, self.darkness_levels))
        ]
        return backend.xp.stack([*planes, self.ink[window].astype(np.float32)], axis=-1)


def closed(backend: Backend, grey: Array, reach: int) -> Array:
    """The page without its strokes, up to twice `reach` wide."""
    return ~backend.dilate(~backend.dilate(grey, reach), reach)


def _darkness(backend: Backend, grey: Array) -> Array:
    """The flattened page: in 255ths, how much darker a pixel is than its background."""
    background = closed(backend, grey, _BACKGROUND_REACH)
    # The floor keeps noise in black areas from counting as contrast.
    return ((background - grey).astype(np.float32) * 255 / background.clip(32, 255) + 0.5).astype(np.uint8)
