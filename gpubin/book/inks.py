"""The colours of the ink, taken from the scan. Black and brown ink are the ordinary one, and come out black."""

import numpy as np
from PIL import Image

from gpubin.checking.ground import Ground
from gpubin.checking.overview import grown, resized, square
from gpubin.lazy import cpu, cv2
from gpubin.steps import masks

# Colour is judged on a grid of about this many cells, where the fringes that a scanner gives to black average out.
_CELLS = 1_000_000
# By CIELAB hue, the chroma from which an ink is coloured, on white paper. Iron gall and sepia lie around 70.
_HUES = (0, 35, 48, 58, 90, 110, 140, 360)
_LEAST_CHROMA = (13, 17, 30, 41, 41, 20, 12, 13)
# A mark of up to this many cells is a letter, and has one colour. In a larger one, each cell has that of those near it.
_LETTER = 150
# Fewer coloured cells than this are noise.
_FEWEST = 150
_PALETTE = 15
# With this share of the ink blue, a bluish letter needs only that share of the least chroma.
_MUCH_BLUE = 0.1
_FADED = 0.35
# Ink that is this share of the page's size thick is a fill; and one that is not black belongs to the ground.
_THICK = 0.008
_BLACK = 0.4


def fills(samples: np.ndarray, ink: np.ndarray, ground: Ground) -> np.ndarray:
    """Areas such as a chart's bars, whose tones are data."""
    step = max(round(_THICK * max(ink.shape) / 4), 2)
    cores = (
        cv2.morphologyEx(
            (cpu.coarsen(ink.view(np.uint8) * np.uint8(255), step) > 250).view(np.uint8), cv2.MORPH_OPEN, square(4)
        )
        > 0
    )
    if cores.any():
        tones = np.atleast_3d(ground.divided(np.ascontiguousarray(samples[::step, ::step]))).max(axis=2)
        count, regions = masks.numbered(cores)
        sizes = np.bincount(regions[cores], minlength=count)
        cores &= (np.bincount(regions[cores], tones[cores], count) > 255 * _BLACK * sizes)[regions]
    return ink & resized(grown(cores, 1), ink.shape) if cores.any() else np.zeros_like(ink)


def outlines(samples: np.ndarray, ink: np.ndarray, ground: Ground) -> np.ndarray:
    """Pale strokes that run into a picture are part of its drawing, and in black they would outweigh it."""
    if not ground.pictures.any():
        return np.zeros_like(ink)
    count, regions = masks.numbered(ink)
    numbers, tones = regions[ink], np.atleast_3d(ground.divided(samples)).max(axis=2)[ink]
    touching = np.bincount(numbers, resized(grown(ground.pictures, 1), ink.shape)[ink], count) > 0
    pale = np.bincount(numbers, tones, count) > 255 * _BLACK * np.bincount(numbers, minlength=count)
    return ink & (touching & pale)[regions]


def colours(
    samples: np.ndarray, ink: np.ndarray, ground: Ground, on_white: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """A coarse plane of indices, and their palette, whose first is the ordinary ink. None if all is black."""
    if samples.ndim == 2:
        return None
    step = max(round((ink.size / _CELLS) ** 0.5), 1)
    cover = cpu.coarsen(ink.view(np.uint8) * np.uint8(255), step)
    if not (inked := cover > 0).any():
        return None
    small = cv2.resize(samples, cover.shape[::-1], interpolation=cv2.INTER_AREA)
    paper = cv2.resize(ground.paper, cover.shape[::-1])[inked].clip(1)
    own = _of_marks(small, cover, inked, paper)
    # Dividing a black ink by yellow paper would turn it blue, so the darker it is, the less of the paper's tint it has.
    level = paper.mean(axis=1, keepdims=True)
    light = (own.mean(axis=1, keepdims=True) / level).clip(0, 1)
    dyed, opaque = (
        (own / level / (paper / level) ** part).clip(0, 1).astype(np.float32) for part in (light**0.5, light)
    )
    # How much the ink hides is not known, so it must be coloured either way.
    colourfulness = np.minimum(_colourfulness(dyed), _colourfulness(opaque))
    coloured, bluish = colourfulness > 1, dyed[:, 2] > dyed[:, 0]
    # Where blue ink has faded, its paler letters are not black.
    if (coloured & bluish).sum() > _MUCH_BLUE * len(coloured):
        coloured |= bluish & (colourfulness > _FADED)
    if coloured.sum() < _FEWEST:
        coloured[...] = False
    if on_white and not coloured.any():
        return None
    ordinary = np.zeros(3) if on_white or coloured.all() else np.quantile(own[~coloured], 0.2, axis=0)
    plane, palette = np.zeros(inked.shape, np.uint8), [ordinary]
    if coloured.any():
        shown = (255 * dyed if on_white else own)[coloured].astype(np.uint8)
        reduced = Image.fromarray(shown[None]).quantize(_PALETTE, Image.Quantize.FASTOCTREE)
        indices = np.zeros(len(coloured), np.uint8)
        indices[coloured] = np.asarray(reduced)[0] + 1
        palette += list(np.reshape(reduced.getpalette() or [], (-1, 3))[: indices.max()])
        plane[inked] = indices
    # Viewers interpolate, so each colour reaches a little past its ink; and long runs pack well.
    return np.where(inked, plane, cv2.dilate(plane, square(7)) * ~grown(inked & (plane == 0), 1)), np.array(
        palette, np.uint8
    )


def _of_marks(small: np.ndarray, cover: np.ndarray, inked: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """The colour of each inked cell. A stroke's core counts most, since its edges are mixed with paper."""
    colour = small[inked].astype(np.float32)
    weights = np.zeros(inked.shape, np.float32)
    weights[inked] = (cover[inked] / 255) ** 2 * ((1 - colour / paper).max(axis=1).clip(0.02) ** 3)
    count, regions = masks.numbered(inked, connectivity=4)
    numbers, own = regions[inked], weights[inked]
    sums = np.stack([np.bincount(numbers, own * channel, count) for channel in colour.T], 1)
    of_letter = (sums / np.bincount(numbers, own, count).clip(1e-12)[:, None])[numbers]
    is_large = (np.bincount(numbers, minlength=count) > _LETTER)[numbers]
    weights[inked] *= is_large
    around = cv2.blur(np.dstack([small * weights[..., None], weights]), (7, 7))[inked]
    nearby = around[:, :3] / around[:, 3:].clip(1e-12)
    # A large mark of one ink keeps one colour.
    unlike = np.ptp(nearby - of_letter, axis=1) > 35
    mixed = np.bincount(numbers, unlike, count) > 0.08 * np.bincount(numbers, minlength=count)
    return np.where((is_large & mixed[numbers])[:, None], nearby, of_letter).clip(0, 255)


def _colourfulness(rgb: np.ndarray) -> np.ndarray:
    _, a, b = cv2.cvtColor(rgb[None], cv2.COLOR_RGB2Lab)[0].T
    return np.hypot(a, b) / np.interp(np.degrees(np.arctan2(b, a)) % 360, _HUES, _LEAST_CHROMA)
