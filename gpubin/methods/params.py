"""Parameters are one frozen dataclass per method; parsing, validation and help derive from it."""

import dataclasses
import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from gpubin.errors import InputError

P = TypeVar("P")
_SPELLINGS = {"on": ("on", "true", "yes", "1"), "off": ("off", "false", "no", "0")}


def number(default: float, low: float, high: float, about: str, when: Mapping[str, tuple[Any, ...]] = {}) -> Any:
    """A field within [low, high]. It takes whole numbers only where it is annotated `int`.

    `when` names the choices, and their options, under which it has any effect.
    """
    return dataclasses.field(default=default, metadata={"range": (low, high), "about": about, "when": when})


def choice(default: object, options: tuple[object, ...], about: str) -> Any:
    return dataclasses.field(default=default, metadata={"options": options, "about": about})


def switch(default: bool, about: str) -> Any:
    return choice(default, (True, False), about)


def working_size(default: float = 0) -> Any:
    return number(default, 0, 4, "the size to work at, over the scan's; 0 takes it from the page's writing")


def file(about: str) -> Any:
    """The path of one, or nothing."""
    return dataclasses.field(default="", metadata={"about": about})


def spelled(value: object) -> str:
    """Spell a value as a user writes it after `--set`."""
    return ("on" if value else "off") if isinstance(value, bool) else str(value)


def allowed(field: dataclasses.Field[Any]) -> str:
    if "options" in field.metadata:
        return " | ".join(map(spelled, field.metadata["options"]))
    if "range" not in field.metadata:
        return "a file"
    low, high = field.metadata["range"]
    return f"{low:g} to {high:g}"


def parse(kind: type[P], method: str, given: Mapping[str, object]) -> P:
    """Build `kind` from values or their text. Names ignore case, so a paper's K is `k`."""
    fields = {field.name: field for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    values = {}
    for key, value in given.items():
        field = fields.get(key.lower())
        if field is None:
            takes = f"it takes {', '.join(fields)}" if fields else "it takes none"
            raise InputError(f"{method} has no parameter '{key}': {takes}")
        read = _option if "options" in field.metadata else _number if "range" in field.metadata else _path
        values[field.name] = read(field, value)
    return kind(**values)


def ignored(params: Any, given: Iterable[str]) -> list[str]:
    """A warning for each given parameter that the chosen mode does not use."""
    names = {key.lower() for key in given}
    return [
        f"{field.name} has no effect with {mode}={getattr(params, mode)}; set {mode}={' or '.join(options)} to use it"
        for field in dataclasses.fields(params)
        for mode, options in field.metadata.get("when", {}).items()
        if field.name in names and getattr(params, mode) not in options
    ]


def _option(field: dataclasses.Field[Any], value: object) -> object:
    for option in field.metadata["options"]:
        if str(value).lower() in _SPELLINGS.get(spelled(option), (str(option),)):
            return option
    raise InputError(f"{field.name} must be one of {allowed(field)}, not {value!r}")


def _path(field: dataclasses.Field[Any], value: object) -> str:
    """Make a path absolute, since a worker or a later run may be in another folder."""
    if not isinstance(value, str | os.PathLike) or re.search("[\0\ud800-\udc7f\udd00-\udfff]", str(value)):
        raise InputError(f"{field.name} must be the path of a file, not {value!r}")
    return os.path.realpath(os.path.expanduser(value)) if value else ""  # noqa: PTH111 (Path's raises on an unknown user.)


def _number(field: dataclasses.Field[Any], value: object) -> float:
    parsed = math.nan
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        try:
            parsed = float(value)
        except (ValueError, OverflowError):
            parsed = math.nan
    low, high = field.metadata["range"]
    whole = field.type is int
    if not low <= parsed <= high or (whole and not parsed.is_integer()):
        noun = "a whole number" if whole else "a number"
        raise InputError(f"{field.name} must be {noun} from {allowed(field)}, not {value!r}")
    return int(parsed) if whole else parsed


def parse_assignments(assignments: list[str] | None) -> dict[str, str]:
    given = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"a parameter is set as KEY=VALUE, not '{assignment}'")
        given[key.strip()] = value.strip()
    return given
