"""Which way marks read: a small network tells apart the eight turns and mirrorings of writing, and no writing.

Paleness cannot tell faded writing from show-through, but one reads forwards and the other does not.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpubin.backends.interface import DARKEST_PAPER
from gpubin.lazy import cpu, cv2
from gpubin.networks import model

WEIGHTS = Path(__file__).with_name("direction.npz")
INPUTS = "marks 1"
# Each head gives four log-odds for a cell, against its holding no writing: one for each quarter turn clockwise.
HEADS = ("forwards", "mirrored")
# The network reads blocks of 4x4 pixels, and answers for cells of this side.
BLOCK = 4
CELL = 16
# Its coarsest layer has cells of this side.
GRID = 32
# Strokes are up to this wide.
_STROKE = 11
# Marks are scaled by the darkest within this many blocks, but by no less than this darkness, in 255ths of the paper.
_PEAK_REACH = 3
_FAINTEST_PEAK = 10
_SMALL_PAGE = 400_000
_USUAL_PIXELS = 500_000


@dataclass(frozen=True)
class Directions:
    """Log-odds for each cell, as (rows, columns, 4 quarter turns)."""

    forwards: np.ndarray
    mirrored: np.ndarray

    def chances(self) -> tuple[np.ndarray, np.ndarray]:
        """The chances of the same outcomes. What they leave of 1 is the chance of no writing."""
        forwards, mirrored = np.exp(self.forwards), np.exp(self.mirrored)
        total = 1 + forwards.sum(axis=2, keepdims=True) + mirrored.sum(axis=2, keepdims=True)
        return forwards / total, mirrored / total


def step_for(pixels: int) -> int:
    """How many times a page is reduced for the network, which knows letters from 4 to 40 pixels high."""
    return 1 if pixels < _SMALL_PAGE else min(max(round((pixels / _USUAL_PIXELS) ** 0.5), 2), 4)


def darkness_of(grey: np.ndarray) -> np.ndarray:
    """How much darker each pixel is than the paper beside its stroke, in 255ths of that paper."""
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((_STROKE, _STROKE), np.uint8))
    return cv2.divide(paper - grey, np.maximum(paper, DARKEST_PAPER), scale=255)


def read(darkness: np.ndarray, ink: np.ndarray | None = None, network: model.Model | None = None) -> Directions:
    """Judge the marks that are not `ink`, which is the share of each pixel that a result has, in 255ths."""
    heads = model.run(cpu, network or model.load(WEIGHTS), features(darkness, ink))
    rows, columns = (-(-side // CELL) for side in darkness.shape)
    return Directions(*(_by_turn(heads[name])[:rows, :columns] for name in HEADS))


def features(darkness: np.ndarray, ink: np.ndarray | None) -> np.ndarray:
    """Marks from 0 to 1, whatever their contrast, and ink from 0 to -1. A change here needs new weights."""
    padding = 0, -len(darkness) % GRID, 0, -darkness.shape[1] % GRID
    marks = cv2.copyMakeBorder(darkness, *padding, cv2.BORDER_CONSTANT)
    if ink is not None:
        ink = cv2.copyMakeBorder(ink, *padding, cv2.BORDER_CONSTANT)
        marks = marks * (cv2.dilate(ink, np.ones((3, 3), np.uint8)) < 64)
    rows, columns = (side // BLOCK for side in marks.shape)
    peaks = cv2.dilate(marks, np.ones((BLOCK, BLOCK), np.uint8), anchor=(0, 0))[::BLOCK, ::BLOCK]
    window = 2 * _PEAK_REACH + 1
    peaks = cv2.blur(cv2.dilate(peaks, np.ones((window, window), np.uint8)).astype(np.float32), (window, window))

    def in_blocks(plane: np.ndarray) -> np.ndarray:
        return plane.reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2).reshape(rows, columns, BLOCK * BLOCK)

    values = in_blocks(marks) * (1.5 / np.maximum(peaks, _FAINTEST_PEAK))[..., None]
    return values if ink is None else values - in_blocks(ink) * np.float32(1 / 255)


def _by_turn(head: np.ndarray) -> np.ndarray:
    """A head gives its four values for a cell as a square of four pixels."""
    rows, columns = (side // 2 for side in head.shape)
    return model.log_odds(head).reshape(rows, 2, columns, 2).swapaxes(1, 2).reshape(rows, columns, 4)
