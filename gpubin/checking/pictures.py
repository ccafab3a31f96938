"""Where the networks see pictures."""

import numpy as np

from gpubin.checking.overview import resized
from gpubin.lazy import cv2
from gpubin.networks import direction, model
from gpubin.steps import masks

# In log-odds. A picture is an area of likely cells, of which at least so many, and such a share, are sure.
_LIKELY = -1.5
_SURE = 1.2
_FEWEST_SURE = 60
_SURE_SHARE = 0.05
# From near, a sky looks like paper and a bed like a shadow; so that opinion can only widen an area, and by this much.
_MOST_FROM_NEAR = 5.0
# One that fills this share of its box is taken to be the box: a pale sky looks like paper.
_RECTANGULAR = 0.7
_CELL = 8
# Under this share of a picture reads as writing, with that chance.
_MOST_WRITTEN = 0.3
_READS = 0.6


def seen(near: np.ndarray | None, afar: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray | None:
    """A coarse mask, by two opinions: the ink network's beliefs, and the chances that the whole scan gives."""
    if near is None and afar is None:
        return None
    size = [-(-side // _CELL) for side in shape[1::-1]]
    odds = np.zeros(size[::-1], np.float32) if afar is None else cv2.resize(np.log(afar / (1 - afar)), size)
    close = 0 if near is None else cv2.resize(cv2.blur(model.log_odds(near), (5, 5)), size)
    likely = odds + (close if afar is None else np.clip(close, 0, _MOST_FROM_NEAR)) > _LIKELY
    # From afar a woodcut looks like a picture, but not from near.
    marked, core = np.zeros(odds.shape, np.uint8), likely & (odds + close > _SURE)
    if core.sum() < _FEWEST_SURE:
        return None
    count, areas, boxes, _ = cv2.connectedComponentsWithStats(likely.view(np.uint8))
    sure = np.bincount(areas[core], minlength=count)
    for number in np.flatnonzero(sure >= np.maximum(_FEWEST_SURE, _SURE_SHARE * boxes[:, 4])):
        left, top, width, height, area = boxes[number].tolist()
        own = areas[top : top + height, left : left + width] == number
        (outline, *_), _ = cv2.findContours(own.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        box = np.rint(cv2.boxPoints(cv2.minAreaRect(outline))).astype(np.int32)
        cv2.fillPoly(marked, [box if area > _RECTANGULAR * cv2.contourArea(box) else outline], (1,), offset=(left, top))
    return marked.view(np.bool_)


def unless_written(pictures: np.ndarray, darkness: np.ndarray) -> np.ndarray:
    """Leave out those that are full of writing, as a dark palm leaf is."""
    if not pictures.any():
        return pictures
    reads = direction.read(darkness).chances()[0].max(axis=2) > _READS
    count, regions = masks.numbered(pictures)
    written = np.bincount(regions[resized(reads, pictures.shape)], minlength=count)
    return pictures & (written < _MOST_WRITTEN * np.bincount(regions.ravel(), minlength=count))[regions]
