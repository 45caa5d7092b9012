"""What a study works with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from ...system import progress
from ...system.pools import Pool
from ..config.checked import Config
from ..storage.record import Piece
from ..storage.unfinished import Store

Task = TypeVar("Task")


@dataclass(frozen=True)
class Job:
    config: Config
    store: Store
    pool: Pool

    def fill(self, make: Callable[[Config, Task], Piece], tasks: Mapping[str, Task]) -> None:
        """Make and store each piece that is still missing, from the task under its name."""
        missing = {group: task for group, task in tasks.items() if group not in self.store}
        made = self.pool.map(partial(make, self.config), missing.values())
        with progress.bar(self.config.name, len(missing), " pieces") as bar:
            for group, (_, piece) in zip(missing, made, strict=True):
                self.store[group] = piece
                bar.update()
