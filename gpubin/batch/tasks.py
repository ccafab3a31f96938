"""What travels between the main process and the workers."""

import errno
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

from gpubin.batch.entries import Facts, ScanPage
from gpubin.batch.source import Source
from gpubin.corrections.correction import Correction

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True, eq=False)
class Task:
    """One `page` to do, for a file of this `format`; or with none, a file to identify and count."""

    number: int
    source: Source
    page: ScanPage | None = None
    correction: Correction = field(default_factory=Correction)
    format: str = "png"


@dataclass(frozen=True)
class Resources:
    """What one task may use. `memory` is bytes; None is whatever is free when a page starts."""

    partials: Path
    backend: str
    max_megapixels: float
    # Whether a GPU was asked for by name, so that one which cannot be used is an error.
    insists: bool = False
    threads: int = 1
    memory: int | None = None
    # Its GPU, and how many processes share that.
    device: int = 0
    processes: int = 1
    # Whether other pages are in progress in this process, so that PDFs are better decoded in another.
    crowded: bool = False
    # Whether the process is ours alone, unlike a cluster's.
    own_process: bool = False


class Written(NamedTuple):
    """A finished file in the partials folder."""

    partial: Path
    sha256: str


@dataclass
class Outcome:
    """A scan gives one page, or two if it is split. Each has its facts in `results`, and a file of its own in `files`.

    `stages` and `texts` are by the endings of their names. `notices` are likely to hold for many pages.
    """

    number: int
    source: Source | None = None
    results: list[Facts] = field(default_factory=list)
    files: list[Written] = field(default_factory=list)
    stages: dict[str, Written] = field(default_factory=dict)
    texts: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    error: str | None = None
    # Why a page that has its result lacks its text.
    unread: str | None = None
    # Errors that the pool or the run acts on.
    disk_full: bool = False
    short_of_memory: bool = False
    device_broken: bool = False


class Pool(Protocol):
    def map(self, tasks: Sequence[Task], partials: Path, wanted: Callable[[Task], bool]) -> Generator[Outcome]:
        """Do each task that is still `wanted` when its turn comes, and give the outcomes in any order."""

    def close(self) -> None: ...
