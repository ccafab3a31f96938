"""Continuous-tone pictures: where they are, and how they are shown."""

from typing import NamedTuple

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.lazy import cv2
from gpubin.methods.auto.network import CELL
from gpubin.steps import levels
from gpubin.steps.cells import Cells
from gpubin.networks.model import EVEN, PER_LOG_ODDS

# In log-odds. A picture is an area of likely cells, of which at least so many, and such a share, are sure.
_LIKELY, _SURE, _FEWEST_SURE, _SURE_SHARE = -1.5, 1.2, 60, 0.05
# From near, a sky looks like paper and a bed like a shadow; so that opinion can only widen an area, and by this much.
_MOST_FROM_NEAR = 5.0
# One that fills this share of its box is taken to be the box: a pale sky looks like paper.
_RECTANGULAR = 0.7


class Tones(NamedTuple):
    """The grey levels that become black and white."""

    black: float
    paper: float


def find(near: np.ndarray | None, afar: np.ndarray | None, shape: tuple[int, ...]) -> Cells:
    """By two opinions: the ink network's belief in each cell, and the chances that the whole scan gives from afar."""
    size = tuple(-(-side // CELL) for side in shape[1::-1])
    odds = np.zeros(size[::-1], np.float32) if afar is None else cv2.resize(np.log(afar / (1 - afar)), size)
    close = 0 if near is None else cv2.resize(cv2.blur((near.astype(np.float32) - EVEN) / PER_LOG_ODDS, (5, 5)), size)
    likely = odds + (close if afar is None else np.clip(close, 0, _MOST_FROM_NEAR)) > _LIKELY
    # From afar a woodcut looks like a picture, but not from near.
    marked, core = np.zeros(odds.shape, np.uint8), likely & (odds + close > _SURE)
    if core.sum() >= _FEWEST_SURE:
        count, areas, boxes, _ = cv2.connectedComponentsWithStats(likely.view(np.uint8))
        sure = np.bincount(areas[core], minlength=count)
        for number in np.flatnonzero(sure >= np.maximum(_FEWEST_SURE, _SURE_SHARE * boxes[:, 4])):
            left, top, width, height, area = boxes[number].tolist()
            own = areas[top : top + height, left : left + width] == number
            (outline, *_), _ = cv2.findContours(own.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
            box = np.rint(cv2.boxPoints(cv2.minAreaRect(outline))).astype(np.int32)
            cv2.fillPoly(
                marked, [box if area > _RECTANGULAR * cv2.contourArea(box) else outline], 1, offset=(left, top)
            )
    return Cells(marked.view(np.bool_), CELL, shape)


def tones_of(counts: np.ndarray, around_ink: float) -> Tones:
    """Each is taken a little inward, so that its grain does not show."""
    lightest = levels.quantile(counts, 0.95)
    paper = 0.96 * min(max(1.03 * around_ink, 0.8 * lightest), lightest)
    return Tones(min(levels.quantile(counts, 0.001) + 0.08 * paper, paper / 2), paper)


def dither(backend: Backend, grey: Array, pictures: Cells, tones: Tones, ink: Array) -> None:
    """Draw them into `ink`."""
    order = np.asarray(tones.black + (tones.paper - tones.black) * (_bayer(8) + 0.5) / 64 + 0.5, np.uint8)
    for box, mask in _windows(pictures):
        rows, columns = mask.shape
        thresholds = backend.xp.tile(backend.upload(order), (rows // 8 + 1, columns // 8 + 1))[:rows, :columns]
        ink[box] = backend.xp.where(backend.upload(mask), grey[box] < thresholds, ink[box])


def keep_grey(backend: Backend, grey: Array, pictures: Cells, tones: Tones, cleaned: Array) -> None:
    """Draw them into `cleaned`."""
    lightened = backend.upload((255 * np.arange(256) / max(tones.paper, 1) + 0.5).clip(0, 255).astype(np.uint8))
    for box, mask in _windows(pictures):
        cleaned[box] = backend.xp.where(backend.upload(mask), lightened[grey[box]], cleaned[box])


def _windows(pictures: Cells) -> list[tuple[tuple[slice, slice], np.ndarray]]:
    with turns.on_host():
        return list(pictures.windows())


def _bayer(side: int) -> np.ndarray:
    """The order in which the pixels of a square turn black: Bayer, "An optimum method for two-level rendition of
    continuous-tone pictures" (1973). Unlike error diffusion, it treats each pixel on its own."""
    if side == 1:
        return np.zeros((1, 1), int)
    return np.kron([[0, 2], [3, 1]], np.ones((side // 2,) * 2, int)) + np.tile(4 * _bayer(side // 2), (2, 2))
