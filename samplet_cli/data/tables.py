"""What a file format hands over: named columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays import EXACT_INTEGERS, Array, Floats, Ints
from ..errors import SampletError
from .phrases import counted, listed
from .remedies import Refusal
from .source import Source

SHOWN = 40  # columns in a preview


class Picked(NamedTuple):
    """Some columns, in the rows that have all their values."""

    columns: list[Floats]
    dates: dict[int, list[str]]  # the text of those columns that hold dates
    rows: Ints  # the line, or the row, that each came from
    notes: list[str]


@dataclass
class Table:
    source: Source
    names: list[str] = field(default_factory=list)
    families: dict[str, list[str]] = field(default_factory=dict)  # further names, which pick one column or several
    grids: list[str] = field(default_factory=list)  # names that can't be picked
    row_noun: ClassVar[str] = "row"

    def read(self, positions: Sequence[int], dimension: int) -> Picked:
        """The first `dimension` of these columns are coordinates."""
        raise NotImplementedError

    def preview(self, count: int) -> tuple[list[list[str]], list[int]]:
        """The first rows, and the columns that seem to hold numbers or dates."""
        raise NotImplementedError

    def about_grid(self, name: str) -> str:
        return f"{name!r} is a grid, not a column; save one row for each node, with its coordinates"

    def where(self, rows: Ints) -> str:
        return listed(self.row_noun, rows) + (" (counted from 0)" if self.row_noun == "row" else "")

    def rows_to_keep(
        self, missing: list[Array], names: list[str], dimension: int, rows: Ints
    ) -> tuple[Array, list[str]]:
        """Those with all values, and notes on the others. `missing` marks the empty cells of each column."""
        lacks_value = np.any(missing[dimension:] or missing, axis=0)
        lacks_position = np.any(missing[:dimension], axis=0) & ~lacks_value
        if lacks_position.any() and not self.source.options.skip_missing_coords:
            row = int(np.argmax(lacks_position))
            name = next(name for name, is_missing in zip(names, missing, strict=True) if is_missing[row])
            fault = f"{self.source.path}, {self.where(rows[[row]])}: the coordinate {name!r} is not a finite number"
            raise Refusal(f"{fault}; mend that row", ", or leave out such rows with", [{"skip_missing_coords": True}])
        kept = ~(lacks_value | lacks_position)
        if not kept.any():
            raise SampletError(f"{self.source.path} has no row with a value; check --values")
        lost = {"a value": rows[lacks_value], "a position": rows[lacks_position]}
        return kept, [
            f"left out {counted(len(these), 'row')} without {what}: {self.where(these)}"
            for what, these in lost.items()
            if len(these)
        ]


def note_on_merged(name: str, numbers: Floats, count_distinct: Callable[[], int], *, are_dates: bool) -> list[str]:
    """A note if time stamps that differ in the file, as by nanoseconds, have become the same double."""
    if not are_dates and max(-numbers.min(), numbers.max()) < EXACT_INTEGERS:
        return []
    if (np.diff(numbers) > 0).all():  # as most series are; it spares the sorting
        return []
    doubles = len(np.unique(numbers))
    if doubles == len(numbers) or (stamps := count_distinct()) <= doubles:
        return []
    return [
        f"the {stamps} different entries of {name!r} are only {doubles} as doubles; count from the first to keep all"
    ]
