"""The cores and the memory that this process can use."""

from __future__ import annotations

import os
from functools import cache


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_idle_core() -> bool:
    """Whether a worker could run beside this process just now. Only Linux tells how many threads are running."""
    try:
        with open("/proc/loadavg", "rb") as file:
            running = int(file.read().split()[3].partition(b"/")[0])
    except (OSError, ValueError, IndexError):
        running = 1
    return cores() > 1 and running < (os.cpu_count() or 1)


@cache
def physical_memory() -> float:
    """The machine's memory in bytes. It is infinite where the system does not tell."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return float("inf")
