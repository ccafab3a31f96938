"""How much memory and time a page may use."""

import contextlib
import ctypes
import functools
import platform
import re
from collections.abc import Iterable
from pathlib import Path

import psutil

from gpubin.backends import cgroups

# The last net, far above what any sound page takes: time to compile the kernels on a slow machine, and then ten times
# that of the slowest method. A file is read whole to know it by its content.
SECONDS = 300.0
_SECONDS_A_PIXEL = 100e-6
_SECONDS_A_BYTE = 1e-6
BYTES = 2 << 30
_BYTES_A_PIXEL = 600
_COPIES = 4
# M_ARENA_MAX, since a thread's own arena holds no large blocks; M_MMAP_MAX; and M_TRIM_THRESHOLD.
_MALLOC_OPTIONS = (-8, 1), (-4, 0), (-1, 1 << 30)
# A group's limit and its usage, in cgroup v2 and v1.
_CGROUP_FILES = (("memory.max", "memory.current"), ("memory.limit_in_bytes", "memory.usage_in_bytes"))


def seconds_for(pixels: int, file_size: int | None) -> float:
    return SECONDS + _SECONDS_A_PIXEL * pixels + _SECONDS_A_BYTE * (file_size or 0)


def bytes_for(pixels: int, file_size: int | None) -> int:
    return BYTES + _BYTES_A_PIXEL * pixels + _COPIES * (file_size or 0)


def descendants(process: int) -> list[psutil.Process]:
    try:
        return psutil.Process(process).children(recursive=True)
    except psutil.Error:
        return []


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def resident(process: int, children: Iterable[psutil.Process]) -> int:
    """The bytes that they hold, without those of the files that they map."""
    total = 0
    for each in (process, *(child.pid for child in children)):
        with contextlib.suppress(psutil.Error):
            memory = psutil.Process(each).memory_info()
            total += memory.rss - getattr(memory, "shared", 0)
    return total


def free_memory() -> int:
    """Bytes that can be had without swapping or meeting a limit."""
    limits = [psutil.virtual_memory().available]
    for limit, usage in _limited_groups():
        stat = cgroups.text(usage.with_name("memory.stat"))
        # Version 1 counts a group's children apart. Files that are only cached give way.
        cached = re.findall(r"^total_(?:in)?active_file (\d+)", stat, re.M) or re.findall(
            r"^(?:in)?active_file (\d+)", stat, re.M
        )
        limits.append(limit - int(cgroups.text(usage) or 0) + sum(map(int, cached)))
    if hasattr(psutil, "RLIMIT_AS") and (address_space := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - psutil.Process().memory_info().vms)
    return max(min(limits), 0)


@functools.cache
def _limited_groups() -> list[tuple[int, Path]]:
    """List each memory limit that holds for this process, with the file that tells its group's usage."""
    found = (
        (cgroups.text(folder / limit).strip(), folder / usage)
        for folder in cgroups.folders("memory")
        for limit, usage in _CGROUP_FILES
    )
    return [
        (int(limit), usage)
        for limit, usage in found
        if limit.isdecimal() and int(limit) < psutil.virtual_memory().total
    ]


def keep_freed_memory() -> None:
    """Glibc gives large blocks back at once, and getting them again for each page took a fifth of a batch's time."""
    if libc := _glibc():
        for option, value in _MALLOC_OPTIONS:
            libc.mallopt(option, value)


def give_back_freed_memory() -> None:
    if libc := _glibc():
        libc.malloc_trim(0)


@functools.cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.system() == "Linux" and platform.libc_ver()[0] == "glibc" else None
