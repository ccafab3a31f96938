"""Canvases cut from real pages: sets that people labelled, and whole pages that classical methods label."""

import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

from training import model_labels, volumes
from training.canvas import SHAPE, SIDE, STRIP, Canvas, log_uniform, pick, rim_of
from training.splits import described_pages, labelled_scans, papers, truth_of

# The chance of each set. Those that splits.py keeps for validation and test must never be added.
SETS = {
    "dibco2009": 0.17,
    "dibco2010": 0.12,
    "dibco2012": 0.15,
    "dibco2013": 0.23,
    "dibco2014": 0.08,
    "monk_cuper": 0.08,
    "monk_cuper_2": 0.08,
    "narc": 0.04,
    "nabuco": 0.03,
    "bickley": 0.02,
    "udiads_latin": 0.06,
    "amadi_bali": 0.04,
    "shabby": 0.06,
}
# A page that is softer still is reduced before the network sees it.
_SCALES = {(1, 1): 0.53, (0.44, 0.6): 0.22, (0.6, 1.4): 0.13, (1.4, 2.4): 0.12}
# These are small print already.
_NOT_REDUCED = ("udiads_latin", "shabby")
# Nearly all labelled hands lean to the right, and their show-through to the left. Unless some are turned round or
# sheared, the network erases whatever leans to the left.
_MIRRORED = 0.13
_SHEARED = 0.3
_WAYS_TO_REDUCE = {Image.Resampling.BICUBIC: 2, Image.Resampling.LANCZOS: 1, Image.Resampling.HAMMING: 1}
# These truths are rough, so they get little say in where a stroke ends.
_ROUGH_SETS = ("narc", "bickley", "udiads_latin")
_ROUGH_RIM_WEIGHT = 0.3
_WHOLE_SETS = ("narc", "bickley", "udiads_latin")
# Classical methods agree on the wrong answer for these kinds of page.
_UNTRUSTED = {"faint", "bleed-through", "plate", "low-resolution", "ruled"}


