"""A run's settings. With a scan's content and its correction, they decide a page's result."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec.structs import replace

from gpubin import methods
from gpubin.corrections.correction import SWITCHES, Correction, digest_of
from gpubin.errors import InputError
from gpubin.framing import Division, Framing
from gpubin.io.scan import Dpi, is_credible
from gpubin.methods.auto.network import model_at
from gpubin.pipeline import PageSettings

KEYS = ("command", "method", "given", "parameters", "options")


class Options(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """`model` is a taught model's digest, by which it is known wherever its file lies."""

    invert: bool = False
    channel: str = "grey"
    keep_border: bool = False
    stages: str | None = None
    crop: bool = False
    deskew: bool = False
    split: bool = False
    upright: bool = False
    dewarp: bool = False
    right_to_left: bool = False
    dpi: float | None = None
    ocr: str | None = None
    keep_paper: bool = False
    text: tuple[str, ...] = ()
    model: str | None = None


@dataclass(frozen=True, eq=False)
class RunSettings:
    """Two are equal if they would make the same result. `given` names the parameters that the user set."""

    command: str
    method: str
    parameters: Mapping[str, Any]
    given: tuple[str, ...]
    options: Options

    @classmethod
    def of(cls, command: str, method: str, given: Mapping[str, object], **options: Any) -> "RunSettings":
        values = dataclasses.asdict(methods.find(method, methods.for_command(command)).configure_for_user(given))
        return cls(command, method, values, tuple(map(str.lower, given)), Options(**options)).with_its_model()

    def with_options(self, **options: Any) -> "RunSettings":
        return dataclasses.replace(self, options=replace(self.options, **options))

    def with_its_model(self) -> "RunSettings":
        """Take the model's digest from its file as that now is."""
        return self.with_options(model=model_at(path).digest if (path := self.parameters.get("model")) else None)

    @functools.cached_property
    def digest(self) -> str:
        parameters = {key: value for key, value in self.parameters.items() if key != "model"}
        return digest_of([self.command, self.method, parameters, msgspec.to_builtins(self.options)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RunSettings) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @staticmethod
    def from_json(line: Mapping[str, Any]) -> "RunSettings":
        return _parsed(json.dumps([line[key] for key in KEYS]))

    def to_json(self) -> dict[str, Any]:
        given, options = {key: self.parameters[key] for key in self.given}, msgspec.to_builtins(self.options)
        return dict(zip(KEYS, (self.command, self.method, given, self.parameters, options), strict=True))

    def corrected(self, correction: Correction, side: str | None) -> "RunSettings":
        """A method that this command does not have is left out."""
        changes, known = correction.of_side(side), methods.for_command(self.command)
        name = changes.method if changes.method and changes.method in known else self.method
        given = ({key: self.parameters[key] for key in self.given} if name == self.method else {}) | changes.set.get(
            name, {}
        )
        values = dataclasses.asdict(methods.find(name, known).configure(given))
        switches = {key: value for key in SWITCHES if (value := getattr(changes, key)) is not None}
        model = self.options.model if values.get("model") == self.parameters.get("model") else None
        return RunSettings(self.command, name, values, tuple(given), replace(self.options, **switches, model=model))

    def for_a_page(self, correction: Correction, side: str | None) -> PageSettings:
        own = self.corrected(correction, side)
        method, options = methods.find(own.method, methods.for_command(own.command)), own.options
        params = method.configure(own.parameters)
        if options.model and model_at(params.model).digest != options.model:
            raise InputError(f"the model {params.model} has changed meanwhile; run the command again")
        framing = Framing(options.crop, options.deskew, options.dewarp, correction.of_side(side).corners)
        reading = options.keep_border, options.invert, options.channel
        return PageSettings(
            method, params, *reading, framing, correction.marks, own.command == "book", stages=bool(options.stages)
        )

    def resolution(self, stated: Dpi) -> Dpi:
        """A scan's, as it states it; or as the user gave it, if that is not credible."""
        if not (given := self.options.dpi) or is_credible(stated):
            return stated
        across, down = stated or (1, 1)
        # A resolution that the user gives is meant, even if it is a screen's.
        given += 0.001 if given in (72, 96) else 0
        return given * across / max(across, down), given * down / max(across, down)

    def division(self, correction: Correction) -> Division:
        """Corners that a person gave also say whether the scan has one page or two."""
        sides_have_corners = any(side.corners for side in correction.sides.values())
        split = self.options.split and not correction.corners if correction.split is None else correction.split
        upright = self.options.upright if correction.upright is None else correction.upright
        turns = None if correction.turn is None else correction.turn // 90
        force = bool(correction.split or sides_have_corners)
        return Division(upright, split, self.options.right_to_left, turns, force, correction.gutter)


@functools.lru_cache(maxsize=1024)
def _parsed(text: str) -> RunSettings:
    """A parameter that is newer than the record has its default, and one that is gone is left out."""
    command, name, given, parameters, options = json.loads(text)
    defaults = dataclasses.asdict(methods.for_command(command)[name].params())
    values = {key: parameters.get(key, default) for key, default in defaults.items()}
    return RunSettings(
        command, name, values, tuple(key for key in given if key in values), msgspec.convert(options, Options)
    )
