"""The few lines in a table's body that are not plain rows: to be skipped, mended or refused."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NoReturn

from ...errors import SampletError
from .cells import TOUCHING, is_word, looks_numeric
from .header import SEGMENT, Line
from .lines import BLANK, split

_TEXT = re.compile(r"^[^\W\d]|[^\W\d]{3}|^\D*$")


@dataclass(frozen=True)
class Judge:
    path: str
    width: int
    positions: Collection[int]  # the wanted columns
    first: int  # the line of the first plain row, from 0
    last: int  # and of the last
    above: Collection[str]  # the texts of the lines above the table, which may be repeated

    def cells_of(self, line: Line, *, after_a_row: bool) -> list[str] | None:
        """The line's cells if it is a row, perhaps with a faulty cell. None if it is to be skipped."""
        if not line.live or line.text.strip() in self.above or self._is_text(line):
            return None
        cells, blank = line.cells, line.shape.delimiter == BLANK
        if blank and len(mended := split(TOUCHING.sub(r"\1 ", line.text), BLANK)) == self.width:
            return mended
        if (
            len(cells) < self.width
            and not blank
            and (after_a_row or line.position <= self.first or len(cells) <= max(self.positions))
        ):
            return cells + [""] * (self.width - len(cells))  # spreadsheets drop empty cells at the end
        if (len(cells) >= self.width and not "".join(cells[self.width :])) or self._ends_in_free_text(line):
            return cells
        self._refuse(line, f"{len(cells)} cells, where the table has {self.width} columns; mend that line, or")

    def _is_text(self, line: Line) -> bool:
        numbers, words = sum(map(looks_numeric, line.over_numbers)), list(filter(is_word, line.over_numbers))
        if not any(_TEXT.search(cell) for cell in words or filter(is_word, line.cells)):
            return False  # nothing but digits, however garbled
        if SEGMENT.match(line.text) and (0 in line.shape.numeric or not line.fits):
            return True
        if line.position > self.last and 0 in line.shape.numeric and line.cells[0].isalpha():
            return True  # a footer, such as a total
        if line.fits and line.position < self.last and not line.is_prose and any(cell[0].isdigit() for cell in words):
            return False  # a row with slips of the pen
        if not numbers and line.may_be_header and line.names_fit and self.first < line.position < self.last:
            self._refuse(line, "a second table seems to start here;")
        sentence = line.shape.delimiter == BLANK and 0 in line.shape.numeric and is_word(line.cells[0])
        return not numbers or (2 * numbers < len(line.shape.numeric) and (sentence or not line.fits or len(words) > 1))

    def _ends_in_free_text(self, line: Line) -> bool:
        """Whether the wanted columns stand where they should, and only what follows them varies."""
        tail = next(j for j in range(max(self.positions) + 1, self.width + 2) if j not in line.shape.numeric)
        cells = line.cells
        if len(cells) < tail or any(is_word(cells[j]) for j in line.shape.numeric if j < tail):
            return False
        if len(cells) == tail or is_word(cells[tail]):
            return True
        # A name may start with a number. That is safe if text follows, and the cell before has its column's decimals.
        decimals = {len(row[tail - 1].partition(".")[2]) for row in [*line.shape.sample, cells]}
        return (
            tail < self.width
            and any(map(is_word, cells[tail:]))
            and len(decimals) == 1
            and "." not in cells[tail]
            and decimals != {0}
        )

    def _refuse(self, line: Line, problem: str) -> NoReturn:
        number = line.position + 1
        lines = f"{number + 1}:" if line.position < self.first else f":{number - 1}"
        raise SampletError(
            f"{self.path}, line {number}: {problem} pick one table with --lines, such as --lines {lines}"
        )
