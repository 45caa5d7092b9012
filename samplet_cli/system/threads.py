"""Independent pieces of work on all cores."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from . import machine

Item = TypeVar("Item")
Value = TypeVar("Value")


def each(function: Callable[[Item], Value], items: Sequence[Item], *, at_most: int = 4096) -> Iterator[Value]:
    """The values in order. An interrupt does not wait for the items under way."""
    count = min(len(items), at_most, machine.cpus()) if len(items) > 1 else 1
    if count <= 1:
        yield from map(function, items)
        return
    executor = ThreadPoolExecutor(count)
    try:
        yield from executor.map(function, items)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
