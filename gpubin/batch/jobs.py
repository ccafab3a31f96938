"""What travels between the main process and the workers."""

import errno
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from gpubin.batch.recipe import Recipe
from gpubin.batch.source import Source

SUFFIX_OF = {"png": ".png", "tiff": ".tif", "pdf": ".pdf"}
FORMAT_OF = {".png": "png", ".tif": "tiff", ".tiff": "tiff", ".pdf": "pdf"}
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True, slots=True)
class Task:
    """One page to do; or with no `recipe`, a file to identify and count.

    A `source` that is not yet identified is taken to have one page. If it has more, the task only says so.
    The result is a finished file of `format`, or else goes to `piece`, to be one page of a longer file.
    """

    number: int
    source: Source
    identified: bool = False
    page: int = 1
    recipe: Recipe | None = None
    format: str = "png"
    piece: Path | None = None
    stage_prefix: str = ""


@dataclass(frozen=True)
class Resources:
    """What one task may use. `memory` is bytes; None is whatever is free when a page starts."""

    partials: Path
    backend: str
    max_megapixels: float
    threads: int = 1
    memory: int | None = None
    device: int = 0
    # Whether other pages are in progress in this process, so that PDFs are better decoded in another.
    crowded: bool = False


@dataclass(frozen=True)
class Written:
    """A finished file in the partials folder."""

    partial: Path
    sha256: str


@dataclass
class Outcome:
    """`facts` are the page's part of the record. `stages` are by the name that each should get."""

    task: Task
    source: Source | None = None
    facts: dict[str, Any] | None = None
    file: Written | None = None
    stages: dict[str, Written] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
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
