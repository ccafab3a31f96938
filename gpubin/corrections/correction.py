"""What a person changed about one page of a scan. All that is not said here follows the run."""

import hashlib
import json
import math
from typing import Any, Literal, TypeVar

import msgspec
from msgspec.structs import asdict, replace

from gpubin import framing
from gpubin.corrections.painting import Mark
from gpubin.framing.frame import Points

T = TypeVar("T", bound="Changes")
# Far beyond any scan, and within what OpenCV draws.
_FARTHEST = 1e7
_WIDEST_BRUSH = 10_000
SWITCHES = ("invert", "keep_border", "channel", "crop", "deskew", "dewarp", "keep_paper")


class Changes(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, kw_only=True):
    """Those that one page of a spread can have to itself. `set` has parameters by the name of their method."""

    method: str | None = None
    set: dict[str, dict[str, bool | int | float | str]] = {}
    invert: bool | None = None
    keep_border: bool | None = None
    channel: Literal["grey", "red", "green", "blue"] | None = None
    crop: bool | None = None
    deskew: bool | None = None
    dewarp: bool | None = None
    keep_paper: bool | None = None
    whole: bool | None = None
    corners: Points | None = None

    def __post_init__(self) -> None:
        if self.corners is not None:
            framing.checked(checked_points(self.corners, "corners", 4, 4))


class Correction(Changes, frozen=True, omit_defaults=True, forbid_unknown_fields=True, kw_only=True):
    """`turn` is in degrees clockwise from the scan. `split` forces a split, at the `gutter` if there is one, or forbids
    it. `sides` has the changes to the left and the right page of a spread."""

    upright: bool | None = None
    turn: Literal[0, 90, 180, 270] | None = None
    split: bool | None = None
    gutter: Points | None = None
    marks: tuple[Mark, ...] = ()
    sides: dict[Literal["left", "right"], Changes] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gutter is not None and len(set(checked_points(self.gutter, "the gutter", 2, 2))) < 2:
            raise ValueError("the gutter needs two different points")
        for mark in self.marks:
            if not (0 <= mark.radius <= _WIDEST_BRUSH and 0 <= mark.strength <= 1):
                raise ValueError(
                    f"a mark's radius is a number of pixels up to {_WIDEST_BRUSH}, and its strength from 0 to 1"
                )
            checked_points(mark.points, "a mark's points", 1 if mark.radius else 3)

    @property
    def digest(self) -> str:
        """Empty if nothing is changed."""
        said = msgspec.to_builtins(replace(self, marks=()))
        marks = [msgspec.structs.astuple(mark) for mark in self.marks]
        return digest_of([said, marks]) if said or marks else ""

    def of_side(self, side: str | None) -> Changes:
        """The changes to the whole scan, with that side's over them."""
        whole = Changes(**{name: getattr(self, name) for name in Changes.__struct_fields__})
        if side is None:
            return whole
        return overlaid(replace(whole, corners=None), self.sides.get(side, Changes()))  # type: ignore[call-overload]


def overlaid(under: T, over: Changes) -> T:
    """What `over` says wins. Marks add up."""
    said = {name: value for name, value in asdict(over).items() if value is not None}
    said["set"] = {method: under.set.get(method, {}) | over.set.get(method, {}) for method in under.set | over.set}
    if isinstance(under, Correction) and isinstance(over, Correction):
        said["marks"] = tuple(dict.fromkeys(under.marks + over.marks))
        said["sides"] = under.sides | {
            side: overlaid(under.sides.get(side, Changes()), own) for side, own in over.sides.items()
        }
    return replace(under, **said)


def digest_of(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def checked_points(points: Points, what: str, fewest: int, most: float = math.inf) -> Points:
    if not (fewest <= len(points) <= most and all(abs(value) < _FARTHEST for point in points for value in point)):
        count = f"at least {fewest}" if most > fewest else fewest
        raise ValueError(f"{what} must be {count} of [x, y], in the scan's pixels")
    return points
