"""How a run is getting on."""

from dataclasses import dataclass, field
from typing import Any, Protocol


@dataclass
class Tally:
    """Files are counted by job. `pages` is how many this run has to do, as far as is known yet."""

    files: int = 0
    done: int = 0
    skipped: int = 0
    failed: list[str] = field(default_factory=list)
    pages: int = 0
    pages_done: int = 0
    pages_failed: int = 0
    pages_resumed: int = 0
    with_own_settings: int = 0
    worth_a_look: int = 0


class Listener(Protocol):
    """`subject` is an input as the user gave it, with its page if it has several."""

    def page_done(self, subject: str, name: str, facts: dict[str, Any]) -> None: ...

    def warning(self, subject: str, message: str) -> None: ...

    def error(self, subject: str, message: str) -> None: ...
