"""The sizes of a book's pages. A page is scaled or padded, and never cut."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpubin.errors import InputError
from gpubin.io.scan import Dpi, in_points, is_credible

if TYPE_CHECKING:
    import pikepdf

DEFAULT = "even"
Size = tuple[float, float]
_POINTS_A_MM = 72 / 25.4
_PAPERS = {"a4": (210 * _POINTS_A_MM, 297 * _POINTS_A_MM), "letter": (612.0, 792.0)}
_MM = (10, 5000)
# Pages are of about one size if neither side of one is over this many times that of another.
_ALIKE = 1.2


class Fit(NamedTuple):
    """In points: a page's size as it was drawn, the factor by which it is scaled, and the size that it is centred
    on."""

    drawn: Size
    scale: float
    size: Size


def paper_of(choice: str) -> Size | None:
    """The size that --page-size names, or None if it names a rule."""
    if choice.lower() in ("even", "scan", *_PAPERS):
        return _PAPERS.get(choice.lower())
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?) ?[x\u00d7] ?(\d{1,9}(?:\.\d{1,9})?) ?mm", choice.lower())
    if not (match and all(_MM[0] <= float(side) <= _MM[1] for side in match.groups())):
        raise InputError(
            f"--page-size takes even, scan, A4, letter, or {_MM[0]} to {_MM[1]} mm as in 148x210mm; not '{choice}'"
        )
    return float(match[1]) * _POINTS_A_MM, float(match[2]) * _POINTS_A_MM


def fitted(pages: Sequence[tuple[int, int, Dpi]], choice: str) -> list[Fit]:
    """Fit the pages to the chosen size. Each is given as its width and height in pixels, and its resolution."""
    drawn = np.array([in_points(*page) for page in pages])
    if paper := paper_of(choice):
        # A landscape page gets the paper on its side.
        papers = np.where((drawn[:, :1] > drawn[:, 1:]) & (paper[0] < paper[1]), paper[::-1], paper)
        scales = (papers / drawn).min(axis=1)
    else:
        scales = _usual_scales(drawn, np.array([is_credible(dpi) for *_, dpi in pages]))
        papers = drawn * scales[:, None]
        for group in _groups(papers) if choice.lower() == "even" else ():
            papers[group] = papers[group].max(axis=0)
    return [
        Fit(tuple(own), scale, tuple(size))
        for own, scale, size in zip(drawn.tolist(), scales.tolist(), papers.tolist(), strict=True)
    ]


def _usual_scales(drawn: np.ndarray, credible: np.ndarray) -> np.ndarray:
    """Pages of no credible resolution are brought to the size of the others, or within A4. Like pages get one scale,
    and a fold-out that of the pages that are as high."""
    scales, unknown = np.ones(len(drawn)), np.flatnonzero(~credible)
    usual = np.sort(np.median(drawn[credible], axis=0) if credible.any() else _PAPERS["a4"])
    first = None
    for group in (unknown[each] for each in _groups(drawn[unknown])):
        size = drawn[group].max(axis=0)
        scale = min(
            (usual / np.sort(size)).min() if size.max() < 2 * size.min() else math.sqrt(usual.prod() / size.prod()), 1
        )
        first = first or (size[1], scale)
        scales[group] = first[1] if 1 / _ALIKE < size[1] / first[0] < _ALIKE and size[0] > size[1] else scale
    return scales


def _groups(sizes: np.ndarray) -> list[np.ndarray]:
    """The indices of pages that are of about one size, the commonest first."""
    logs, left, groups = np.log(sizes), np.arange(len(sizes)), []
    while len(left):
        # Each group is a window that starts at the width of one page and at the height of one.
        sample = logs[left[:: len(left) // 24 + 1]]
        starts = np.stack(np.meshgrid(*sample.T), -1).reshape(-1, 1, 2)
        within = ((logs[left] >= starts) & (logs[left] <= starts + math.log(_ALIKE))).all(axis=2)
        chosen = within[within.sum(axis=1).argmax()]
        groups.append(left[chosen])
        left = left[~chosen]
    return groups


def placed(page: "pikepdf.Page", fit: Fit) -> "pikepdf.Page":
    """Give a page its size, whichever it had in an earlier book. Its ArtBox is the page without its padding."""
    import pikepdf

    from gpubin.io.pdf.write import set_size

    body = page.Contents[-1] if isinstance(page.Contents, pikepdf.Array) else page.Contents
    drawn_in, unit = set_size(page, *fit.drawn), set_size(page, *fit.size)
    left, bottom = ((side - fit.scale * own) / 2 / unit for side, own in zip(fit.size, fit.drawn, strict=True))
    page.ArtBox = [
        round(max(each, 0), 5) for each in (left, bottom, fit.size[0] / unit - left, fit.size[1] / unit - bottom)
    ]
    scale = fit.scale * drawn_in / unit
    moving = f"{scale:.9f} 0 0 {scale:.9f} {left:.5f} {bottom:.5f} cm\n".encode()
    page.Contents = body
    page.contents_add(moving, prepend=True)
    return page
