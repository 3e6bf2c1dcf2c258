"""What this machine, or the container on it, has to give."""

import os
import socket
from contextlib import suppress
from pathlib import Path

import psutil

MEGABYTE = 1 << 20


def identity() -> str:
    """A name that the containers on one host share, as they share its cores."""
    return _read("/proc/sys/kernel/random/boot_id") or socket.gethostname()


def host_cores() -> int:
    return os.cpu_count() or 1


def cores() -> int:
    """The cores that this process may keep busy."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else host_cores()
    quota, _, period = _read("/sys/fs/cgroup/cpu.max").partition(" ")
    return min(count, max(1, int(quota) // int(period))) if quota.isdigit() else count


def memory_mb() -> int:
    limits = map(
        _read, ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
    )
    sizes = [psutil.virtual_memory().total, *(int(limit) for limit in limits if limit.isdigit())]
    return min(sizes) // MEGABYTE


def volunteer_for_oom_killer() -> None:
    """Should the kernel run out of memory, let it take this process rather than Redis."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _read(path: str) -> str:
    try:
        return Path(path).read_text().strip()
    except OSError:
        return ""
