"""How much memory a page may use."""

import os
import re
import sys
from pathlib import Path

# A container's limit, its usage, and the part of that which is only cached files; cgroup v2 and v1.
_CGROUPS = (
    ("memory.max", "memory.current", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat"),
)


def available() -> int:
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


def _physical() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else sys.maxsize


def _number(path: str, pattern: str) -> int | None:
    try:
        match = re.search(pattern, Path(path).read_text())
    except OSError:
        return None
    return int(match[1]) if match else None
