"""An input file, known by its content. Its times only spare us from reading it again."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import msgspec
from msgspec.structs import replace


def digest(path: Path | str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Source(msgspec.Struct, frozen=True):
    """`folder` is the inode of the folder that holds it. Records of version 1 lack that, `ctime_ns` and `sha256`."""

    path: str
    size: int | None = None
    mtime_ns: int | None = None
    ctime_ns: int | None = None
    folder: int | None = None
    sha256: str | None = None
    pages: int = 1

    @classmethod
    def at(cls, path: Path | str) -> "Source":
        """What can be known without opening it."""
        real = os.path.realpath(path)
        try:
            status, folder = Path(real).stat(), Path(real).parent.stat()
        except OSError:  # Opening it will say what is wrong.
            return cls(real)
        return cls(real, status.st_size, status.st_mtime_ns, status.st_ctime_ns, folder.st_ino)

    def identified(self, pages: int) -> "Source":
        return replace(self, sha256=digest(self.path), pages=pages)

    def is_untouched(self, now: "Source") -> bool:
        same = (self.path, self.size, self.mtime_ns) == (now.path, now.size, now.mtime_ns)
        return same and self.size is not None and self.ctime_ns in (None, now.ctime_ns)

    def has_content_of(self, now: "Source") -> bool:
        if self.sha256 and now.sha256:
            return self.sha256 == now.sha256
        if self.size != now.size or self.is_untouched(now):
            return self.is_untouched(now)
        # From a record without digests: ask the original, or if that has moved, take its time for proof.
        original = Source.at(self.path)
        if original.size is None:
            return self.mtime_ns == now.mtime_ns
        return self.is_untouched(original) and digest(self.path) == now.sha256


class Moves:
    """Which scans were renamed, as far as contents, sizes and times show: a folder that is numbered anew puts other
    scans in the places of the recorded ones, and those are no new versions of them."""

    def __init__(self, recorded: Iterable[Source], given: Iterable[Source]) -> None:
        self._then: dict[object, set[str]] = defaultdict(set)
        self._now: dict[object, set[str]] = defaultdict(set)
        self._by_digest: dict[str | None, list[Source]] = defaultdict(list)
        for places, sources in ((self._then, recorded), (self._now, given)):
            for source in sources:
                places[source.size, source.mtime_ns].add(source.path)
                if places is self._then and source.sha256:
                    self._by_digest[source.sha256].append(source)

    def was_renamed(self, was: Source, now: Source) -> bool:
        """Tell whether `was` has turned up in another place, or `now` has come from one."""
        old, new = (was.size, was.mtime_ns), (now.size, now.mtime_ns)
        # Copying a folder changes its times, but not what its files hold.
        if any(each.path != now.path and not self.is_still_there(each) for each in self._by_digest[now.sha256]):
            return True
        came_from = (Source.at(path) for path in self._then[new] - {now.path})
        return bool(self._now[old] - self._then[old]) or any((each.size, each.mtime_ns) != new for each in came_from)

    @staticmethod
    def is_still_there(was: Source) -> bool:
        return was.is_untouched(Source.at(was.path))


def local_name(name: str) -> str:
    """A name that was stored under another locale, as by a shell before a scheduled job, as this process lists it."""
    if name.isascii():
        return name
    try:
        return os.fsdecode(os.fsencode(name))
    except UnicodeEncodeError:
        return os.fsdecode(name.encode("utf-8", "surrogateescape"))


def legible(text: str) -> str:
    """Restore the letters that an ASCII locale lists as raw bytes."""
    return text if text.isascii() else text.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
