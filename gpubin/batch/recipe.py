"""Everything that decides what a page's result is, but for the page itself."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gpubin import methods
from gpubin.methods.base import Method

KEYS = ("command", "method", "given", "parameters", "options")


@dataclass(frozen=True)
class Recipe:
    """Two are equal if they would make the same result. `given` names the parameters that the user set."""

    command: str
    method: str
    parameters: tuple[tuple[str, Any], ...]
    given: tuple[str, ...] = field(default=(), compare=False)
    invert: bool = False
    channel: str = "grey"
    keep_border: bool = False
    stages: str | None = None

    @classmethod
    def of(cls, command: str, method: str, given: Mapping[str, object], **options: Any) -> "Recipe":
        params = methods.find(method, methods.BY_COMMAND[command]).configure_for_user(given)
        return cls(command, method, tuple(dataclasses.asdict(params).items()), tuple(map(str.lower, given)), **options)

    @staticmethod
    def from_json(line: Mapping[str, Any]) -> "Recipe":
        return _parsed(json.dumps([line[key] for key in KEYS]))

    def to_json(self) -> dict[str, Any]:
        options, parameters = dataclasses.asdict(self), dict(self.parameters)
        return {
            "command": self.command,
            "method": self.method,
            "given": {key: parameters[key] for key in self.given},
            "parameters": parameters,
            "options": {key: value for key, value in options.items() if key not in KEYS},
        }

    def configured(self) -> tuple[Method, Any]:
        method = methods.find(self.method, methods.BY_COMMAND[self.command])
        return method, method.configure(dict(self.parameters))


@functools.lru_cache(maxsize=1024)
def _parsed(text: str) -> Recipe:
    """A parameter or an option that is newer than the record has its default."""
    command, name, given, parameters, options = json.loads(text)
    method = methods.BY_COMMAND.get(command, {}).get(name)
    defaults = dataclasses.asdict(method.params()) if method else {}
    return Recipe(command, name, tuple((defaults | parameters).items()), tuple(given), **options)
