"""What this process may really use: its affinity mask, control groups and ulimits count, not the whole machine."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import SampletError
from .units import format_bytes

_CGROUPS = Path("/sys/fs/cgroup")
_THREAD_SPACE = 80e6  # the address space that a thread reserves for its stack and heap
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
    with suppress(ImportError):
        import resource

        mapped, resident, data = _in_use()
        for kind, taken in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):  # ulimit -v and -d
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                amounts.append(max(limit - taken - cpus() * _THREAD_SPACE, 0) + resident)
    return min(amounts)


def free() -> float:
    """The bytes that this process may still take."""
    return max(memory() - _in_use()[1], 0)


def require(amount: float, what: str, remedy: str) -> None:
    """Refuse work that needs more than this many further bytes."""
    if amount > 1e7 and amount > free():
        raise SampletError(
            f"{what} needs about {format_bytes(amount)} of memory, and {format_bytes(free())} are left here; {remedy}"
        )


def _in_use() -> tuple[int, int, int]:
    """This process's mapped, resident and data bytes, or zeros where the system doesn't tell."""
    with suppress(OSError):
        sizes = [int(pages) * os.sysconf("SC_PAGE_SIZE") for pages in Path("/proc/self/statm").read_text().split()]
        return sizes[0], sizes[1], sizes[5]
    return 0, 0, 0


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for our control group and each above it that sets a limit.

    Version 2 of control groups has the nameless controller.
    """
    for group in _our_groups(controller):
        with suppress(OSError, ValueError):  # no such file, or "max"
            text = " ".join((_CGROUPS / controller / group / name).read_text() for name in names)
            numbers = [int(word) for word in text.split()]
            if min(numbers) > 0:
                yield numbers


def _our_groups(controller: str) -> list[Path]:
    groups = [Path()]
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                groups += [group, *group.parents]
    return groups
