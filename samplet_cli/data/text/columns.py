"""A column of text cells as numbers. Where a spelling has two readings, the file must settle it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Array, Floats, Ints
from ...system import threads
from ..remedies import Refusal
from .spelling import CLOCK, DATE, FORTRAN, MISSING, NUMERIC, OTHER_MARK, PLAIN, TOUCHING, with_mark

_SPELLINGS = {mark: with_mark(mark) for mark in OTHER_MARK}
_ISO_START = r"^\d{4}-\d\d-\d\d"  # found four times as fast as a whole date
_FIRST_LOOK = 1000  # cells, among which a proof, or a cell that is not plain, is mostly found
_MOST_MARKERS = 5  # a column with more distinct words is one of text
_QUOTED = 40  # characters of a cell in a message


@dataclass
class Column:
    name: str
    cells: pa.ChunkedArray
    lines: Ints  # the line that each cell stands in, from 1
    source: Path

    def only(self, kept: Array) -> "Column":
        if kept.all():
            return self
        return Column(self.name, self.cells.filter(kept), self.lines[kept], self.source)

    def fail(self, row: int, problem: str, lead: str = "", remedies: Sequence[dict[str, Any]] = ()) -> NoReturn:
        cell = self.cells[row].as_py()[:_QUOTED]
        place = f"{self.source}, line {self.lines[row]}"
        raise Refusal(f"{place}: {cell!r} in column {self.name!r} {problem}", lead, remedies)

    @cached_property
    def plain(self) -> Floats | None:
        """The column's numbers if all cells are spelled as programs do, or else None.

        That spares every other look at them.
        """
        return _cast(self.cells)

    def matches(self, pattern: str) -> Array:
        return matches(self.cells, pattern)

    def words(self) -> Array:
        """Mark the cells that are neither numbers nor dates nor marks for a missing one."""
        if self.plain is not None:
            return np.zeros(len(self.lines), bool)
        is_word = ~pc.match_substring_regex(self.cells, _ISO_START).to_numpy()
        is_word[is_word] = ~matches(self.only(is_word).cells, f"{MISSING}|{NUMERIC}")
        return is_word

    def missing(self, markers: tuple[str, ...]) -> Array:
        if self.plain is not None:
            return np.isnan(self.plain)
        is_named = pc.is_in(pc.utf8_lower(self.cells), pa.array(markers, pa.string())).to_numpy()
        return self.matches(MISSING) | is_named

    def proves(self, mark: str, containing: str = "") -> bool:
        """Tell whether some cell holds the given sign, and can only be read with this decimal mark."""
        for part in (self.cells[:_FIRST_LOOK], self.cells[_FIRST_LOOK:]):
            cells = part.filter(pc.match_substring(part, containing))
            if (matches(cells, _SPELLINGS[mark]) & ~matches(cells, _SPELLINGS[OTHER_MARK[mark]])).any():
                return True
        return False

    def first_with(self, sign: str) -> int | None:
        if sign == "," and self.plain is not None:
            return None
        row = pc.index(pc.match_substring(self.cells, sign), True).as_py()
        return row if row >= 0 else None

    def numbers(self, mark: str, *, certain: bool, known_markers: tuple[str, ...]) -> Floats:
        """Read the cells as numbers, or refuse them.

        Unless the mark is `certain`, 1,234 counts as thousands only where the column shows such grouping.
        """
        numbers = self._parsed(mark)
        unreadable = np.flatnonzero(~np.isfinite(numbers))
        if len(unreadable):
            self._refuse(unreadable, mark, known_markers)
        grouped = self.first_with(OTHER_MARK[mark])
        if grouped is not None and not certain and not self.proves(mark, OTHER_MARK[mark]):
            problem = "may hold a decimal mark or a thousands separator; write it plainly"
            self.fail(grouped, problem, ", or name the mark:", [{"decimal": OTHER_MARK[mark]}, {"decimal": mark}])
        return numbers

    def _parsed(self, mark: str) -> Floats:
        """Parse the cells, with NaN for one that is no number."""
        cells, numbers = self.cells, self.plain
        if mark == ",":
            cells = pc.replace_substring(pc.replace_substring(cells, ".", "_"), ",", ".")
            numbers = _cast(cells)
        if numbers is None:
            easy = matches(cells, PLAIN)
            numbers = pc.if_else(easy, cells, "0").cast(pa.float64()).to_numpy().copy()
            numbers[~easy] = [_number(cell, mark) for cell in self.cells.filter(~easy).to_pylist()]
        return numbers

    def _refuse(self, unreadable: Ints, mark: str, known_markers: tuple[str, ...]) -> NoReturn:
        row = int(unreadable[0])
        cell = self.cells[row].as_py()
        if OTHER_MARK[mark] in cell and re.fullmatch(_SPELLINGS[OTHER_MARK[mark]], cell):
            self.fail(row, f"does not have the decimal mark {mark!r}; use one mark throughout")
        if re.search(f"{DATE}|{CLOCK}", cell):
            remedy = "those serve as coordinates only, in a column of nothing else, and --date-format names their form"
            self.fail(row, f"looks like a date or time; {remedy}")
        if TOUCHING.search(cell):
            self.fail(row, "holds numbers that touch; put a blank between them")
        words = pc.unique(pc.utf8_lower(self.cells.take(unreadable))).to_pylist()
        remedies = [{"missing": (*known_markers, *words)}] if len(words) <= _MOST_MARKERS else []
        self.fail(row, "is not a finite number; mend that row", ", or leave out such rows with", remedies)


def decimal_mark(wanted: list[Column], others: Iterable[Column], delimiter: str) -> str:
    """Find the decimal mark that some column proves.

    Failing that, semicolons go with a comma, and other delimiters with a point.
    """
    usual = "," if delimiter == ";" else "."
    if all(column.first_with(OTHER_MARK[usual]) is None for column in wanted):
        return usual
    for columns in chain([wanted], ([column] for column in others)):
        for mark in OTHER_MARK:
            if any(column.proves(mark) for column in columns):
                return mark
    return usual


def matches(cells: pa.ChunkedArray | pa.Array, pattern: str) -> Array:
    """Mark the cells that are wholly of this pattern."""
    chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
    parts = threads.parallel_map(lambda chunk: pc.match_substring_regex(chunk, f"^(?:{pattern})$"), chunks)
    return np.concatenate([np.empty(0, bool), *(part.to_numpy(zero_copy_only=False) for part in parts)])


def _number(cell: str, mark: str) -> float:
    if fortran := re.fullmatch(FORTRAN, cell):
        return float(f"{fortran[1]}e{fortran[2]}")
    if not re.fullmatch(_SPELLINGS[mark], cell):
        return np.nan
    ungrouped = re.sub(rf"[{OTHER_MARK[mark]}'’\s]", "", cell)
    return float(ungrouped.lower().translate(str.maketrans(f"{mark}−d", ".-e")))


def _cast(cells: pa.ChunkedArray) -> Floats | None:
    try:
        cells[:_FIRST_LOOK].cast(pa.float64())  # Arrow is slow to fail, since it words an error for each cell
        parts = threads.parallel_map(lambda chunk: chunk.cast(pa.float64()).to_numpy(), cells.chunks)
        return np.concatenate([np.empty(0), *parts])
    except pa.ArrowInvalid:
        return None
