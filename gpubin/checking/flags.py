"""What a rating says. docs/review.md explains each flag."""

from dataclasses import dataclass

from gpubin.framing import UNSURE_OF_GUTTER, UNSURE_OF_LEAF, UNSURE_OF_SLANT, UNSURE_OF_TURN

LEFT_OUT = "dark marks left out"
PALE_LEFT_OUT = "pale marks left out"
MOSTLY_BLACK = "mostly black"
NEGATIVE = "negative"
TOO_SMALL = "print too small"
BLANK = "blank"
PICTURES = "has pictures"
TURNED = UNSURE_OF_TURN
TEXT_NOT_READ = "text not read"
FLAGS = (
    *(LEFT_OUT, PALE_LEFT_OUT, MOSTLY_BLACK, NEGATIVE, TOO_SMALL, BLANK, PICTURES),
    *(UNSURE_OF_LEAF, UNSURE_OF_SLANT, UNSURE_OF_GUTTER, TURNED, TEXT_NOT_READ),
)
WORTH_A_LOOK = 0.5


@dataclass(frozen=True)
class Rating:
    """`ink` and `border` are shares of the page. Each box that is `left_out` is its left, top, width and height.

    `turns` are the quarter turns clockwise that the page seems to need.
    """

    ink: float
    border: float
    doubt: float
    flags: tuple[str, ...]
    left_out: tuple[tuple[int, int, int, int], ...]
    turns: int = 0
