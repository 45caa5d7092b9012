"""What a study works with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from ..system import progress
from .config import Config
from .pools import Pool
from .store import Store
from .studies import Piece

Task = TypeVar("Task")


@dataclass(frozen=True)
class Job:
    config: Config
    store: Store
    pool: Pool

    def fill(self, make: Callable[[Config, Task], Piece], tasks: Mapping[str, Task]) -> None:
        """Make and store each piece that is still missing, from the task under its name."""
        missing = {group: task for group, task in tasks.items() if group not in self.store}
        with progress.bar(self.config.name, len(missing), " pieces") as bar:
            for group, (_, piece) in zip(
                missing, self.pool.map(partial(make, self.config), missing.values()), strict=True
            ):
                self.store[group] = piece
                bar.update()
