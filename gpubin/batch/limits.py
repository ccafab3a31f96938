"""How much memory and time a page may use."""

import ctypes
import os
import platform
import re
import sys
from pathlib import Path

# The last net, far above what any sound page takes: time to compile the kernels on a slow machine, and then ten times
# that of the slowest method. A file is read whole to know it by its content.
SECONDS, _SECONDS_A_PIXEL, _SECONDS_A_BYTE = 300.0, 100e-6, 1e-6
BYTES, _BYTES_A_PIXEL, _COPIES = 2 << 30, 600, 4
# M_ARENA_MAX, since a thread's own arena holds no large blocks; M_MMAP_MAX; and M_TRIM_THRESHOLD.
_MALLOC_OPTIONS = (-8, 1), (-4, 0), (-1, 1 << 30)
# A container's limit, its usage, and the part of that which is only cached files; cgroup v2 and v1.
_CGROUPS = (
    ("memory.max", "memory.current", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat"),
)


def seconds_for(pixels: int, file_size: int | None) -> float:
    return SECONDS + _SECONDS_A_PIXEL * pixels + _SECONDS_A_BYTE * (file_size or 0)


def bytes_for(pixels: int, file_size: int | None) -> int:
    return BYTES + _BYTES_A_PIXEL * pixels + _COPIES * (file_size or 0)


def resident(process: int | str) -> int:
    """The bytes that it and its children hold, where the system tells."""
    tasks = Path(f"/proc/{process}/task")
    try:
        children = [child for file in tasks.glob("*/children") for child in file.read_text().split()]
    except OSError:
        children = []
    return 1024 * (_number(f"/proc/{process}/status", r"RssAnon:\s+(\d+)") or 0) + sum(map(resident, children))


def free_memory() -> int:
    """Bytes that can be had without swapping or meeting a limit."""
    free = _number("/proc/meminfo", r"MemAvailable:\s+(\d+)")
    limits = [_physical() if free is None else 1024 * free]
    for limit_file, usage_file, stat_file in _CGROUPS:
        limit, usage = (_number(f"/sys/fs/cgroup/{name}", r"(\d+)") for name in (limit_file, usage_file))
        if limit is not None and usage is not None:
            cached = (
                _number(f"/sys/fs/cgroup/{stat_file}", rf"\b{kind}_file (\d+)") for kind in ("active", "inactive")
            )
            limits.append(limit - usage + sum(count or 0 for count in cached))
    if address_space := _number("/proc/self/limits", r"Max address space\s+(\d+)"):
        limits.append(address_space - 1024 * (_number("/proc/self/status", r"VmSize:\s+(\d+)") or 0))
    return max(min(limits), 0)


def keep_freed_memory() -> None:
    """Glibc gives large blocks back at once, and getting them again for each page took a fifth of a batch's time."""
    if libc := _glibc():
        for option, value in _MALLOC_OPTIONS:
            libc.mallopt(option, value)


def give_back_freed_memory() -> None:
    if libc := _glibc():
        libc.malloc_trim(0)


def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def _physical() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else sys.maxsize


def _number(path: str, pattern: str) -> int | None:
    try:
        match = re.search(pattern, Path(path).read_text())
    except OSError:
        return None
    return int(match[1]) if match else None
