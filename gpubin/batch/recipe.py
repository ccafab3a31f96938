"""Everything that decides what a page's result is, but for the page itself."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpubin import methods
from gpubin.errors import InputError
from gpubin.framing import Corners, Framing
from gpubin.methods.auto.network import model_at
from gpubin.painting import Mark
from gpubin.pipeline import Settings

KEYS = ("command", "method", "given", "parameters", "options")
# These are always written, and the others only where they are set.
_USUAL_OPTIONS = ("invert", "channel", "keep_border", "stages")


@dataclass(frozen=True, eq=False)
class Recipe:
    """Two are equal if they would make the same result. `given` names the parameters that the user set.

    A `model` is known by its digest, wherever its file lies. `halves` has the recipes of a spread's two pages, once
    either has its own.
    """

    command: str
    method: str
    parameters: tuple[tuple[str, Any], ...]
    given: tuple[str, ...] = ()
    invert: bool = False
    channel: str = "grey"
    keep_border: bool = False
    stages: str | None = None
    crop: bool = False
    deskew: bool = False
    split: bool = False
    right_to_left: bool = False
    dpi: float | None = None
    ocr: str | None = None
    model: str | None = None
    # These come from a review.
    corners: Corners | None = None
    whole: bool = False
    marks: tuple[Mark, ...] = ()
    halves: tuple["Recipe", ...] = ()

    @classmethod
    def of(cls, command: str, method: str, given: Mapping[str, object], **options: Any) -> "Recipe":
        values = dataclasses.asdict(methods.find(method, methods.for_command(command)).configure_for_user(given))
        model = model_at(values["model"]).digest if values.get("model") else None
        return cls(command, method, tuple(values.items()), tuple(map(str.lower, given)), **options, model=model)

    def with_method(self, method: str, given: Mapping[str, object]) -> "Recipe":
        new = Recipe.of(self.command, method, given)
        return replace(self, method=method, parameters=new.parameters, given=new.given, model=new.model, stages=None)

    def of_half(self, half: int | None) -> "Recipe":
        return self.halves[half - 1] if half and self.halves else self

    @functools.cached_property
    def digest(self) -> str:
        own = vars(self) | {"given": None, "digest": None, "halves": [half.digest for half in self.halves]}
        own["parameters"] = sorted(pair for pair in self.parameters if pair[0] != "model")
        return hashlib.sha256(json.dumps(own, sort_keys=True, default=vars).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @staticmethod
    def from_json(line: Mapping[str, Any]) -> "Recipe":
        return _parsed(json.dumps([line[key] for key in KEYS]))

    def to_json(self) -> dict[str, Any]:
        options, parameters = vars(self) | {"digest": None}, dict(self.parameters)
        options |= {"marks": list(map(vars, self.marks)), "halves": [half.to_json() for half in self.halves]}
        return {
            "command": self.command,
            "method": self.method,
            "given": {key: parameters[key] for key in self.given},
            "parameters": parameters,
            "options": {
                key: value for key, value in options.items() if key in _USUAL_OPTIONS or (value and key not in KEYS)
            },
        }

    def settings(self, half: int = 0) -> Settings:
        method = methods.find(self.method, methods.for_command(self.command))
        params = method.configure(dict(self.parameters))
        if self.model and model_at(params.model).digest != self.model:
            raise InputError(f"the model {params.model} has changed since this page's settings were made")
        framed = Framing(self.crop, self.deskew, self.split, self.right_to_left, self.corners, half)
        return Settings(method, params, self.keep_border, framed, self.marks, stages=bool(self.stages))


@functools.lru_cache(maxsize=1024)
def _parsed(text: str) -> Recipe:
    """A parameter or an option that is newer than the record has its default."""
    command, name, given, parameters, options = json.loads(text)
    method = methods.for_command(command).get(name)
    values = (dataclasses.asdict(method.params()) if method else {}) | parameters
    options |= {
        "corners": tuple(map(tuple, options.get("corners", ()))) or None,
        "marks": tuple(
            Mark(each["kind"], tuple(map(tuple, each["points"])), each["radius"]) for each in options.get("marks", ())
        ),
        "halves": tuple(map(Recipe.from_json, options.get("halves", ()))),
    }
    return Recipe(command, name, tuple(values.items()), tuple(key for key in given if key in values), **options)
