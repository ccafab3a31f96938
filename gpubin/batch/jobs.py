"""What travels between the main process and the workers."""

import errno
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpubin import methods
from gpubin.methods.base import Method

SUFFIX_OF = {"png": ".png", "tiff": ".tif", "pdf": ".pdf"}
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Settings:
    command: str
    method: str
    given: dict[str, str]
    backend: str
    format: str
    invert: bool
    channel: str
    max_megapixels: float
    stages: Path | None

    def find_method(self) -> Method:
        return methods.find(self.method, methods.BY_COMMAND[self.command])


@dataclass(frozen=True, slots=True)
class Job:
    """One input file. Names are relative to the output folder; several PNGs are `<numbered>-0001.png`."""

    source: Path
    output: str
    numbered: str


@dataclass(frozen=True)
class Resources:
    """What one task may use. `memory` is bytes; None is whatever is free when a page starts."""

    partials: Path
    backend: str
    threads: int
    memory: int | None = None
    device: int = 0


@dataclass(frozen=True)
class Written:
    """A finished file in the partials folder, and where it belongs."""

    partial: Path
    name: str
    sha256: str


@dataclass
class Outcome:
    job: Job
    outputs: list[Written] = field(default_factory=list)
    stages: list[Written] = field(default_factory=list)
    pages: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    error: str | None = None
    # Errors that the pool or the runner acts on.
    disk_full: bool = False
    short_of_memory: bool = False
    device_broken: bool = False
