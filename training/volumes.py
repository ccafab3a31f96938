"""Real show-through, labelled by the other side of its leaf: consecutive pages of books, registered back to back."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from training import model_labels, splits
from training.canvas import blur, grey_of

# The two sides are registered in overlapping blocks of this side, each of which may move this far from the page's
# shift.
_BLOCK = 192
_PLAY = 14
_LONGEST_SHIFT = 200
# The least correlation between a block's faint residue and the mirrored ink, and the fewest such blocks.
_MATCH = 0.25
_FEWEST_BLOCKS = 10
# Each page is also shown with its show-through deepened so many times, up to this share of its own ink's darkness.
_GAINS = (1, 1.8, 2.8)
_DEEPEST = 0.6
# A square of this side that is half ink holds a painting, which these labels do not know.
_PAINTING = 121
_NO_REGIONS = {"text": [], "pictures": [], "other": [], "kinds": []}


def labelled_pages(root: Path, cache: Path) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each page in colour, with its 8-bit planes of ink, weight and picture."""
    for paths in splits.volumes(root):
        pages = [np.asarray(Image.open(path).convert("RGB")) for path in paths]
        labels = [
            model_labels.cached(page, _NO_REGIONS | {"image": f"volume-{path.parent.name}-{path.name}"}, cache)
            for page, path in zip(pages, paths, strict=True)
        ]
        for index, (page, own) in enumerate(zip(pages, labels, strict=True)):
            if cv2.blur(own[..., 0], (_PAINTING, _PAINTING)).max() < 128:
                neighbours = [labels[other][..., 0] for other in (index - 1, index + 1) if 0 <= other < len(pages)]
                yield from _variants(page, own, neighbours)


def _variants(page: np.ndarray, labels: np.ndarray, neighbours: list[np.ndarray]) -> Iterator[tuple[np.ndarray, ...]]:
    grey = np.float32(grey_of(page))
    darkness = 1 - blur(grey, 0.8) / cv2.medianBlur(cv2.dilate(np.uint8(grey), np.ones((7, 7))), 41).clip(32)
    usual = float(np.median(darkness[labels[..., 0] > 127]))
    # What the two methods took for ink, though it is far paler than that, may be the other side's.
    front = (labels[..., 0] > 127) & (cv2.dilate(darkness, np.ones((9, 9))) > 0.75 * usual)
    bare = cv2.dilate(front.view(np.uint8), np.ones((5, 5), np.uint8)) == 0
    residue = np.where(bare, darkness - np.median(darkness[bare]), 0).clip(-0.1, _DEEPEST * usual)
    found = [_registered(residue, bare, ink) for ink in neighbours]
    blocks, behind = max(found, key=lambda each: each[0])
    if blocks < _FEWEST_BLOCKS:
        yield page, labels
        return
    through = bare & (behind > 0.15) & (darkness < 0.75 * usual)
    labels = labels.copy()
    labels[through, :2] = 0, 255
    shown = residue.clip(0) * blur(np.float32(through), 1.5)
    for gain in _GAINS:
        added = np.minimum((gain - 1) * shown, (_DEEPEST * usual - residue).clip(0))
        yield np.uint8(page * (1 - added[..., None]) + 0.5), labels


def _registered(residue: np.ndarray, bare: np.ndarray, other_ink: np.ndarray) -> tuple[int, np.ndarray]:
    """How many blocks match, and the other page's ink where it lies behind this one."""
    height, width = residue.shape
    back = blur(cv2.resize(np.float32(other_ink[:, ::-1]) / 255, (width, height)), 1.5)
    detail, back_detail = ((each - blur(each, 8)) for each in (residue, back))
    detail *= bare
    wide = np.pad(back_detail, _LONGEST_SHIFT + _PLAY)
    shift = np.array(cv2.minMaxLoc(cv2.matchTemplate(wide[_PLAY:-_PLAY, _PLAY:-_PLAY], detail, cv2.TM_CCORR))[3])
    moves, weights = np.zeros((height, width, 2), np.float32), np.zeros((height, width), np.float32)
    blocks = 0
    for top in range(0, height - _BLOCK, _BLOCK // 2):
        for left in range(0, width - _BLOCK, _BLOCK // 2):
            block = np.s_[top : top + _BLOCK, left : left + _BLOCK]
            around = wide[top + shift[1] :, left + shift[0] :][: _BLOCK + 2 * _PLAY, : _BLOCK + 2 * _PLAY]
            _, match, _, place = cv2.minMaxLoc(cv2.matchTemplate(around, detail[block], cv2.TM_CCOEFF_NORMED))
            if match > _MATCH and around.std() > 0.01:
                moves[block] += shift + place - _LONGEST_SHIFT - _PLAY
                weights[block] += 1
                blocks += 1
    moves = blur(moves, 20) / blur(weights, 20).clip(1e-6)[..., None]
    places = np.dstack(np.indices((height, width), np.float32)[::-1]) + moves
    return blocks, cv2.remap(back, places, None, cv2.INTER_LINEAR) * (weights > 0)
