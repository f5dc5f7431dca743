"""The memory, cores and descriptors that this process may use."""

import os
import resource
from contextlib import suppress
from functools import cache

# A container's limit, under control groups of version 2 and 1. Without one the text is "max".
_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory() -> int:
    least = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _LIMITS:
        with suppress(OSError, ValueError), open(path, "rb") as file:
            least = min(least, int(file.read()))
    return least


def cores() -> int:
    """For Python's threads. The kernel's are OpenMP's to count, and are one without it."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allow_many_files() -> None:
    """Each open pack holds a descriptor, and macOS starts a process with room for 256."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # It also calls its hard limit infinite, and may yet refuse more than OPEN_MAX.
    for wanted in (65536, 10240):
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, wanted)), hard))
            return