@dataclass(frozen=True)
class Sheet:
    """8-bit planes: the page in colour; and ink, weight and picture."""

    page: np.ndarray
    labels: np.ndarray
    whole: bool
    least_scale: float = 0

    def cut(self, rng: Generator, forwards: bool = False) -> Canvas:
        """Unless its writing is to read `forwards`, it may be turned or mirrored."""
        scale = max(log_uniform(rng, *pick(rng, _SCALES)), self.least_scale)
        strips = [self._place(rng, STRIP, scale) for _ in range(8)]
        strip = max(strips, key=lambda window: self.labels[window][::4, ::4, 0].mean())
        bodies = [self._place(rng, SIDE, scale) for _ in range(3 if self.whole and rng.random() < 0.4 else 1)]
        # Whole pages are mostly paper, so their pictures, ink and darkest parts get extra turns.
        body = max(bodies, key=lambda w: self.labels[w][::8, ::8, ::2].sum(2).mean() - self.page[w][::8, ::8].mean())
        if self.whole and len(bodies) == 1 and rng.random() < 0.5:
            body = self._at_rim(rng, body)
        turns = 0 if forwards else rng.choice(4, p=[0.78, 0.09, 0.04, 0.09])
        across = -1 if rng.random() < _MIRRORED and not forwards else 1
        # A page at its own size is not resampled, which would soften it.
        lean = rng.uniform(-0.3, 0.8) if scale != 1 and not self.whole and rng.random() < _SHEARED else 0
        way = Image.Resampling.BICUBIC if scale > 1 else pick(rng, _WAYS_TO_REDUCE)

        def joined(planes: np.ndarray) -> np.ndarray:
            lower = np.rot90(_resized(_sheared(planes[body], lean), SIDE, scale, way), turns)
            return np.vstack([_resized(planes[strip], STRIP, scale, way), lower])[:, ::across].astype(np.float32) / 255

        return Canvas(joined(self.page), *cv2.split(joined(self.labels)), has_rim=self.whole, enlarged=scale > 1.2)

    def _at_rim(self, rng: Generator, window: tuple[slice, ...]) -> tuple[slice, ...]:
        """The window, moved against one of the scan's four sides."""
        axis = int(rng.integers(2))
        side = window[axis].stop - window[axis].start
        moved = slice(side) if rng.random() < 0.5 else slice(-side, None)
        return (window[0], moved) if axis else (moved, window[1])

    def _place(self, rng: Generator, rows: int, scale: float) -> tuple[slice, ...]:
        sides = round(rows / scale), round(SHAPE[1] / scale)
        room = [max(extent - side, 0) for extent, side in zip(self.page.shape, sides, strict=False)]
        starts = [np.clip(rng.integers(-side // 6, n + side // 6), 0, n) for n, side in zip(room, sides, strict=True)]
        return tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))


def _resized(part: np.ndarray, rows: int, scale: float, way: Image.Resampling) -> np.ndarray:
    lacking = round(rows / scale) - len(part), round(SHAPE[1] / scale) - part.shape[1]
    part = cv2.copyMakeBorder(part, 0, lacking[0], 0, lacking[1], cv2.BORDER_WRAP)
    return np.asarray(Image.fromarray(part).resize((SHAPE[1], rows), way))


def _sheared(part: np.ndarray, lean: float) -> np.ndarray:
    """Upright strokes come to lean left by `lean` pixels a row."""
    if not lean:
        return part
    shear = np.float32([[1, lean, 0], [0, 1, 0]])
    return cv2.warpAffine(part, shear, part.shape[1::-1], flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP)


class Corpus:
    def __init__(self, root: Path, cache: Path) -> None:
        self.sets = {name: [_read_labelled(path) for path in labelled_scans(root, name)] for name in SETS}
        self.papers = {path.stem: np.asarray(Image.open(path).convert("RGB")) for path in papers(root)}
        sheets = {path: _read_whole(path, cache) for path in described_pages(root)}
        self.whole = [sheet for path, sheet in sheets.items() if sheet for _ in range(_turns(path, sheet))]
        self.volumes = [Sheet(*each, whole=True, least_scale=0.8) for each in volumes.labelled_pages(root, cache)]

    def labelled(self, rng: Generator, chances: dict = SETS, forwards: bool = False) -> Canvas:
        sheets = self.sets[pick(rng, chances)]
        return sheets[rng.integers(len(sheets))].cut(rng, forwards)

    def from_a_volume(self, rng: Generator, forwards: bool = False) -> Canvas:
        return self.volumes[rng.integers(len(self.volumes))].cut(rng, forwards)

    def model_labelled(self, rng: Generator, forwards: bool = False) -> Canvas:
        return self.whole[rng.integers(len(self.whole))].cut(rng, forwards)


def _turns(path: Path, sheet: Sheet) -> int:
    """Real pictures are few. So are drawings, whose shading looks like a leaf's grain; and palm leaves and carbon
    copies, whose soft letters look like show-through."""
    about = json.loads(path.read_text())
    if sheet.labels[..., 2].any() or "technical-drawing" in about["kinds"] or model_labels.is_palm_leaf(about):
        return 10
    return 7 if model_labels.is_carbon_copy(about) else 1


def _read_labelled(path: Path) -> Sheet:
    name, page = path.parts[-3], np.asarray(Image.open(path).convert("RGB"))
    ink = 255 - np.asarray(Image.open(truth_of(path)).convert("L"))
    weight = np.full_like(ink, 255)
    if name in _ROUGH_SETS:
        weight[rim_of(ink > 127)] = 255 * _ROUGH_RIM_WEIGHT
    if name == "amadi_bali":  # Thin, and often a pixel off: it says where strokes are, and not where they end.
        weight[cv2.dilate(ink, np.ones((7, 7), np.uint8)) > 127] = 0
        weight[ink > 127] = 128
    if name in ("shabby", "udiads_latin"):  # Scribbles and stamps count as paper there, and here they are kept.
        dark = page[..., 1] < np.quantile(page[..., 1][ink > 127], 0.8)
        unlabelled = dark & (cv2.dilate(ink, np.ones((5, 5), np.uint8)) == 0)
        weight[(cv2.dilate(unlabelled.view(np.uint8), np.ones((5, 5), np.uint8)) > 0) & (ink == 0)] = 0
    labels = cv2.merge([ink, weight, np.zeros_like(ink)])
    return Sheet(page, labels, whole=name in _WHOLE_SETS, least_scale=name in _NOT_REDUCED)


def _read_whole(path: Path, cache: Path) -> Sheet | None:
    about = json.loads(path.read_text())
    if _UNTRUSTED & set(about["kinds"]) or ("engraving" in about["kinds"] and not about["pictures"]):
        return None
    page = np.asarray(Image.open(path.with_name(about["image"])).convert("RGB"))
    return Sheet(page, model_labels.cached(page, about, cache), whole=True)
