"""Pages that are mostly or wholly a photograph: how like the scan each result is, from afar."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from bench.common import binarizer, print_table
from bench.pages import likeness_within
from gpubin import sample
from gpubin.backends import threads

# Nothing was trained or tuned on these.
PHOTOGRAPHS = Path("/usr/share/tuxpaint/templates")
_LONGEST_SIDE = 1600
_MARGIN = 160
_FROM_AFAR = 100
_PAPER = (232, 224, 205)
_BED = (12, 12, 12)
# A result that is less like its scan than this has lost the picture.
LOST_BELOW = 0.7

Layout = Callable[[np.ndarray], tuple[np.ndarray, tuple[slice, ...]]]


def _text(height: int, width: int) -> np.ndarray:
    """The share of the light that it leaves."""
    return 1 - 0.85 * np.tile(sample.lettering()[25:445], (4, 2))[:height, :width, None]


def _facing_text(photo: np.ndarray) -> tuple[np.ndarray, tuple[slice, ...]]:
    leaf = np.uint8(np.pad(_text(len(photo) - 200, 920), ((100, 100), (100, 100), (0, 0)), constant_values=1) * _PAPER)
    page, (rows, _) = _on(_BED)(np.hstack([leaf, photo]))
    return page, (rows, slice(_MARGIN + leaf.shape[1], -_MARGIN))


def _on(ground: tuple[int, ...], lines: int = 0) -> Layout:
    def lay(photo: np.ndarray) -> tuple[np.ndarray, tuple[slice, ...]]:
        text = _text(60 * lines, photo.shape[1])
        page = cv2.copyMakeBorder(
            photo, _MARGIN, _MARGIN + len(text), _MARGIN, _MARGIN, cv2.BORDER_CONSTANT, value=ground
        )
        below = page[_MARGIN + len(photo) + 40 :, _MARGIN:][: len(text), : text.shape[1]]
        below[...] = below * text
        return page, np.s_[_MARGIN : _MARGIN + len(photo), _MARGIN:-_MARGIN]

    return lay


LAYOUTS: dict[str, Layout] = {
    "the whole scan": lambda photo: (photo, np.s_[:, :]),
    "on a black bed": _on(_BED),
    "on a mount": _on(_PAPER),
    "over a caption": _on(_PAPER, lines=1),
    "facing a text": _facing_text,
    "faded": lambda photo: (np.uint8(125 + 0.42 * photo), np.s_[:, :]),
}


def scanned(photo: np.ndarray, layout: Layout, in_colour: bool) -> tuple[np.ndarray, tuple[slice, ...]]:
    """A print of `photo`, and where it lies on the page."""
    scale = _LONGEST_SIDE / max(photo.shape)
    photo = cv2.resize(photo, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
    tones = photo if in_colour else cv2.cvtColor(photo, cv2.COLOR_RGB2GRAY)[..., None]
    page, part = layout(np.uint8((0.08 + 0.92 * tones / 255) * _PAPER))
    grain = np.random.default_rng(0).standard_normal((*page.shape[:2], 1), np.float32)
    return (cv2.GaussianBlur(page, (0, 0), 0.7) + 2 * grain).clip(0, 255).astype(np.uint8), part


def likeness(page: np.ndarray, black: np.ndarray) -> float:
    return likeness_within(cv2.cvtColor(page, cv2.COLOR_RGB2GRAY), black, np.ones_like(black), _FROM_AFAR)


def photographs() -> list[np.ndarray]:
    if not (paths := sorted(PHOTOGRAPHS.glob("*.jpg"))):
        sys.exit("install Debian's tuxpaint-data, for its photographs")
    return [np.asarray(Image.open(path).convert("RGB")) for path in paths]


def scores(spec: str, photos: list[np.ndarray], layout: Layout) -> np.ndarray:
    """Every other photograph is in colour."""
    run = binarizer(spec)

    def score(number: int) -> float:
        page, part = scanned(photos[number], layout, in_colour=number % 2 == 1)
        black = run(cv2.cvtColor(page, cv2.COLOR_RGB2GRAY) if spec.startswith("doxapy") else page)
        return likeness(page[part], black[part])

    return np.array(threads.each(score, range(len(photos))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["auto", "fair", "doxapy:isauvola"])
    photos = photographs()
    found = ((spec, [scores(spec, photos, each) for each in LAYOUTS.values()]) for spec in parser.parse_args().methods)
    print_table(
        [f"likeness (lost, of {len(photos)})", *LAYOUTS],
        ([spec, *(f"{each.mean():.2f} ({(each < LOST_BELOW).sum()})" for each in row)] for spec, row in found),
    )
