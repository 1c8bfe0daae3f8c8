"""The cores and memory that this process may use, which Docker and SLURM limit through cgroups."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

MEMBERSHIPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [*_limits("cpu.max"), *_limits("cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def free_memory() -> int:
    import psutil

    limits = [*_limits("memory.max"), *_limits("memory.limit_in_bytes")]
    # The group's own count includes cached files, which would be given up on demand.
    used = psutil.Process().memory_info().rss
    return int(min([psutil.virtual_memory().available, *(limit - used for (limit,) in limits)]))


@cache
def _limits(*names: str) -> list[list[int]]:
    """The numbers in these files, for each group that sets them. "max" and -1 mean no limit."""
    found = []
    for folder in _groups():
        with suppress(OSError, ValueError):
            numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
            found += [numbers] if min(numbers) > 0 else []
    return found


def _groups() -> Iterator[Path]:
    with suppress(OSError):
        for line in MEMBERSHIPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own = Path(group.lstrip("/"))
            yield from (GROUPS / controllers / each for each in (own, *own.parents))
