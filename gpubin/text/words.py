"""A page's words, lines and boxes."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

# Left, top, right and bottom.
Box = tuple[float, float, float, float]
# Scripts that leave no space between words.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1780-\u17ff\u2e80-\u303f\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\uff00-\uffef\U00020000-\U0003ffff]"
)
# XML has no way to say these.
UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Word(NamedTuple):
    """`confidence` runs from 0 to 1, where it is known."""

    text: str
    box: Box
    confidence: float | None = None

    @property
    def centre(self) -> tuple[float, float]:
        return (self.box[0] + self.box[2]) / 2, (self.box[1] + self.box[3]) / 2

    @property
    def corners(self) -> list[tuple[float, float]]:
        left, top, right, bottom = self.box
        return [(left, top), (right, top), (right, bottom), (left, bottom)]

    @property
    def window(self) -> tuple[slice, slice]:
        left, top, right, bottom = (max(round(side), 0) for side in self.box)
        return np.s_[top:bottom, left:right]


@dataclass(frozen=True)
class Line:
    """Words in reading order. Lines with one `block` are a paragraph or a column."""

    words: tuple[Word, ...]
    block: int = 0

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def box(self) -> Box:
        return box_of([corner for word in self.words for corner in word.corners])

    def is_vertical(self) -> bool:
        left, top, right, bottom = self.box
        return len(self.text) > 2 and bottom - top > 2 * (right - left)


@dataclass(frozen=True)
class PageText:
    """Boxes are in the pixels of the page once it is upright."""

    lines: tuple[Line, ...] = ()

    @classmethod
    def of(cls, lines: Iterable[Line]) -> "PageText":
        cleaned = (replace(line, words=_tidied(line.words)) for line in lines)
        return cls(tuple(line for line in cleaned if line.words))

    @property
    def words(self) -> list[Word]:
        return [word for line in self.lines for word in line.words]

    def where(self, wanted: Callable[[Word], bool]) -> "PageText":
        kept = (replace(line, words=tuple(filter(wanted, line.words))) for line in self.lines)
        return PageText(tuple(line for line in kept if line.words))

    def moved(self, mapping: Callable[[np.ndarray], np.ndarray]) -> "PageText":
        """`mapping` takes points along the last axis."""
        if not self.lines:
            return self
        boxes = iter(map(box_of, mapping(np.array([word.corners for word in self.words], float))))
        return PageText(
            tuple(
                replace(line, words=tuple(word._replace(box=next(boxes)) for word in line.words)) for line in self.lines
            )
        )

    def then(self, other: "PageText") -> "PageText":
        first = max((line.block for line in self.lines), default=-1) + 1
        return PageText((*self.lines, *(replace(line, block=first + line.block) for line in other.lines)))

    def blocks(self) -> list[list[Line]]:
        return [list(lines) for _, lines in itertools.groupby(self.lines, lambda line: line.block)]


def box_of(points: Iterable[tuple[float, float]] | np.ndarray) -> Box:
    across, down = zip(*points, strict=True)
    return float(min(across)), float(min(down)), float(max(across)), float(max(down))


def is_right_to_left(text: str) -> bool:
    kinds = [unicodedata.bidirectional(letter) for letter in text]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def _tidied(words: Iterable[Word]) -> tuple[Word, ...]:
    """Drop empty words, and join those that an engine has parted in a script that has no spaces."""
    found: list[Word] = []
    for word in words:
        if not (text := UNWRITABLE.sub("", word.text).strip()):
            continue
        word = word._replace(text=text)
        if found and _UNSPACED.match(found[-1].text[-1]) and _UNSPACED.match(text[0]) and _are_near(found[-1], word):
            last = found.pop()
            word = Word(last.text + text, box_of(last.corners + word.corners), last.confidence)
        found.append(word)
    return tuple(found)


def _are_near(first: Word, second: Word) -> bool:
    size = max(min(box[2] - box[0], box[3] - box[1]) for box in (first.box, second.box))
    return max(second.box[0] - first.box[2], second.box[1] - first.box[3]) < 1.5 * size
