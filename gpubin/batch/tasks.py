"""What travels between the main process and the workers."""

import errno
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from gpubin.batch.recipe import Recipe
from gpubin.batch.source import Source

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True, slots=True)
class Task:
    """One page to do; or with no `recipe`, a file to identify and count.

    A `source` that is not yet identified is taken to have one page. If it has more, the task only says so.
    """

    number: int
    source: Source
    identified: bool = False
    page: int = 1
    recipe: Recipe | None = None
    format: str = "png"
    stage_prefix: str = ""


@dataclass(frozen=True)
class Resources:
    """What one task may use. `memory` is bytes; None is whatever is free when a page starts."""

    partials: Path
    backend: str
    max_megapixels: float
    threads: int = 1
    memory: int | None = None
    # Its GPU, and how many processes share that.
    device: int = 0
    processes: int = 1
    # Whether other pages are in progress in this process, so that PDFs are better decoded in another.
    crowded: bool = False
    # Whether the process is ours alone, unlike a cluster's.
    own_process: bool = False


@dataclass(frozen=True)
class Written:
    """A finished file in the partials folder."""

    partial: Path
    sha256: str


@dataclass
class Outcome:
    """A scan gives one page, or two if it is split. Each has its facts for the record in `results`, and a file of its
    own in `files`. `stages` are by the name that each should get. `notices` hold for a whole input."""

    task: Task
    source: Source | None = None
    results: list[dict[str, Any]] = field(default_factory=list)
    files: list[Written] = field(default_factory=list)
    stages: dict[str, Written] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    error: str | None = None
    # Errors that the pool or the runner acts on.
    disk_full: bool = False
    short_of_memory: bool = False
    device_broken: bool = False


class Backlog(Protocol):
    """The tasks that wait. An outcome may add to them."""

    def __len__(self) -> int: ...

    def take(self) -> Task | None: ...


class Pool(Protocol):
    def run(self, backlog: Backlog, partials: Path) -> Generator[Outcome]: ...
