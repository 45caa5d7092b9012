"""Text cells to numbers and dates. Where a spelling has two readings, the file must settle it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NoReturn

import numpy as np

from ..arrays import Floats
from ..errors import SampletError

MISSING = frozenset({"", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "null", "none"})
_OTHER = {".": ",", ",": "."}
_SPELLINGS = {  # by decimal mark; the other mark, blanks and apostrophes may group thousands
    mark: re.compile(rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other}'’\s]\d{{3}})+)([{mark}]\d*)?([eEdD][-+]?\d+)?")
    for mark, other in _OTHER.items()
}
_NUMERIC = re.compile(r"[-+]?(\d[\d.,'’]*)?[.,]?\d\.?([eEdD][-+]?\d+)?|\d+[-/.]\d+([-/.]\d+([T ][\d:.,+Z-]+)?)?")


def clean(cell: str) -> str:
    return cell.strip().replace("−", "-")


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number or a date, in any spelling."""
    return len(cell) < 100 and bool(_NUMERIC.fullmatch(clean(cell)))


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    lines: list[int]
    source: Path

    def fail(self, row: int, problem: str) -> NoReturn:
        cell = self.cells[row][:40]
        raise SampletError(f"{self.source}, line {self.lines[row]}: {cell!r} in column {self.name!r} {problem}")

    def proof_of(self, mark: str, containing: str) -> int | None:
        """The first row that holds the given sign and can only be read with this decimal mark."""
        for row, cell in enumerate(self.cells):
            if containing in cell and _SPELLINGS[mark].fullmatch(cell) and not _SPELLINGS[_OTHER[mark]].fullmatch(cell):
                return row
        return None

    def first_with(self, sign: str) -> int | None:
        return next((row for row, cell in enumerate(self.cells) if sign in cell), None)

    def numbers(self, mark: str, *, certain: bool) -> Floats:
        """Unless the mark is `certain`, 1,234 counts as thousands only where the column shows such grouping."""
        grouped = self.first_with(_OTHER[mark])
        try:
            if grouped is not None or self.first_with("_") is not None:
                raise ValueError
            numbers = np.array([cell.replace(mark, ".") for cell in self.cells], dtype=np.float64)
        except ValueError:
            numbers = np.array([self._number(row, mark) for row in range(len(self.cells))])
        if grouped is not None and not certain and self.proof_of(mark, _OTHER[mark]) is None:
            self.fail(grouped, "may hold a decimal mark or a thousands separator; say which with --decimal")
        if not np.isfinite(numbers).all():
            self.fail(int(np.argmin(np.isfinite(numbers))), "is not a finite number; mend or remove that row")
        return numbers

    def days(self) -> Floats | None:
        """Days since 1970 if the column holds ISO dates, or else None. Eight digits count only if all are dates."""
        compact = all(re.fullmatch(r"(1[5-9]|2[01])\d{6}([.,]0+)?", cell) for cell in self.cells)
        if not compact and not re.match(r"\d{4}-\d\d|\d{8}T", self.cells[0]):
            return None
        moments = []
        for row, cell in enumerate(self.cells):
            try:
                moments.append(datetime.fromisoformat(cell[:8] if compact else cell + "-01" * (len(cell) == 7)))
            except ValueError:
                if compact:
                    return None
                self.fail(row, "is not an ISO date; write it as YYYY-MM-DD")
            if (moments[-1].tzinfo is None) != (moments[0].tzinfo is None):
                self.fail(row, "mixes times with and without a time zone; give all of them one, or none")
        return np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments]) / 86400

    def _number(self, row: int, mark: str) -> float:
        cell = self.cells[row]
        if not _SPELLINGS[mark].fullmatch(cell):
            if _SPELLINGS[_OTHER[mark]].fullmatch(cell):
                self.fail(row, f"does not have the decimal mark {mark!r}; use one mark throughout")
            if re.match(r"\d+[-/.]\d+[-/.]\d+", cell):
                self.fail(row, "looks like a date; dates serve as coordinates only, written as YYYY-MM-DD")
            self.fail(row, "is not a finite number; mend or remove that row")
        return float(re.sub(rf"[{_OTHER[mark]}'’\s]", "", cell).replace(mark, ".").lower().replace("d", "e"))


def decimal_mark(columns: list[Column], delimiter: str) -> str:
    """The mark that some cell proves, or else the one that goes with the delimiter: a comma with semicolons."""
    for mark in _OTHER:
        if any(column.proof_of(mark, sign) is not None for sign in _OTHER for column in columns):
            return mark
    return "," if delimiter == ";" else "."
