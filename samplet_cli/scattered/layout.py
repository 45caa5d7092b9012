"""Finding the table in a text file: its delimiter, its header and its rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import SampletError
from .cells import looks_numeric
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
    """The column names, if any, and the index of the line where the rows start."""
    top = [
        split(_COMMENT.sub("", line, 1) if is_comment(line) else line, shape.delimiter) for line in lines[:_PREAMBLE]
    ]
    live = [not is_comment(line) for line in lines[:_PREAMBLE]]
    numbers = [{j for j, cell in enumerate(row) if looks_numeric(cell)} for row in top]
    fits = [len(row) == shape.width for row in top]
    first_full = next((i for i in range(len(top)) if live[i] and fits[i] and numbers[i] >= shape.numeric), len(top))

    names = {plain(word) for word in wanted if not word.isdecimal()}
    named = [i for i, row in enumerate(top) if names and names <= set(map(plain, row)) and (live[i] or fits[i])]
    # Failing that, a header is a line of words above the numbers; the first column picked must be a word.
    first = int(wanted[0]) - 1 if wanted[0].isdecimal() else 0
    worded = [
        i
        for i in range(first_full)
        if (fits[i] or (live[i] and shape.delimiter != BLANK and _filled(top[i]) >= max(2, len(shape.numeric))))
        and (live[i] or names or i + 1 == first_full)
        and first not in numbers[i]
        and _filled(top[i]) > 2 * len(numbers[i]) - len(shape.numeric)
        and _filled(top[i]) >= len(shape.numeric)
    ]
    header = max(named or worded, key=lambda i: (fits[i], live[i], _filled(top[i]), -i if live[i] else i), default=-1)

    # Skip titles and units, but nothing that may be a row with a fault in it.
    def may_be_row(i: int) -> bool:
        return (
            live[i]
            and bool(numbers[i] & shape.numeric)
            and (header >= 0 or fits[i] or len(numbers[i]) == len(top[i]) > 1)
        )

    start = next((i for i in range(header + 1, len(top)) if may_be_row(i)), header + 1)
    return top[header] if header >= 0 else [], start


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


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _shape(sample: list[str], delimiter: str) -> Shape:
    cut = [split(line, delimiter) for line in sample]
    tabular = [row for row in cut if sum(map(looks_numeric, row)) >= 2]
    widths = Counter(map(len, (tabular or cut)[::-1]))  # a tie goes to the lower lines: titles are on top
    width = max(widths, key=widths.__getitem__, default=0)
    alike = [row for row in tabular or cut if len(row) == width]
    numeric = [j for j in range(width) if 2 * sum(looks_numeric(row[j]) for row in alike) >= len(alike)]
    return Shape(delimiter, len(alike) if tabular else 0, width, frozenset(numeric))
