"""What is known of an output and of its pages."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import msgspec

from gpubin.batch.settings import RunSettings
from gpubin.batch.source import Source, digest
from gpubin.framing.frame import FLAT, Bend, Frame, Points
from gpubin.io.scan import Aspect, Dpi


class Stamp(msgspec.Struct, frozen=True):
    """A file as we wrote it."""

    path: str
    size: int
    mtime_ns: int
    sha256: str

    def matches(self, folder: Path) -> bool:
        path = folder / self.path
        try:
            status = path.stat()
            # A copied folder has new times.
            return status.st_size == self.size and (status.st_mtime_ns == self.mtime_ns or digest(path) == self.sha256)
        except (OSError, ValueError):
            return False


class Facts(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One page of an output. docs/formats.md explains each field. Those from the first release have no `doubt`."""

    width: int
    height: int
    dpi: tuple[float, float] | None
    aspect: tuple[float, float] | None = None
    half: int = 0
    corners: Points | None = None
    bend: Bend | None = None
    backend: str
    chosen: dict[str, int | float]
    ink: float | None = None
    border: float | None = None
    doubt: float | None = None
    flags: tuple[str, ...] | None = None
    left_out: tuple[tuple[int, int, int, int], ...] = msgspec.field(default=(), name="marks")
    result: str = ""
    made: float = 0
    seconds: float = 0
    bookmarks: tuple[tuple[int, int, str], ...] = ()
    label: str | None = None
    language: str | None = None

    @property
    def frame(self) -> Frame:
        return Frame(self.corners, self.bend or FLAT) if self.corners else Frame.whole((self.height, self.width))

    @property
    def resolution(self) -> Dpi:
        return Aspect(*self.aspect) if self.aspect else self.dpi


class Transcript(msgspec.Struct, frozen=True):
    """A file that holds a page's text."""

    path: str
    sha256: str


@dataclass(frozen=True, slots=True)
class ScanPage:
    """One page of a scan, in an output. It has one result, or two if it was split; or none until it is done, and
    `error` says why it could not be.

    `correction` is the digest of the one that it was made with. A page that was named in a run with other settings has
    the earlier run's in `instead_of`. `text_files` were written with it.
    """

    source: Source
    number: int
    settings: RunSettings
    correction: str = ""
    instead_of: RunSettings | None = None
    transcripts: tuple[Transcript, ...] = ()
    results: tuple[Facts, ...] = ()
    text_files: tuple[Stamp, ...] = ()
    error: str | None = None

    @property
    def key(self) -> tuple[str, int]:
        return self.source.path, self.number

    @property
    def recipe(self) -> tuple[object, ...]:
        """All that decides its results, beside its scan."""
        return self.settings.digest, self.correction, *(each.sha256 for each in self.transcripts)

    def side_of(self, facts: Facts) -> str | None:
        if not facts.half:
            return None
        return "left" if (facts.half == 1) != self.settings.options.right_to_left else "right"


class Place(NamedTuple):
    """A page of an output: the name of its file, its number in that, and its scan. One that failed has no `facts`."""

    file: str
    number: int
    scan: ScanPage
    facts: Facts | None


@dataclass(frozen=True, slots=True)
class Entry:
    """An attempt at the output `name`, for the job that is known as `job`. It has no `files` if nothing was written,
    and two for the PNGs of a spread. `about` is a book's title, author and page size."""

    name: str
    job: str
    pages: list[ScanPage]
    files: tuple[Stamp, ...] = ()
    stages: tuple[Stamp, ...] = ()
    error: str | None = None
    about: Mapping[str, str] = field(default_factory=dict)
    # Where its line starts in the record.
    offset: int = field(default=0, compare=False)

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(page.source for page in self.pages))

    def places(self) -> Iterator[Place]:
        every = ((page, facts) for page in self.pages for facts in page.results or (None,))
        for index, each in enumerate(every):
            yield Place(self.files[index].path, 1, *each) if len(self.files) > 1 else Place(self.name, index + 1, *each)
