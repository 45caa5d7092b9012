"""What one line is, beside the shape of its table. A row looks like its neighbours in all its cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from .cutting import BLANK, split
from .lines import COMMENT_SIGN
from .shape import Shape
from .spelling import TOUCHING, is_missing, is_word, looks_numeric

_REMARK = re.compile(r"\s*[/>!]+")  # how some programs start a comment, but a first cell might start so too
_SEGMENT = re.compile(r"(?i)\s*(line|tie|trend|base|test|random|segment|profile|flight|zone)[\s:,;]+\S*[\s,;]*$")


class Kind(IntEnum):
    EMPTY = 0
    TEXT = 1  # a comment, a title, names, settings, a total
    ROW = 2  # perhaps with a faulty cell
    STRAY = 3  # numbers, but not of the table's shape


class Row(NamedTuple):
    cells: list[str]  # at least one for each column
    trusted: int  # how many of them, from the left, surely stand in their columns


@dataclass(frozen=True)
class Line:
    position: int  # in the file, from 0
    text: str  # without the sign of a comment
    cells: list[str]
    is_comment: bool
    shape: Shape

    @classmethod
    def of(cls, position: int, text: str, shape: Shape, cells: list[str] | None = None) -> "Line":
        cells = split(text, shape.delimiter) if cells is None else cells
        line = cls(position, text, cells, False, shape)
        sign = COMMENT_SIGN.match(text) or (None if line.is_full else _REMARK.match(text))
        if not sign:
            return line
        remark = text[sign.end() :].lstrip("#%/>! ")
        return cls(position, remark, split(remark, shape.delimiter), True, shape)

    @property
    def number(self) -> int:
        """The line's number from 1, as messages give it."""
        return self.position + 1

    @property
    def fits(self) -> bool:
        return len(self.cells) == self.shape.width

    @cached_property
    def over_numbers(self) -> list[str]:
        """The line's cells in the table's numeric columns."""
        return [cell for j, cell in enumerate(self.cells) if j in self.shape.numeric]

    @property
    def is_full(self) -> bool:
        """Whether the line has all the numbers of a row."""
        return self.fits and all(map(looks_numeric, self.over_numbers))

    @property
    def has_numbers(self) -> bool:
        return any(map(looks_numeric, self.over_numbers))

    @property
    def decimals(self) -> set[tuple[int, int]]:
        """The column of each number in the line, with its count of signs from the decimal mark on."""
        numbers = [(j, cell) for j, cell in enumerate(self.cells) if looks_numeric(cell)]
        return {(j, len(re.sub(r"^[^.,]*", "", cell))) for j, cell in numbers}

    def is_spelled_like(self, others: Iterable["Line"]) -> bool:
        """Tell whether most numbers in the line have as many decimals as some number in their column in the others."""
        unlike = self.decimals.difference(*(other.decimals for other in others))
        return 2 * len(unlike) < len(self.decimals)

    @property
    def starts_with_a_label(self) -> bool:
        """Whether the line starts with a word where rows start with a number."""
        return 0 in self.shape.numeric and is_word(self.cells[0])

    @property
    def starts_segment(self) -> bool:
        """Whether the line opens a part of a survey, as "Line 10" does."""
        return bool(_SEGMENT.match(self.text)) and (0 in self.shape.numeric or not self.fits)

    @cached_property
    def kind(self) -> Kind:
        if not self.is_comment and not any(self.cells):
            return Kind.EMPTY
        if self.is_comment or self.starts_segment or self._is_wordy() or self._has_another_tag():
            return Kind.TEXT
        return Kind.ROW if self.row else Kind.STRAY

    @cached_property
    def row(self) -> Row | None:
        """The line's cells in the table's columns, if it can be told where they belong."""
        width = max(self.shape.width, self.shape.named_width)
        cells = self.cells if self.fits else self._recut()
        trusted = width
        if cells is None:
            cells = self.cells
            trusted = self._cells_before_free_text()
        return Row(cells + [""] * (width - len(cells)), trusted) if trusted else None

    def _is_wordy(self) -> bool:
        """Tell whether words, more than numbers, stand where the rows have numbers."""
        words = sum(map(is_word, self.over_numbers))
        numbers = sum(map(looks_numeric, self.over_numbers))
        if not numbers:
            is_garbled = not words and not all(map(is_missing, self.over_numbers))
            return any(map(is_word, self.cells)) and not (is_garbled and self.fits)
        is_outnumbered = 2 * numbers < len(self.shape.numeric)
        return is_outnumbered and words > (1 if self.fits else 0)

    def _has_another_tag(self) -> bool:
        """Tell whether the line starts with a word that rows don't: a setting, a total, another kind of record."""
        start = self.cells[0]
        if not is_word(start) or start == self.shape.tag:
            return False
        if 0 in self.shape.numeric:
            is_label = self.shape.has_labels or start[-1].isdigit()  # as the benchmark BM2 among numbered points
            return not (is_label and self.fits)
        has_its_numbers = self.row and sum(map(looks_numeric, self.over_numbers)) == len(self.shape.numeric)
        return self.shape.tag is not None and not self.fits and not has_its_numbers

    def _recut(self) -> list[str] | None:
        """Fit a line with too many or too few cells to the table, or return None where that is not safe."""
        shape = self.shape
        if shape.delimiter != BLANK:  # spreadsheets add and drop empty cells at the end
            surplus = self.cells[max(shape.width, shape.named_width) :]
            return None if any(surplus) else self.cells
        parted = split(TOUCHING.sub(r"\1 ", self.text), BLANK)
        if len(parted) == shape.width:
            return parted
        by_end = {cell.end(): cell[0] for cell in re.finditer(r"\S+", self.text)}
        if shape.cell_ends and shape.cell_ends[0] in by_end and by_end.keys() <= set(shape.cell_ends):
            return [by_end.get(end, "") for end in shape.cell_ends]
        return None

    def _cells_before_free_text(self) -> int:
        """Count the cells that stand where they should, before a name or remark of any length. It is 0 if in doubt."""
        numeric = self.shape.numeric
        trusted = 0
        for j in range(min(len(self.cells), self.shape.width) + 1):
            if j in numeric and (j == len(self.cells) or is_word(self.cells[j])):
                break
            if j not in numeric and j > min(numeric) and self._free_text_starts_at(j):
                trusted = j
            if j not in numeric and j > min(numeric) and any(map(looks_numeric, self.cells[j : j + 1])):
                break  # a number in a column of text may have slipped there
        return trusted

    def _free_text_starts_at(self, column: int) -> bool:
        rest = self.cells[column:]
        if not rest or is_word(rest[0]):
            return True
        # A name may start with a whole number. That is safe if the cell before it has its column's decimals.
        decimals = {len(row[column - 1].partition(".")[2]) for row in [*self.shape.rows, self.cells]}
        ends_the_numbers = len(decimals) == 1 and decimals != {0} and "." not in rest[0]
        return column < self.shape.width and ends_the_numbers and any(map(is_word, rest))
