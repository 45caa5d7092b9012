"""Where tasks run. Results come back in order, so sums don't depend on who computed what."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ..errors import AccuracyWarning
from . import notices

TASKS_PER_THREAD = 3  # enough that no thread waits while a value is stored, and few enough to keep memory flat
Task = TypeVar("Task")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Pool:
    submit: Callable[..., Any]  # (function, task) to a future
    collect: Callable[[Any], Any]  # a future to its value
    threads: Callable[[], int]  # how many there are now

    def map(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[tuple[Task, Value]]:
        """Each task with its value, with at most TASKS_PER_THREAD tasks a thread in flight.

        A task's warnings travel with its value, and are issued again here.
        """
        flying: deque[tuple[Task, Any]] = deque()

        def land() -> tuple[Task, Value]:
            task, future = flying.popleft()
            value, messages = self.collect(future)
            for message in messages:
                warnings.warn(message, AccuracyWarning, stacklevel=1)
            return task, value

        def should_land() -> bool:
            _, oldest = flying[0]
            return len(flying) >= TASKS_PER_THREAD * self.threads() or oldest.done()

        for task in tasks:
            future = self.submit(partial(_with_warnings, function), task)
            flying.append((task, future))
            while flying and should_land():
                yield land()
        while flying:
            yield land()


def _with_warnings(function: Callable[[Task], Value], task: Task) -> tuple[Value, list[str]]:
    messages: list[str] = []
    with notices.redirected_to(messages.append):
        return function(task), messages


@contextmanager
def local_pool(threads: int) -> Iterator[Pool]:
    executor = ThreadPoolExecutor(threads)
    try:
        yield Pool(executor.submit, lambda future: future.result(), lambda: threads)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
