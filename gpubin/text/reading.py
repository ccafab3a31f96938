"""Reading a page: once as a whole, and again where writing was left unread or is in doubt."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpubin.lazy import cpu, cv2
from gpubin.steps import levels
from gpubin.text import tesseract
from gpubin.text.words import PageText, Word

# Tesseract finds lines best where most letters are about this many pixels high.
_LETTER = 30
_SCALES = (0.35, 2.2)
# It refuses a side of over 32,767 pixels, and is slow long before that.
_LONGEST_SIDE = 8000
# A line under this mean confidence is read again, at this scale, since other errors are made at another size.
_SURE = 0.88
_AGAIN = 0.73
# A word that only the second reading finds needs this confidence. One that shares this much with another is its rival.
_DOUBTFUL = 0.3
_SAME_PLACE = 0.6
# A page is read if words lack for more than this share of its letters.
_LACKING = 0.25
# It is read again if this share is still unread, or that share unsure.
_UNREAD = 0.05
_UNSURE = 0.5
_FEWEST_LETTERS = 6
# A dark area with so many light letters in it is a panel.
_LIGHT_LETTERS = 4


def completed(known: PageText, grey: np.ndarray, languages: str) -> PageText:
    """Add the words that `known` lacks, which may be only a library's footer. `grey` is the upright page, on white."""
    grey = _with_panels_inverted(grey)
    letters = _letters(grey)
    if len(letters) == 0 or (known.lines and _uncovered(letters, known, grey.shape).mean() < _LACKING):
        return known
    scale = float(np.clip(_LETTER / levels.quantile(np.bincount(letters[:, 3]), 0.5), *_SCALES))
    way = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    size = [max(round(scale * side), 1) for side in grey.shape[::-1]]
    page, text, ratio = (
        cv2.resize(_without(grey, known), size, interpolation=way),
        known,
        np.divide(grey.shape[::-1], size),
    )
    for top, left, part in _parts(page):
        origin = np.array([left, top])
        text = text.then(_read(part, languages).moved(lambda points, origin=origin: (points + origin) * ratio))  # type: ignore[misc]
    return text


def _read(page: np.ndarray, languages: str) -> PageText:
    first, letters = tesseract.read(page, languages), _letters(page)
    sure = PageText(
        tuple(line for line in first.lines if np.mean([word.confidence or 0 for word in line.words]) >= _SURE)
    )
    unread, unsure = (_uncovered(letters, each, page.shape).sum() for each in (first, sure))
    if unsure < _FEWEST_LETTERS or (unread < _UNREAD * len(letters) and unsure < _UNSURE * len(letters)):
        return first
    rest = cv2.resize(_without(page, sure), None, fx=_AGAIN, fy=_AGAIN, interpolation=cv2.INTER_AREA)
    # If its search for columns has passed over much of the page, it would do so again.
    mode = tesseract.BLOCK if unread > _LACKING * len(letters) else tesseract.COLUMNS
    return _better_of(first, tesseract.read(rest, languages, mode).moved(lambda points: points / _AGAIN))


def _better_of(first: PageText, second: PageText) -> PageText:
    """A word of the second reading replaces a less confident one in its place, or fills a gap."""
    if not (first.lines and second.lines):
        return first.then(second)
    boxes, better, gaps = np.array([word.box for word in first.words]), {}, set()
    sizes, words = boxes[:, 2:] - boxes[:, :2], first.words
    for word in second.words:
        shared = (np.minimum(boxes[:, 2:], word.box[2:]) - np.maximum(boxes[:, :2], word.box[:2])).clip(0)
        size = np.subtract(word.box[2:], word.box[:2])
        on_its_line = shared[:, 1] > np.minimum(sizes[:, 1], size[1]) / 2
        if shared[on_its_line, 0].sum() < size[0] / 4:
            gaps.add(word)
        for index in np.flatnonzero(on_its_line & (shared[:, 0] > _SAME_PLACE * np.maximum(sizes[:, 0], size[0]))):
            better[words[index]] = max(words[index], word, key=lambda each: each.confidence or 0)
    mended = PageText.of(
        replace(line, words=tuple(better.get(word, word) for word in line.words)) for line in first.lines
    )
    return mended.then(second.where(lambda word: word in gaps and (word.confidence or 0) >= _DOUBTFUL))


def _letters(grey: np.ndarray) -> np.ndarray:
    boxes = cpu.boxes(grey < 150)
    width, height, area = boxes[:, 2:].T
    boxes = boxes[(height >= 5) & (area >= 12) & (width < 6 * height) & (height < 10 * width)]
    # Specks can outnumber letters, but not outweigh them.
    usual = levels.quantile(np.bincount(boxes[:, 3], boxes[:, 2].clip(max=60), 1), 0.5)
    return boxes[(boxes[:, 3] > 0.45 * usual) & (boxes[:, 3] < 5 * usual)]


def _covered(text: PageText, shape: tuple[int, ...], margin: int = 0) -> np.ndarray:
    mask = np.zeros(shape, np.bool_)
    for left, top, right, bottom in (word.box for word in text.words):
        mask[Word("", (left - margin, top - margin, right + margin, bottom + margin)).window] = True
    return mask


def _uncovered(letters: np.ndarray, text: PageText, shape: tuple[int, ...]) -> np.ndarray:
    left, top, width, height, _ = letters.T
    return ~_covered(text, shape)[top + height // 2, left + width // 2]


def _without(grey: np.ndarray, text: PageText) -> np.ndarray:
    return grey | _covered(text, grey.shape, 2) * np.uint8(255) if text.lines else grey


def _with_panels_inverted(grey: np.ndarray) -> np.ndarray:
    outlines, nesting = cv2.findContours((grey < 128).view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    parents = np.zeros(0, int) if nesting is None else nesting[0, :, 3]
    for index in np.flatnonzero(np.bincount(parents[parents >= 0], minlength=1) >= _LIGHT_LETTERS).tolist():
        left, top, width, height = cv2.boundingRect(outlines[index])
        box = np.s_[top : top + height, left : left + width]
        panel = cv2.drawContours(
            np.zeros((height, width), np.uint8), outlines, index, (1,), cv2.FILLED, offset=(-left, -top)
        )
        inner = cv2.erode(panel, np.ones((5, 5), np.uint8), borderValue=(0,)) > 0
        tones = grey[box][inner]
        if min(width, height) >= 16 and len(tones) > width * height / 2 and 0.6 < (tones < 128).mean() < 0.998:
            ground, light = np.quantile(tones, (0.5, 0.999))
            turned = ((light - grey[box]) * 280 / max(light - ground, 30)).clip(0, 255).astype(np.uint8)
            grey = grey.copy()
            grey[box] = np.where(
                inner, turned, grey[box] | cv2.dilate(panel, np.ones((3, 3), np.uint8)) * np.uint8(255)
            )
    return grey


def _parts(page: np.ndarray, top: int = 0, left: int = 0) -> Iterator[tuple[int, int, np.ndarray]]:
    """Give the page's parts, each with its top and left. A long page is cut where it is lightest."""
    if max(page.shape) <= _LONGEST_SIDE:
        yield top, left, page
        return
    axis = int(page.shape[1] > len(page))
    first = 2 * page.shape[axis] // 5
    middle = page[:, first:-first] if axis else page[first:-first]
    cut = first + int(np.convolve(middle.mean(axis=1 - axis), np.ones(9), "same").argmax())
    yield from _parts(page[:, :cut] if axis else page[:cut], top, left)
    yield from _parts(page[:, cut:], top, left + cut) if axis else _parts(page[cut:], top + cut, left)
