"""Finding the table in a text file: its delimiter, its header and its rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import SampletError
from .cells import MISSING, clean, looks_numeric
from .dataset import plain

BLANK = " "
_COMMENT = re.compile(r"\s*(#+(?!#|N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|%+|//)")
_SAMPLE = 200
_PREAMBLE = 2000


class Shape(NamedTuple):
    """What most lines look like when cut at a delimiter."""

    delimiter: str
    rows: int  # sampled lines of this shape
    width: int
    numeric: frozenset[int]  # the columns that hold numbers or dates


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    return next(_reader([line], delimiter), [])


def shape_of(lines: list[str], delimiter: str | None) -> Shape:
    """Tabs, semicolons and bars win where they give a table. Commas and blanks also stand inside cells."""
    content = [line for line in lines if line.strip(" \t,;") and not is_comment(line)]
    sample = content[:: len(content) // _SAMPLE + 1]
    if delimiter:
        return _shape(sample, delimiter)
    *clear, comma, blank = shapes = [_shape(sample, candidate) for candidate in "\t;|, "]
    most = max(shape.rows for shape in shapes)
    if not most:
        return max(shapes[:-1], key=lambda shape: shape.width) if max(s.width for s in shapes[:-1]) > 1 else blank
    for shape in clear:
        if 2 * shape.rows >= most:
            return shape
    return max(comma, blank, key=lambda shape: (2 * shape.rows >= most, len(shape.numeric), -shape.width))


def find_header(lines: list[str], shape: Shape, wanted: Sequence[str]) -> tuple[list[str], int]:
    """The column names, if any, and the index of the line where the rows start.

    Titles and units are skipped, but nothing that may be a row with a fault in it.
    """
    top = [_Line.of(index, text, shape) for index, text in enumerate(lines[:_PREAMBLE])]
    names = {plain(word) for word in wanted if not word.isdecimal()}
    candidates = [line for line in top if names and line.fits_or_live and names <= set(map(plain, line.cells))]
    if not candidates:
        above = list(takewhile(lambda line: not line.is_full_row, top))
        candidates = [line for line in above if line.may_be_header and (line.live or names or line is above[-1])]
    header = max(candidates, key=lambda line: line.header_rank, default=None)
    below = top[header.position + 1 :] if header else top
    first_row = next((line for line in below if line.may_be_row(after_header=header is not None)), None)
    start = first_row.position if first_row else len(top) - len(below)
    return header.cells if header else [], start


class _Line(NamedTuple):
    """A line near the top of a file, and what it could be."""

    position: int
    cells: list[str]
    live: bool  # not a comment
    shape: Shape

    @classmethod
    def of(cls, position: int, text: str, shape: Shape) -> "_Line":
        cells = split(text[comment.end() :] if (comment := _COMMENT.match(text)) else text, shape.delimiter)
        return cls(position, [clean(cell) for cell in cells], comment is None, shape)

    @property
    def fits(self) -> bool:
        return len(self.cells) == self.shape.width

    @property
    def fits_or_live(self) -> bool:
        return self.fits or self.live

    @property
    def over_numbers(self) -> list[str]:
        """Its cells in the table's numeric columns."""
        return [cell for j, cell in enumerate(self.cells) if j in self.shape.numeric]

    @property
    def is_full_row(self) -> bool:
        return self.live and self.fits and all(map(looks_numeric, self.over_numbers))

    @property
    def may_be_header(self) -> bool:
        """Words over the numbers, or years beside words."""
        labels = [cell for cell in self.over_numbers if cell.lower() not in MISSING]
        return (
            (self.fits or (self.live and self.shape.delimiter != BLANK and len(labels) > 1))
            and 2 * len(labels) >= len(self.shape.numeric)
            and not all(map(looks_numeric, labels))
            and all(re.fullmatch(r"\d{4}", cell) for cell in labels if looks_numeric(cell))
        )

    @property
    def header_rank(self) -> tuple[int, ...]:
        """Of equals the first wins, as units come second; the last where a comment or title may fit by chance."""
        by_chance = not self.live or self.shape.delimiter == BLANK
        return self.fits, self.live, len(set(self.cells) - {""}), self.position if by_chance else -self.position

    def may_be_row(self, *, after_header: bool) -> bool:
        if after_header:
            return self.live and any(re.match(r"[-+.,]*\d", cell) for cell in self.over_numbers)
        numbers = sum(map(looks_numeric, self.over_numbers))
        return self.live and numbers > 0 and (self.fits or numbers == len(self.over_numbers) > 1)


def rows(lines: list[str], start: int, delimiter: str, source: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row that is neither empty nor a comment, with its line number."""
    body = ["" if is_comment(line) else line for line in lines[start:]]
    reader, done = _reader(body, delimiter), 0
    try:
        for row in reader:
            if reader.line_num > done + 1:  # a quoted line break, or a stray quote that swallows rows
                next(_reader(body[done : reader.line_num], delimiter, strict=True))
            if "".join(row).strip():
                yield start + done + 1, row
            done = reader.line_num
    except csv.Error:
        raise SampletError(f"{source}, line {start + done + 1}: a quote is not closed; close or remove it") from None


def _reader(lines: list[str], delimiter: str, *, strict: bool = False) -> Any:
    if delimiter == BLANK:
        lines = [line.replace("\t", BLANK).strip() for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _shape(sample: list[str], delimiter: str) -> Shape:
    cut = [split(line, delimiter) for line in sample]
    tabular = [row for row in cut if sum(map(looks_numeric, row)) >= 2]
    widths = Counter(map(len, (tabular or cut)[::-1]))  # a tie goes to the lower lines: titles are on top
    width = max(widths, key=widths.__getitem__, default=0)
    alike = [row for row in tabular or cut if len(row) == width]
    numeric = [j for j in range(width) if 2 * sum(looks_numeric(row[j]) for row in alike) >= len(alike)]
    return Shape(delimiter, len(alike) if tabular else 0, width, frozenset(numeric))
