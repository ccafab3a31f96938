"""Photographs with no writing beside them: one that fills the scan, or prints on a bed or a mount.

The network knows paper by the ink on it. Here it has none to go by, takes a sky or a wall for the paper, and marks
only patches. So these are judged whole. All planes are of cells.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpubin.lazy import cv2
from gpubin.methods.auto import prints
from gpubin.methods.auto.cells import CERTAINLY_NOT, WIDER_THAN_STROKES, strokes
from gpubin.methods.auto.network import EVEN, PER_LOG_ODDS

# The network leans to a picture in this share of a photograph, and is sure of writing in hardly any of it.
_LEANS, _LEAST_LEANING = EVEN - 3 * PER_LOG_ODDS, 0.06
_WRITING, _MOST_WRITING = EVEN - 13 * PER_LOG_ODDS // 2, 0.025
# A caption is a row of so many cells that are certainly writing. It is so many times as long as it is high.
_SHORTEST_CAPTION, _CAPTION_SHAPE = 30, 4
# A leaf and what it lies on are two tones, each within this factor. A photograph has this share in others.
_ONE_TONE, _NARROWEST_TONE, _LEAST_OTHER_TONES = 1.25, 28, 0.12
# A faded one has few tones, so more of it must be marked, and less of it be writing. So must one that faces a text.
_LEAST_MARKED, _NEXT_TO_NO_WRITING = 0.15, 0.01
# No more than this share of a margin is outside its commonest tone.
_MOST_SHADE = 0.2


def are_possible(belief: np.ndarray) -> bool:
    return bool((belief > _LEANS).mean() >= _LEAST_LEANING * prints.SMALLEST_SHARE)


def find(marked: np.ndarray, grey: np.ndarray, belief: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """`marked` is what the network found, `belief` its belief in a picture, and `ink` the share that is ink."""
    found, cells = np.zeros(grey.shape, np.bool_), _Cells(marked, grey, belief, ink)
    for area in prints.on_even_ground(grey):
        if cells.is_framed_by_paper(area):
            continue
        if cells.has_tones(area) or cells.is_well_marked(area):
            found |= area
            continue
        for side in prints.either_side_of_an_edge(grey, area):
            if cells.is_well_marked(side) and cells.has_tones(side) and not cells.leaves_paper(side, area & ~side):
                found |= side
    return found


@dataclass
class _Cells:
    marked: np.ndarray
    grey: np.ndarray
    belief: np.ndarray
    ink: np.ndarray

    @cached_property
    def _ground(self) -> np.ndarray:
        return np.asarray(cv2.morphologyEx(self.grey, cv2.MORPH_CLOSE, WIDER_THAN_STROKES))

    @cached_property
    def _written(self) -> np.ndarray:
        return _writing(self.belief, self.ink)

    @cached_property
    def _captioned(self) -> np.ndarray:
        return _captions(self.belief, self.ink)

    def _is_unwritten(self, area: np.ndarray, most: float) -> bool:
        return bool(self._written[area].mean() <= most and not self._captioned[area].any())

    def has_tones(self, area: np.ndarray) -> bool:
        return bool(
            (self.belief[area] > _LEANS).mean() >= _LEAST_LEANING
            and _other_tones(self._ground[area], 2) >= _LEAST_OTHER_TONES
            and self._is_unwritten(area, _MOST_WRITING)
        )

    def is_well_marked(self, area: np.ndarray) -> bool:
        return bool(self.marked[area].mean() >= _LEAST_MARKED and self._is_unwritten(area, _NEXT_TO_NO_WRITING))

    def leaves_paper(self, side: np.ndarray, facing: np.ndarray) -> bool:
        """Whether what is unmarked of it has the tone of the page that it faces, as a picture's margins have."""
        rest, paper = (self._ground[part & ~self.marked] for part in (side, facing))
        return not (rest.size and paper.size) or bool(
            (abs(rest - np.median(paper)) > _NARROWEST_TONE).mean() <= _MOST_SHADE
        )

    def is_framed_by_paper(self, area: np.ndarray) -> bool:
        """Whether the network has found all there is, and the rest is a margin, however unevenly lit."""
        if not self.marked[area].any() or self.marked[prints.rim_of(area)].any():
            return False
        rest = area & ~self.marked
        return bool(self.ink[rest].mean() <= _NEXT_TO_NO_WRITING and _other_tones(self._ground[rest], 1) < _MOST_SHADE)


def stand_alone(pictures: np.ndarray, belief: np.ndarray, ink: np.ndarray) -> bool:
    """Whether there is hardly any writing beside these pictures."""
    beside = cv2.dilate(pictures.view(np.uint8), WIDER_THAN_STROKES) == 0
    return bool(pictures.mean() >= prints.SMALLEST_SHARE and _writing(belief, ink)[beside].sum() < _SHORTEST_CAPTION)


def _writing(belief: np.ndarray, ink: np.ndarray) -> np.ndarray:
    return np.asarray((belief < _WRITING) & strokes(ink))


def _captions(belief: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Across the page or along it, as under a plate that is turned on its side."""
    certain = (belief < CERTAINLY_NOT) & strokes(ink)
    joined = cv2.morphologyEx(certain.view(np.uint8), cv2.MORPH_CLOSE, WIDER_THAN_STROKES)
    count, rows, boxes, _ = cv2.connectedComponentsWithStats(joined)
    height, length = np.sort(boxes[:, 2:4]).T
    cells = np.bincount(rows[certain], minlength=count)
    return np.asarray(((cells >= _SHORTEST_CAPTION) & (length >= _CAPTION_SHAPE * height))[rows])


def _other_tones(greys: np.ndarray, commonest: int) -> float:
    """The share that has none of the commonest tones."""
    shares = np.bincount(greys, minlength=256) / len(greys)
    levels = np.arange(256)
    bands = (levels >= levels[:, None]) & (levels <= np.maximum(_ONE_TONE * levels, levels + _NARROWEST_TONE)[:, None])
    for _ in range(commonest):
        shares[bands[(bands @ shares).argmax()]] = 0
    return float(shares.sum())
