"""The layers of a book's page: its ground, its ink, and the ink's colours."""

from dataclasses import dataclass

import numpy as np

from gpubin.book import inks
from gpubin.checking.overview import square
from gpubin.io.scan import Dpi, is_credible
from gpubin.lazy import cv2
from gpubin.pipeline import PageResult

# A picture's resolution. A scan may misstate its own, so the page's longer side keeps within these many pixels.
_PICTURE_DPI = 150
_PICTURE_SIDE = (1400, 2600)
# A ground with no picture needs only this share of that; and with no strokes either, only that share.
_WITH_MARKS = 0.66
_PLAIN_GROUND = 0.35
# Light writing on a ground with this much between its channels is no negative, but a cover or a poster.
_COLOURED = 45


@dataclass(frozen=True)
class Layers:
    """`ground` is grey or RGB at its own size, and None on a clean page. `colours` shows through the `ink`, as a coarse
    plane of indices and their palette; it is None if all the ink is black."""

    ground: np.ndarray | None
    ink: np.ndarray
    colours: tuple[np.ndarray, np.ndarray] | None

    def composed(self) -> np.ndarray:
        """Draw the layers in RGB, as a viewer shows them."""
        size = self.ink.shape[::-1]
        page = np.full((*self.ink.shape, 3), 255, np.uint8)
        if self.ground is not None:
            page[...] = np.atleast_3d(cv2.resize(self.ground, size))
        indices, palette = self.colours or (np.zeros((1, 1), np.uint8), np.zeros((1, 3), np.uint8))
        page[self.ink] = palette[cv2.resize(indices, size, interpolation=cv2.INTER_NEAREST)[self.ink]]
        return page


def of(page: PageResult, dpi: Dpi, keep_paper: bool, whole: bool) -> Layers:
    """A `whole` page is all one picture. With `keep_paper`, the ground is the scan without its ink."""
    ground, samples, ink = page.ground, page.samples, page.result.image
    assert ground
    if "inverted" in page.chosen and (whole or keep_paper or _is_coloured(samples)):
        samples, whole = ~samples, True
    longest = max(ink.shape)
    wanted = longest * _PICTURE_DPI / max(dpi) if dpi and is_credible(dpi) else 0
    scale = min(float(np.clip(wanted, *_PICTURE_SIDE)) / longest, 1)
    if whole:
        return Layers(ground.everywhere().shown(_reduced(samples, scale)), np.zeros_like(ink), None)
    pictures = ground.picture_mask(ink.shape)
    fills = inks.fills(samples, ink & ~pictures, ground) | inks.outlines(samples, ink & ~pictures, ground)
    ink = ink & ~pictures & ~fills
    colours = inks.colours(samples, ink, ground, on_white=not keep_paper)
    if not (keep_paper or fills.any() or ground.kept.any()):
        return Layers(None, ink, colours)
    if not (keep_paper or pictures.any() or fills.any()):
        scale *= _WITH_MARKS if ground.has_marks else _PLAIN_GROUND
    tones = _without_ink(_reduced(samples, scale), ink)
    if keep_paper:
        inside = page.prepared.inside
        return Layers(ground.everywhere(None if inside is None else inside | pictures).shown(tones), ink, colours)
    return Layers(ground.also(fills).shown(ground.divided(tones)), ink, colours)


def _is_coloured(samples: np.ndarray) -> bool:
    return samples.ndim == 3 and bool(np.median(np.ptp(samples[::16, ::16], axis=2)) > _COLOURED)


def _reduced(samples: np.ndarray, scale: float) -> np.ndarray:
    size = [max(round(scale * side), 1) for side in samples.shape[1::-1]]
    return cv2.resize(samples, size, interpolation=cv2.INTER_AREA)


def _without_ink(tones: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """The ink and its fringe take the colour of what lies around them, or they would show as a blur behind it."""
    cover = cv2.resize(ink.view(np.uint8) * np.uint8(255), tones.shape[1::-1], interpolation=cv2.INTER_AREA)
    bare = cv2.dilate(cover, square(3)) < 24
    if bare.all() or not bare.any():
        return tones
    weights, planes = bare.astype(np.float32), np.atleast_3d(tones)
    total = np.dstack([planes * weights[..., None], weights])
    around = np.sum([cv2.blur(total, (side, side)) / np.float32(side**2) for side in (7, 31, 151)], axis=0)
    filled = (around[..., :-1] + 255e-12) / (around[..., -1:] + 1e-12) + 0.5
    # Light letters on a black panel are all fringe, and must stay light.
    filled = np.maximum(filled.clip(0, 255).astype(np.uint8), planes)
    return np.where(bare[..., None], planes, filled).reshape(tones.shape)
