"""Linux's control groups, by which a container, Slurm or systemd limits a job."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/sys/fs/cgroup")
OWN = Path("/proc/self/cgroup")


def folders(controller: str) -> Iterator[Path]:
    """This process's group and all above it, in version 2 and in version 1. Any of them may hold the limit."""
    for group in re.findall(rf"^\d+:(?:|[^:]*\b{controller}\b[^:]*):(/.*)", text(OWN), re.MULTILINE):
        for each in (PurePosixPath(group), *PurePosixPath(group).parents):
            yield from (ROOT / version / str(each)[1:] for version in ("", controller))


def text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
