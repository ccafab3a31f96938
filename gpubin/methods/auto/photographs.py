"""Photographs with no writing beside them: one that fills the scan, or prints on a bed or a mount.

The network knows paper by the ink on it. Here it has none to go by, takes a sky or a wall for the paper, and marks
only patches. So these are judged whole. All planes are of cells.
"""

from collections.abc import Iterator

import numpy as np

from gpubin.lazy import cv2
from gpubin.methods.auto.network import EVEN, PER_LOG_ODDS

# A ground keeps within so many grey levels of its tone, along this share of its rim. A bed may hold a mount.
_EVEN_GROUND, _MOST_OF_RIM, _MOST_GROUNDS = 14, 0.8, 2
# A print has this share of the scan and so many cells, and fills this share of its rectangle.
_SMALLEST_SHARE, _FEWEST_CELLS, _RECTANGULAR = 0.04, 900, 0.85
_WIDER_THAN_STROKES = np.ones((5, 5), np.uint8)
# The network leans to a picture in this share of a photograph, and is sure of writing in hardly any of it.
_LEANS, _LEAST_LEANING = EVEN - 3 * PER_LOG_ODDS, 0.1
_WRITING, _MOST_WRITING, _STROKE = EVEN - 13 * PER_LOG_ODDS // 2, 0.025, (0.03, 0.7)
# A caption is a row of so many cells that are certainly writing. It is so many times as long as it is high.
_CERTAIN, _SHORTEST_CAPTION, _CAPTION_SHAPE = EVEN - 15 * PER_LOG_ODDS // 2, 30, 4
# A leaf and what it lies on are two tones, each within this factor. A photograph has this share in others.
_ONE_TONE, _LEAST_OTHER_TONES = 1.25, 0.12


def are_possible(belief: np.ndarray) -> bool:
    return bool((belief > _LEANS).mean() >= _LEAST_LEANING * _SMALLEST_SHARE)


def find(grey: np.ndarray, belief: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """`belief` is that in a picture, and `ink` the share of each cell that is ink."""
    found, leaning = np.zeros(grey.shape, np.bool_), belief > _LEANS
    written, captions = _writing(belief, ink), _captions(belief, ink)
    ground = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, _WIDER_THAN_STROKES)
    for area in _prints(grey, ~found, _MOST_GROUNDS):
        if (
            leaning[area].mean() >= _LEAST_LEANING
            and written[area].mean() <= _MOST_WRITING
            and not captions[area].any()
            and _other_tones(ground[area]) >= _LEAST_OTHER_TONES
        ):
            found |= area
    return found


def stand_alone(pictures: np.ndarray, belief: np.ndarray, ink: np.ndarray) -> bool:
    """Whether there is hardly any writing beside these pictures."""
    beside = cv2.dilate(pictures.view(np.uint8), _WIDER_THAN_STROKES) == 0
    return bool(pictures.mean() >= _SMALLEST_SHARE and _writing(belief, ink)[beside].sum() < _SHORTEST_CAPTION)


def _writing(belief: np.ndarray, ink: np.ndarray, below: int = _WRITING) -> np.ndarray:
    return np.asarray((belief < below) & (ink > _STROKE[0]) & (ink < _STROKE[1]))


def _captions(belief: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Across the page or along it, as under a plate that is turned on its side."""
    certain = _writing(belief, ink, _CERTAIN)
    joined = cv2.morphologyEx(certain.view(np.uint8), cv2.MORPH_CLOSE, _WIDER_THAN_STROKES)
    count, rows, boxes, _ = cv2.connectedComponentsWithStats(joined)
    height, length = np.sort(boxes[:, 2:4]).T
    cells = np.bincount(rows[certain], minlength=count)
    return np.asarray(((cells >= _SHORTEST_CAPTION) & (length >= _CAPTION_SHAPE * height))[rows])


def _prints(grey: np.ndarray, area: np.ndarray, grounds: int) -> Iterator[np.ndarray]:
    """The rectangles that lie on an even ground in `area`; or failing any, all of it."""
    rectangles = list(_on_even_ground(grey, area)) if grounds else []
    for rectangle in rectangles:
        yield from _prints(grey, rectangle, grounds - 1)
    if not rectangles and area.sum() >= _FEWEST_CELLS:
        yield area


def _on_even_ground(grey: np.ndarray, area: np.ndarray) -> Iterator[np.ndarray]:
    # The outermost cells are partly of what lies around.
    inner = cv2.erode(area.view(np.uint8), None, borderValue=0)
    rim = inner > cv2.erode(inner, None)
    if not rim.any():
        return
    even = abs(grey - np.median(grey[rim])) <= _EVEN_GROUND
    if even[rim].mean() < _MOST_OF_RIM:
        return
    things = cv2.drawContours(np.zeros_like(inner), _outlines(inner & ~even), -1, 1, cv2.FILLED)
    for outline in _outlines(cv2.morphologyEx(things, cv2.MORPH_OPEN, _WIDER_THAN_STROKES)):
        box, size = cv2.minAreaRect(outline), cv2.contourArea(outline)
        if size >= max(_SMALLEST_SHARE * grey.size, _RECTANGULAR * box[1][0] * box[1][1]):
            yield cv2.fillPoly(np.zeros_like(inner), [np.rint(cv2.boxPoints(box)).astype(np.int32)], 1).view(np.bool_)


def _outlines(mask: np.ndarray) -> list[np.ndarray]:
    return list(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def _other_tones(greys: np.ndarray) -> float:
    """The share that has neither of the two commonest tones."""
    shares = np.bincount(greys, minlength=256) / len(greys)
    levels = np.arange(256)
    bands = (levels >= levels[:, None]) & (levels <= np.maximum(_ONE_TONE * levels, levels + 2 * _EVEN_GROUND)[:, None])
    for _ in range(2):
        shares[bands[(bands @ shares).argmax()]] = 0
    return float(shares.sum())
