"""A result against its scan: what is visible there and explained neither as paper, ink, bed nor certain dirt.

What it finds comes from the scan alone. A network may add to that, or prove some of it to be show-through.
"""

from dataclasses import dataclass, replace

import numpy as np

from gpubin.checking import directions, marks, pictures, tones
from gpubin.checking.ground import Ground, faded
from gpubin.checking.overview import Overview, grown, resized
from gpubin.corrections.painting import Painted
from gpubin.lazy import cv2
from gpubin.methods.base import Completion
from gpubin.prepare import Prepared
from gpubin.steps.page import MethodResult

# Where what is found only raises flags, the direction of the marks is read in so many tiles.
_TILES_FOR_FLAGS = 3


@dataclass(frozen=True)
class Residue:
    """What a result lacks. `seen` is a coarse mask of the pictures that the networks see, and `show_through` one of
    the ink that the result should not have."""

    view: Overview
    tones: tones.Tones
    marks: marks.Marks
    seen: np.ndarray | None
    show_through: np.ndarray | None

    def after(self, result: np.ndarray, painted: Painted | None) -> "Residue":
        """What is still lacking once the result has been completed and corrected."""
        if not (painted or self.marks.writing.any()):
            return self
        view, found = self.view.with_result(result), self.tones
        unexplained = self.marks.unexplained & ~view.near_ink
        if painted:
            decided = painted.paper | painted.ink
            unexplained &= ~resized(decided, unexplained.shape)
            undecided = ~resized(decided, found.pictures.shape)
            found = replace(found, pictures=found.pictures & undecided, suspected=found.suspected & undecided)
        return replace(self, view=view, tones=found, marks=replace(self.marks, unexplained=unexplained))

    def ground(self, completion: Completion | None, painted: Painted | None) -> Ground:
        shape, areas, shown = self.view.grey.shape, self.tones.areas, self.tones.pictures
        if not (completion and completion.pictures):
            areas = shown = np.zeros_like(shown)
        elif completion.last_word:
            areas = shown = shown & (self.seen is not None and resized(self.seen, shown.shape))
        kept = np.zeros(shape, np.uint8)
        if areas.any():
            kept = cv2.resize(faded(areas, 1), shape[::-1]) * (self.view.inside | resized(shown, shape))
        if has_marks := bool(completion and not completion.last_word and self.marks.unexplained.any()):
            kept = np.maximum(kept, faded(self.marks.unexplained, 2))
        if not painted:
            return Ground(self.tones.paper, kept, shown, has_marks)
        shown = (resized(shown, painted.paper.shape) & ~painted.ink) | painted.picture
        kept = np.maximum(kept * ~resized(painted.ink, shape), resized(painted.picture, shape) * np.uint8(255))
        return Ground(self.tones.paper, kept, shown, has_marks, painted.paper if painted.paper.any() else None)


def check(samples: np.ndarray, prepared: Prepared, result: MethodResult, completion: Completion | None) -> Residue:
    """Find what the result lacks. With no `completion`, what is found only raises flags, and marks are only sampled."""
    view, seen = Overview.of(samples, prepared.grey, result.image, prepared.inside), None
    afar = prepared.layout.pictures if prepared.layout else None
    if is_its_own_result := prepared.settled is not None and prepared.settled.any():
        view = replace(view, inside=np.zeros_like(view.inside))
    elif completion and completion.pictures:
        seen = pictures.seen(result.pictures, afar, prepared.grey.shape)
    behind, has_faded = directions.of_pale_ink(view) if completion and completion.writing else directions.PaleInk()
    if behind is not None:
        view = view.with_ink(view.ink * ~behind)
    found = tones.find(view, seen, afar)
    found = replace(found, pictures=pictures.unless_written(found.pictures, view.darkness))
    free = view.inside & ~resized(found.pictures | grown(found.edges, 1), view.grey.shape)
    # Where ink is lighter than its paper in some channel, the gaps between its strokes would pass for marks.
    in_colour = completion is not None and "colour_darkened" not in prepared.chosen
    lacking = marks.find(view, free, in_colour, has_faded, None if completion else _TILES_FOR_FLAGS)
    return Residue(replace(view, inside=~view.inside) if is_its_own_result else view, found, lacking, seen, behind)
