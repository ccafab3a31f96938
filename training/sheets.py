"""Whole leaves, as small as a thumbnail shows them: real ones, and made-up ones."""

import csv
import itertools
import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

from training import artwork, compose, leaves, lettering, splits
from training.canvas import STRIP, blur, field, fractal, grey_of, log_uniform, pick, residue, tint
from training.labelled import SETS, Corpus
from training.lettering import Shape
from training.photographs import painted_figures

_LONGEST_SIDE = 1100
_KINDS = {
    "real": 34,
    "composed": 44,
    "close": 7,
    "plate": 10,
    "portrait": 11,
    "captioned": 5,
    "blank": 4,
    "real paper": 3,
}
_BLOCKS = {"text": 50, "real": 9, "picture": 17, "watercolour": 6, "art": 12, "close": 5, "panel": 5, "empty": 10}
_ART = (artwork.table, artwork.table, artwork.staves, artwork.hatching, artwork.clip_art, artwork.drawing)
# Whether these are pictures is for the network that sees their lines to say.
_UNCLEAR = {"engraving", "woodcut", "chart", "illumination"}
# Planes of labels. A picture is 0.5 where nobody knows.
UNKNOWN = 0.5


@dataclass(frozen=True)
class RealScan:
    """`box` is the leaf's left, top, right and bottom, and `doubt` how far off they may be, as shares of the scan."""

    page: np.ndarray
    picture: np.ndarray
    box: np.ndarray
    doubt: float


@dataclass
class Leaf:
    page: np.ndarray
    picture: np.ndarray
    written: bool = True


def real_scans(root: Path) -> list[RealScan]:
    """Whole pages are listed three times, since the labelled sets are mostly crops."""
    lines = Path(__file__).with_name("leaf_boxes.csv").read_text().splitlines()
    boxes = {row[0]: np.float32(row[1:]) / 100 for row in csv.reader(lines[3:])}

    def read(path: Path, about: dict) -> RealScan:
        with Image.open(path) as image:
            picture = np.zeros(image.size[::-1], np.uint8)
            unclear = _UNCLEAR & set(about.get("kinds", ()))
            picture[...] = 128 * bool(unclear and not about["pictures"])
            painted = {"photograph", "illumination"} & set(about.get("kinds", ()))
            for outline in about.get("pictures", ()):
                cv2.fillPoly(picture, [np.int32(outline)], 255 if painted else 128 * bool(unclear))
            page = image.convert("RGB")
        page.thumbnail((_LONGEST_SIDE,) * 2, Image.Resampling.BOX)
        *box, doubt = boxes.get(path.stem, boxes.get(path.parts[-3], (0, 0, 1, 1, 0.005)))
        return RealScan(np.asarray(page), cv2.resize(picture, page.size), np.float32(box), doubt)

    described = {path: json.loads(path.read_text()) for path in splits.described_pages(root)}
    whole = [read(path.with_name(about["image"]), about) for path, about in described.items()]
    return 3 * whole + [read(path, {}) for name in SETS for path in splits.labelled_scans(root, name)]


