"""What a rating says. docs/review.md explains each flag."""

from dataclasses import dataclass
from typing import Any

from gpubin.prepare.framing import UNSURE_OF_GUTTER, UNSURE_OF_LEAF, UNSURE_OF_SLANT

BLANK, NEGATIVE, LEFT_OUT, PALE_LEFT_OUT = "blank", "negative", "dark marks left out", "pale marks left out"
MOSTLY_BLACK, TOO_SMALL, PICTURES = "mostly black", "print too small", "has pictures"
FLAGS = (
    LEFT_OUT,
    PALE_LEFT_OUT,
    MOSTLY_BLACK,
    NEGATIVE,
    TOO_SMALL,
    BLANK,
    PICTURES,
    UNSURE_OF_LEAF,
    UNSURE_OF_SLANT,
    UNSURE_OF_GUTTER,
)
WORTH_A_LOOK = 0.5


@dataclass(frozen=True)
class Rating:
    """A page's part of the run record. `ink` and `border` are shares of it, and `marks` are boxes around what was left
    out: left, top, width and height."""

    ink: float
    border: float
    doubt: float
    flags: tuple[str, ...]
    marks: tuple[tuple[int, ...], ...]


def worth_a_look(facts: dict[str, Any]) -> bool:
    return bool(facts.get("doubt", 0) >= WORTH_A_LOOK and not facts.get("accepted"))
