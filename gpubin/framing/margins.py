"""What a crop still shows that is no part of the page: corners of bed, lines of gutter and edge, and fingers."""

import numpy as np

from gpubin.framing import leaf
from gpubin.framing.sketch import Sketch
from gpubin.lazy import cv2

# Writing and pictures keep this many pixels of the sketch around them.
_CLEARANCE = 5


def of(sketch: Sketch, found: leaf.Leaf) -> np.ndarray:
    """A mask of the sketch. An unsure leaf has none."""
    if found.unsure:
        return np.zeros_like(found.area)
    near_content = cv2.dilate(found.content.view(np.uint8), np.ones((2 * _CLEARANCE + 1,) * 2, np.uint8)) > 0
    return (leaf.depth_in(found.area) < leaf.EDGE_BAND) & ~near_content
