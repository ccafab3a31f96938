"""An input file, known by its content. Its times only spare us from reading it again."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path


def digest(path: Path | str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True, slots=True)
class Source:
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

    def gives_way_to(self, now: "Source") -> bool:
        """Whether `now` is this scan, a copy of it, or a new version in its place; not merely its namesake."""
        return (self.path == now.path and self.folder in (None, now.folder)) or self.has_content_of(now)
