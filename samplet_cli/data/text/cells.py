"""Text cells to numbers. Where a spelling has two readings, the file must settle it."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Array, Floats, Ints
from ...errors import SampletError
from ...system import threads

# Arrow and Python both read these patterns, so they have no look-ahead.
_MISSING = r"(?i:|--?|\.|\?|\*+|na|n/a|#n/a|-?nan|<na>|null|none)"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]{0,6}\.?"
_TIME = r"([T _]+\d[\d:.,+Z-]*( ?[AaPp][Mm])?)?"
NAMED_DATE = rf"{_MONTH}[-/ _]+\d\d?,?[-/ _]+\d{{4}}|\d+[-/ _]*{_MONTH}[-/ _]*\d{{2,4}}"
DATE = rf"(\d+[-/.]\d+[-/.]\d+|{NAMED_DATE}){_TIME}|{_MONTH}[- ]\d{{4}}|\d{{4}}[-/]\d\d|\d{{8}}T[\d:.+Z-]+"
_FORTRAN = r"([-+]?\d*\.\d+)([-+]\d{3})"  # three digits leave no room for the E
_NUMERIC = rf"[-+−]?(\d[\d.,'’]*)?[.,]?\d\.?([eEdD][-+−]?\d+)?|{_FORTRAN}|\d+[-/.]\d+|{DATE}"
_PLAIN = r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_GROUPING, _EXPONENT = "'’ \xa0\u202f\u2009", r"([eEdD][-+−]?\d+)?"
_OTHER = {".": ",", ",": "."}
_SPELLINGS = {  # by decimal mark; the other mark, blanks and apostrophes may group thousands
    mark: rf"[-+−]?((\d+|[1-9]\d{{0,2}}([{other}{_GROUPING}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
    for mark, other in _OTHER.items()
}
TOUCHING = re.compile(r"(\.\d+)(?=-\d*\.\d)")
_is_numeric, _is_missing = re.compile(_NUMERIC).fullmatch, re.compile(_MISSING).fullmatch


def looks_numeric(cell: str) -> bool:
    """Whether a trimmed cell is a number or a date, in any spelling."""
    return len(cell) < 100 and bool(_is_numeric(cell))


def is_missing(cell: str) -> bool:
    return bool(_is_missing(cell))


def is_word(cell: str) -> bool:
    return not looks_numeric(cell) and not is_missing(cell)


@dataclass(frozen=True)
class Column:
    name: str
    cells: pa.ChunkedArray
    lines: Ints
    source: Path

    def fail(self, row: int, problem: str) -> NoReturn:
        cell = self.cells[row].as_py()[:40]
        raise SampletError(f"{self.source}, line {self.lines[row]}: {cell!r} in column {self.name!r} {problem}")

    def only(self, kept: Array) -> "Column":
        return self if kept.all() else Column(self.name, self.cells.filter(kept), self.lines[kept], self.source)

    @cached_property
    def plain(self) -> Floats | None:
        """The numbers, if all cells are spelled as programs do. That spares every other look at them."""
        return _cast(self.cells)

    def matches(self, pattern: str) -> Array:
        return _matches(self.cells, pattern)

    def words(self) -> Array:
        """The cells that are neither numbers nor dates nor marks for a missing one."""
        return np.zeros(len(self.lines), bool) if self.plain is not None else ~self.matches(f"{_MISSING}|{_NUMERIC}")

    def missing(self, markers: tuple[str, ...]) -> Array:
        if self.plain is not None:
            return np.isnan(self.plain)
        return self.matches(_MISSING) | pc.is_in(pc.utf8_lower(self.cells), pa.array(markers, pa.string())).to_numpy()

    def proves(self, mark: str, containing: str = "") -> bool:
        """Whether some cell holds the given sign, and can only be read with this decimal mark."""
        for cells in (self.cells[:1000], self.cells[1000:]):
            cells = cells.filter(pc.match_substring(cells, containing))
            if (_matches(cells, _SPELLINGS[mark]) & ~_matches(cells, _SPELLINGS[_OTHER[mark]])).any():
                return True
        return False

    def first_with(self, sign: str) -> int | None:
        if sign == "," and self.plain is not None:
            return None
        row = pc.index(pc.match_substring(self.cells, sign), True).as_py()
        return row if row >= 0 else None

    def numbers(self, mark: str, *, certain: bool) -> Floats:
        """Unless the mark is `certain`, 1,234 counts as thousands only where the column shows such grouping."""
        grouped = self.first_with(_OTHER[mark])
        cells = (
            self.cells if mark == "." else pc.replace_substring(pc.replace_substring(self.cells, ".", "_"), ",", ".")
        )
        numbers = self.plain if mark == "." else _cast(cells)
        if numbers is None:
            easy = _matches(cells, _PLAIN)
            numbers = pc.if_else(easy, cells, "0").cast(pa.float64()).to_numpy().copy()
            others = zip(np.flatnonzero(~easy).tolist(), self.cells.filter(~easy).to_pylist(), strict=True)
            numbers[~easy] = [self._number(row, cell, mark) for row, cell in others]
        if grouped is not None and not certain and not self.proves(mark, _OTHER[mark]):
            self.fail(grouped, "may hold a decimal mark or a thousands separator; say which with --decimal")
        if not np.isfinite(numbers).all():
            self.fail(int(np.argmin(np.isfinite(numbers))), "is not a finite number; mend or remove that row")
        return numbers

    def _number(self, row: int, cell: str, mark: str) -> float:
        if fortran := re.fullmatch(_FORTRAN, cell):
            return float(f"{fortran[1]}e{fortran[2]}")
        if re.fullmatch(_SPELLINGS[mark], cell):
            digits = re.sub(rf"[{_OTHER[mark]}'’\s]", "", cell).replace(mark, ".").replace("−", "-")
            return float(digits.lower().replace("d", "e"))
        if re.fullmatch(_SPELLINGS[_OTHER[mark]], cell):
            self.fail(row, f"does not have the decimal mark {mark!r}; use one mark throughout")
        if re.fullmatch(DATE, cell):
            self.fail(row, "looks like a date; dates serve as coordinates only, in a column of nothing else")
        if TOUCHING.search(cell):
            self.fail(row, "holds numbers that touch; put a blank between them")
        self.fail(row, "is not a finite number; mend or remove that row, or name a value's marker with --missing")


def decimal_mark(columns: list[Column], delimiter: str) -> str:
    """The mark that some cell proves, or else the one that goes with the delimiter: a comma with semicolons."""
    if delimiter != ";" and all(column.first_with(",") is None for column in columns):
        return "."
    proven = (mark for mark in _OTHER if any(column.proves(mark) for column in columns))
    return next(proven, "," if delimiter == ";" else ".")


def _cast(cells: pa.ChunkedArray) -> Floats | None:
    try:
        parts = threads.parallel_map(lambda chunk: chunk.cast(pa.float64()).to_numpy(), cells.chunks)
        return np.concatenate([np.empty(0), *parts])
    except pa.ArrowInvalid:
        return None


def _matches(cells: pa.ChunkedArray, pattern: str) -> Array:
    parts = threads.parallel_map(lambda chunk: pc.match_substring_regex(chunk, f"^(?:{pattern})$"), cells.chunks)
    return np.concatenate([np.empty(0, bool), *(part.to_numpy(zero_copy_only=False) for part in parts)])
