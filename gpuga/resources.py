"""The cores and memory that this process may use, which Docker and SLURM limit through cgroups.

The CPU device sizes its thread pool and batches by these, and the readers refuse larger inputs.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

MEMBERSHIPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [*_limits("cpu.max"), *_limits("cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def free_memory() -> int:
    """The bytes that this process can still allocate."""
    import psutil

    limits = [*_limits("memory.max"), *_limits("memory.limit_in_bytes")]
    # Subtract this process's memory, not the cgroup's usage: that includes the page cache, which
    # the system frees on demand.
    used = _process(os.getpid()).memory_info().rss if limits else 0
    return int(min([psutil.virtual_memory().available, *(limit - used for (limit,) in limits)]))


@cache
def _process(pid: int) -> Any:
    import psutil

    return psutil.Process(pid)


@cache
def _limits(*names: str) -> list[list[int]]:
    """The numbers in these files, for each cgroup that sets them. "max" and -1 mean no limit."""
    limits = []
    for folder in _cgroup_folders():
        with suppress(OSError, ValueError):
            numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
            limits += [numbers] if min(numbers) > 0 else []
    return limits


def _cgroup_folders() -> Iterator[Path]:
    """The folders of this process's cgroups and of their ancestors, whose limits apply too."""
    with suppress(OSError):
        for line in MEMBERSHIPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            relative = Path(group.lstrip("/"))
            yield from (GROUPS / controllers / each for each in (relative, *relative.parents))
