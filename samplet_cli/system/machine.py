"""What this process may really use: its affinity mask and control groups count, not the whole machine."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def cpus() -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min(counts + [math.ceil(quota / period) for quota, period in quotas])


def memory() -> float:
    """In bytes; infinite where the system doesn't tell."""
    amounts = [
        math.inf,
        *(limit[0] for limit in (*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes"))),
    ]
    with suppress(AttributeError, ValueError):
        amounts.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(amounts)


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for our control group and each above it that sets a limit.

    Version 2 of control groups has the nameless controller.
    """
    groups = [Path()]
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                groups += [Path(group.lstrip("/")), *Path(group.lstrip("/")).parents]
    for folder in groups:
        with suppress(OSError, ValueError):  # no such file, or "max"
            numbers = [
                int(word) for name in names for word in (_CGROUPS / controller / folder / name).read_text().split()
            ]
            if min(numbers) > 0:
                yield numbers
