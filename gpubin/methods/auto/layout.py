"""From the network's beliefs to a page's pictures, with their whole extent and their tones."""

from dataclasses import replace

import numpy as np

from gpubin.backends import turns
from gpubin.backends.interface import Array, Backend
from gpubin.methods.auto import photographs
from gpubin.methods.auto.network import EVEN
from gpubin.methods.auto.pictures import Pictures
from gpubin.methods.auto.plates import with_whole_plates, without_clearings
from gpubin.steps import levels
from gpubin.steps.page import Page


def pictures_of(
    backend: Backend, page: Page, ink_belief: Array, belief: np.ndarray, cell: int, around_ink: float
) -> Pictures:
    """`belief` is that in a picture, for each cell; `around_ink` is the paper's grey level."""
    inside = None if page.inside is None else backend.download(backend.coarsen(page.inside.view(np.uint8), cell)) > 0
    pictures = Pictures.find(belief, inside, cell, page.grey.shape)
    if not (pictures.cells.any() or photographs.are_possible(belief)):
        return pictures

    black, paper = _tones(backend.histogram(page.grey, 256, mask=page.inside), around_ink)
    planes = page.grey, (ink_belief >= EVEN).view(np.uint8) * np.uint8(255)
    grey, inked = (backend.download(backend.coarsen(plane, cell)) for plane in planes)
    with turns.on_host():
        cells, ink = pictures.cells, inked / 255
        if cells.any():
            cells = with_whole_plates(without_clearings(cells, belief, ink), grey, ink, paper)
        if (prints := photographs.find(cells, grey, belief, ink)).any():
            cells = cells | prints
            # What was taken for paper and for border are tones of the photograph.
            darkest, lightest = np.quantile(grey[prints], (0.002, 0.998))
            black, paper = min(black, darkest + 0.04 * lightest), max(paper, 0.98 * lightest)
        alone = photographs.stand_alone(cells, belief, ink)
    return replace(pictures, cells=cells, black=black, paper=paper, alone=alone)


def border_beside(backend: Backend, inside: Array, pictures: Pictures) -> float:
    """The share of the page that is removed as border. A picture's own dark edge is not."""
    border = backend.download(backend.coarsen((~inside).view(np.uint8) * np.uint8(255), pictures.cell))
    return float((border * ~pictures.cells).mean() / 255)


def _tones(counts: np.ndarray, around_ink: float) -> tuple[float, float]:
    """Black and paper. Each is taken a little inward, so that its grain does not show."""
    lightest = levels.quantile(counts, 0.95)
    paper = 0.96 * min(max(1.03 * around_ink, 0.8 * lightest), lightest)
    return min(levels.quantile(counts, 0.001) + 0.08 * paper, paper / 2), paper