@dataclass(frozen=True)
class Sheets:
    corpus: Corpus
    scans: list[RealScan]

    def leaf(self, rng: Generator, shape: Shape, kind: str | None = None) -> Leaf:
        kind = kind or pick(rng, _KINDS)
        if kind == "plate":
            return Leaf(
                _toned(rng, _photograph(rng, shape)) * compose.paper(rng) ** 0.5, np.ones(shape, np.float32), False
            )
        if kind == "portrait":
            return _portrait(rng, shape)
        if kind == "fibrous":
            canvas = leaves.bare_leaf(rng, self.corpus)
            return Leaf(_tiled(canvas.page, shape, log_uniform(rng, 0.2, 1)), np.zeros(shape, np.float32))
        if kind == "real":
            leaf = self._real(rng, shape)
        elif kind == "close":
            leaf = self._close(rng, shape, log_uniform(rng, 0.6, 1.4))
        else:
            leaf = Leaf(np.tile(compose.paper(rng), (*shape, 1)), np.zeros(shape, np.float32), kind != "blank")
            if kind == "real paper":
                papers = list(self.corpus.papers.values())
                leaf.page = artwork.window(rng, papers[rng.integers(len(papers))], shape, 1.3) * rng.uniform(1, 1.35)
            if kind == "captioned":
                self._captioned_plate(rng, leaf)
            elif leaf.written:
                self._compose(rng, leaf)
        _age(rng, leaf.page)
        return leaf

    def _real(self, rng: Generator, shape: Shape) -> Leaf:
        scan = self.scans[rng.integers(len(self.scans))]
        inner = (scan.box + scan.doubt * np.array([1, 1, -1, -1])) * np.tile(scan.picture.shape[::-1], 2)
        left, top, right, bottom = inner.astype(int)
        planes = np.dstack([scan.page, scan.picture])[top:bottom, left:right]
        likeness = (planes.shape[0] / planes.shape[1]) / (shape[0] / shape[1])
        if 0.7 < likeness < 1.4 and rng.random() < 0.75:
            planes = np.float32(cv2.resize(planes, shape[::-1], interpolation=cv2.INTER_AREA)) / 255
        elif likeness < 0.7 and rng.random() < 0.7:
            planes = _tiled(np.float32(planes) / 255, shape, shape[1] / planes.shape[1])
        else:
            planes = artwork.window(rng, planes, shape, 1.6)
        return Leaf(np.ascontiguousarray(planes[..., :3]), np.ascontiguousarray(planes[..., 3]))

    def _close(self, rng: Generator, shape: Shape, scale: float) -> Leaf:
        canvas = compose.compose(rng, self.corpus)
        planes = _tiled(np.dstack([canvas.page, canvas.picture])[STRIP // 2 :], shape, scale)
        written = 0.01 < canvas.ink.mean() < 0.3 and not canvas.picture.any()
        return Leaf(np.ascontiguousarray(planes[..., :3]), np.ascontiguousarray(planes[..., 3]), written)

    def _captioned_plate(self, rng: Generator, leaf: Leaf) -> None:
        """Only a short caption shows that its margin is the leaf's, and no bed."""
        height, width = leaf.picture.shape
        top, bottom, left = (rng.uniform((0.04, 0.15, 0.04), (0.2, 0.3, 0.18)) * (height, height, width)).astype(int)
        block, size = np.s_[top : height - bottom, left : width - left], max(log_uniform(rng, 0.012, 0.035) * height, 4)
        shape, painted = leaf.picture[block].shape, rng.random() < 0.35
        light, leaf.picture[block] = artwork.watercolour(rng, shape) if painted else (_photograph(rng, shape), 1)
        leaf.page[block] *= light
        first, inset = height - int(bottom * rng.uniform(0.5, 0.9)), int(width * rng.uniform(0.1, 0.42))
        caption = leaf.page[first : first + int(size * rng.choice([1.5, 3])), inset : width - inset]
        caption *= 1 - lettering.text(rng, caption.shape[:2], size)[..., None] * rng.uniform(0.35, 0.9)
        leaf.written = False

    def _compose(self, rng: Generator, leaf: Leaf) -> None:
        """Columns of blocks within margins, and sometimes a note in the margin."""
        height, width = leaf.picture.shape
        top, bottom, left, right = (rng.uniform(0.01, 0.17, 4) * (height, height, width, width)).astype(int)
        colour = tint(rng, log_uniform(rng, 0.05, 0.75), compose.hue(rng, 0.1))
        size, lone = log_uniform(rng, 5, 24) * max(height, width) / 640, rng.random() < 0.15
        edges = np.linspace(left, width - right, 1 + rng.choice([1, 2, 3], p=[0.68, 0.27, 0.05])).astype(int)
        gap, texts = int(width * rng.uniform(0.01, 0.045)) * (len(edges) > 2), 0
        for start, stop in itertools.pairwise(edges):
            cuts = np.sort([top, height - bottom, *rng.integers(top, height - bottom, rng.integers(0, 4))])
            for first, last in itertools.pairwise(cuts):
                block = np.s_[first + 2 : last - 2, start + gap : stop - gap]
                if min(leaf.picture[block].shape) >= 24:
                    kind = pick(rng, _BLOCKS | ({"empty": 100, "picture": 60} if lone else {}))
                    texts += (kind in ("text", "real")) * leaf.picture[block].size
                    self._fill(rng, leaf, block, kind, colour, max(size, 4))
        if rng.random() < 0.2:
            note = lettering.text(rng, (height, width), max(0.8 * size, 4)) * (field(rng, 120, (height, width)) > 0.7)
            note[top : height - bottom, left : width - right] = 0
            leaf.page *= 1 - note[..., None] * (1 - compose.second_ink(rng))
        if rng.random() < 0.14:  # A heading or a side panel that runs off the page.
            rows, columns = (max(int(side * rng.uniform(0.05, 0.3)), 24) for side in (height, width))
            block = (np.s_[:rows, :], np.s_[-rows:, :], np.s_[:, :columns], np.s_[:, -columns:])[rng.integers(4)]
            leaf.page[block], leaf.picture[block] = np.quantile(leaf.page[::16, ::16], 0.8, axis=(0, 1)), 0
            self._fill(rng, leaf, block, "panel", colour, max(size, 6))
        if rng.random() < 0.15:
            outer = (left // 2, top // 2), (width - right // 2, height - bottom // 2)
            cv2.rectangle(leaf.page, *outer, (colour * leaf.page[0, 0]).tolist(), int(rng.integers(1, 4)))
        leaf.written = texts > 0.1 * height * width

    def _fill(
        self, rng: Generator, leaf: Leaf, block: compose.Block, kind: str, colour: np.ndarray, size: float
    ) -> None:
        shape = leaf.picture[block].shape
        if kind in ("picture", "watercolour"):
            if rng.random() < 0.5:  # Beside text, as a miniature is.
                self._fill(rng, leaf, block, "text", colour, size)
                rows, columns = (max(int(side * rng.uniform(0.3, 1)), 24) for side in shape)
                left = block[1].start + int(rng.choice([0, 0.5, 1]) * (shape[1] - columns))
                block = np.s_[block[0].start : block[0].start + rows, left : left + columns]
                shape, leaf.page[block] = (rows, columns), np.quantile(leaf.page[::16, ::16], 0.8, axis=(0, 1))
            light, cover = artwork.watercolour(rng, shape) if kind == "watercolour" else (_photograph(rng, shape), 1)
            leaf.page[block] *= light
            leaf.picture[block] = cover
        elif kind in ("real", "close"):
            part = self._real(rng, shape) if kind == "real" else self._close(rng, shape, log_uniform(rng, 0.25, 0.7))
            leaf.page[block] *= (part.page / np.quantile(part.page[::4, ::4], 0.7, axis=(0, 1)).clip(0.1)).clip(0, 1.02)
            leaf.picture[block] = np.minimum(part.picture, UNKNOWN)
        elif kind == "panel":
            letters, dark = lettering.text(rng, shape, size * rng.uniform(1, 2))[..., None], rng.random() < 0.6
            inset = int(min(shape) * rng.uniform(0.02, 0.2)) + 1
            letters[:inset] = letters[-inset:] = letters[:, :inset] = letters[:, -inset:] = 0
            letters[int(len(letters) * rng.uniform(0.5, 1.3)) :] = 0
            ground = tint(rng, log_uniform(rng, 0.04, 0.4) if dark else rng.uniform(0.55, 0.9), compose.hue(rng, 0.5))
            leaf.page[block] *= ground + letters * ((1 if dark else 0.15) - ground)
        elif kind != "empty":
            draw, zoom = _ART[rng.integers(len(_ART))], int(rng.integers(1, 3))
            if kind == "art":
                cover = cv2.resize(
                    draw(rng, (zoom * shape[0], zoom * shape[1])), shape[::-1], interpolation=cv2.INTER_AREA
                )
                leaf.picture[block] = UNKNOWN * (draw is artwork.hatching)
            if kind == "text" or draw is artwork.table:
                words = lettering.text(rng, shape, size * rng.choice([1, 1, 1, 1, 3]))
                cover = words if kind == "text" else np.maximum(cover, words * (field(rng, 40, shape) > 0))
            leaf.page[block] *= 1 - cover[..., None] * (1 - colour)


def _photograph(rng: Generator, shape: Shape) -> np.ndarray:
    if rng.random() < 0.15:
        return artwork.painting(rng, shape)
    photo = artwork.photograph(rng, shape, most_zoom=1.8, screened=0)
    if rng.random() < 0.3:  # Old plates have an empty sky.
        horizon = np.linspace(0, 1, shape[0])[:, None] + 0.04 * fractal(rng, shape[1] / 3 + 2, shape)
        sky = np.float32((rng.uniform(0.15, 0.55) - horizon) * log_uniform(rng, 8, 80)).clip(0, 1)[..., None]
        photo += (rng.uniform(0.72, 0.95) - photo) * sky
    return photo + (1 - photo) * rng.uniform(0, 0.55) * (rng.random() < 0.25)


def _toned(rng: Generator, photo: np.ndarray) -> np.ndarray:
    """Old prints are sepia, or yellowed, or low in key."""
    if rng.random() < 0.4:
        warmth = rng.uniform(0, 0.45)
        photo = grey_of(np.float32(photo))[..., None].clip(0.01) ** np.float32([1 - warmth, 1, 1 + 2 * warmth])
    return np.float32(photo.clip(0.01) ** (rng.uniform(1.3, 2.4) if rng.random() < 0.15 else 1))


def _portrait(rng: Generator, shape: Shape) -> Leaf:
    """A sitter before a plain backdrop, on a card. The print may fade into the card, and so have no edge."""
    height, width = shape
    card = compose.paper(rng) if rng.random() < 0.8 else tint(rng, rng.uniform(0.15, 0.5), compose.hue(rng, 0.3))
    leaf = Leaf(np.tile(card, (*shape, 1)), np.zeros(shape, np.float32), written=False)
    margins = rng.uniform((0, 0, 0), (0.1, 0.2, 0.12)) * (height, height, width) * (rng.random() < 0.75)
    top, bottom, side = margins.astype(int)
    block = np.s_[top : height - bottom, side : width - side]
    size = leaf.picture[block].shape
    y, x = (2 * axis / extent - 1 for axis, extent in zip(np.indices(size, np.float32), size, strict=True))
    backdrop = rng.uniform(0.25, 1) + rng.uniform(0, 0.12) * field(rng, max(size) / rng.uniform(1, 4), size)
    if rng.random() < 0.7:
        figure = artwork.window(rng, painted_figures()[rng.integers(len(painted_figures()))], size, 1.5)
        sitter, cover = blur(grey_of(np.float32(figure[..., :3])), rng.uniform(0.5, 2)), blur(figure[..., 3], 1)
        tone = backdrop + (sitter.clip(0) ** rng.uniform(0.35, 1) - backdrop) * cover
    else:
        tone = grey_of(np.float32(artwork.photograph(rng, size, most_zoom=2.5, screened=0)))
    shown = np.ones(size, np.float32)
    if rng.random() < 0.5:
        shown = ((rng.uniform(0.55, 1.05) - np.hypot(x, y)) * log_uniform(rng, 2, 30)).clip(0, 1)
    faded = 1 - (1 - tone.clip(0.03, 1)) * shown * rng.uniform(0.4, 1)
    stock = card if card.mean() > 0.55 else compose.paper(rng)
    leaf.page[block] = stock * _toned(rng, cv2.merge([np.float32(faded)] * 3))
    leaf.picture[block] = np.where(shown > 0.3, 1, UNKNOWN)
    if bottom > 16:
        caption = leaf.page[height - bottom + 2 : height - 2, width // 8 : -width // 8]
        caption *= 1 - lettering.text(rng, caption.shape[:2], bottom / 2)[..., None] * rng.uniform(0.2, 0.8)
    _age(rng, leaf.page)
    return leaf


def _tiled(planes: np.ndarray, shape: Shape, scale: float) -> np.ndarray:
    small = cv2.resize(np.float32(planes), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    lacking = [max(side - extent, 0) for side, extent in zip(shape, small.shape, strict=False)]
    return cv2.copyMakeBorder(small, 0, lacking[0], 0, lacking[1], cv2.BORDER_REFLECT)[: shape[0], : shape[1]].copy()


def _age(rng: Generator, page: np.ndarray) -> None:
    """Stains, grime, folds and shade, none of which ends a leaf or makes a picture."""
    shape = page.shape[:2]
    y, x = np.linspace(0, 1, shape[0], dtype=np.float32)[:, None], np.linspace(0, 1, shape[1], dtype=np.float32)
    marks = []
    if rng.random() < 0.35:
        depth = (fractal(rng, log_uniform(rng, 40, 400), shape) - rng.uniform(0, 1.4)) / log_uniform(rng, 0.03, 1)
        marks.append(depth.clip(0, 1) * rng.uniform(0.1, 0.55) * (1 + 0.15 * fractal(rng, 12, shape)))
    if rng.random() < 0.35:
        near = np.exp(-np.minimum(np.minimum(y, 1 - y), np.minimum(x, 1 - x)) / log_uniform(rng, 0.01, 0.15))
        marks.append(near * rng.uniform(0.1, 0.55) * (1 + 0.35 * fractal(rng, 100, shape)))
    if rng.random() < 0.15:
        marks.append((fractal(rng, log_uniform(rng, 3, 15), shape) - rng.uniform(1.5, 2.4)).clip(0, 1) * 0.5)
    if rng.random() < 0.2:
        marks.append((field(rng, 600, shape) / log_uniform(rng, 0.02, 2)).clip(0, 1) * rng.uniform(0.15, 0.65))
    if rng.random() < 0.2:
        across = (x + 0 * y if rng.random() < 0.5 else y + 0 * x) - rng.choice([0.5, rng.uniform(0.1, 0.9)])
        marks.append((np.exp(-abs(across) * rng.uniform(100, 500)) + 0.25 * (across > 0)) * rng.uniform(0.05, 0.3))
    if rng.random() < 0.2:
        back = blur(lettering.text(rng, shape, log_uniform(rng, 7, 20)), rng.uniform(0.6, 1.5))
        marks.append(back[:, ::-1] * rng.uniform(0.05, 0.35))
    for mark in marks:
        page *= 1 - np.float32(mark).clip(0, 0.8)[..., None] * np.float32(1 - residue(rng))
    page *= (1 + rng.uniform(0, 0.025) * fractal(rng, log_uniform(rng, 4, 60), shape))[..., None]
