"""A dataset from a text table."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import SampletError
from ...files.text import read_lines
from .. import layout
from ..cells import MISSING, Column, clean, decimal_mark
from ..dataset import Dataset, left_out_note, numbered, pick
from . import Dialect, Format


class Text(Format):
    def read(self, path: Path, coords: Sequence[str], values: Sequence[str], dialect: Dialect) -> Dataset:
        return read(path, coords, values, dialect)


def read(path: Path, coords: Sequence[str], values: Sequence[str], dialect: Dialect) -> Dataset:
    lines, delimiter = read_lines(path, dialect.encoding), dialect.delimiter
    if declared := re.fullmatch(r"sep=(.)", lines[0]):  # Excel's way to name the delimiter
        lines[0], delimiter = "", delimiter or declared[1]
    try:
        shape = layout.shape_of(lines, delimiter)
        header, start = layout.find_header(lines, shape, [*coords, *values])
    except csv.Error:
        raise SampletError(f"{path} has a line too long for a table; check that it is one") from None
    if not shape.numeric:
        raise SampletError(f"{path} holds no table of numbers; check the file, or pass --delimiter")
    names = numbered(header, len(header) or shape.width)
    positions = pick([*coords, *values], names, path)

    kept: list[str] = []  # flat, since millions of small lists keep the garbage collector busy
    numbers, without_value = [], 0
    for number, row in layout.rows(lines, start, shape.delimiter, path):
        if len(row) != len(names):
            row = _fitted(row, len(names), shape.delimiter, f"{path}, line {number}")
        cells = [clean(row[position]) for position in positions]
        if not MISSING.isdisjoint(map(str.lower, cells[len(coords) :])):
            without_value += 1
        else:
            kept += cells
            numbers.append(number)
    if not kept:
        raise SampletError(f"{path} has no row with a value; check --values")

    columns = [Column(names[at], kept[j :: len(positions)], numbers, path) for j, at in enumerate(positions)]
    days = {axis: found for axis in range(len(coords)) if (found := columns[axis].days()) is not None}
    mark = dialect.decimal or decimal_mark([c for j, c in enumerate(columns) if j not in days], shape.delimiter)
    table = np.column_stack(
        [days[j] if j in days else c.numbers(mark, certain=bool(dialect.decimal)) for j, c in enumerate(columns)]
    )
    skipped = sum(bool(line.strip(" \t,;")) for line in lines[:start]) - bool(header)
    skipped += sum(map(layout.is_comment, lines[start:]))
    notes = [f"skipped {skipped} title or comment line{'s' * (skipped != 1)}"] if skipped else []
    notes += left_out_note(without_value) + [f"read column {columns[axis].name!r} as dates" for axis in days]
    dates = {axis: columns[axis].cells for axis in days}
    return Dataset(table[:, : len(coords)], table[:, len(coords) :], [c.name for c in columns], dates, notes)


def _fitted(row: list[str], width: int, delimiter: str, place: str) -> list[str]:
    """Spreadsheets add and drop empty cells at the end. Between blanks, nothing shows which cell is missing."""
    extra = "".join(row[width:]).strip()
    if (extra and not extra.startswith("#")) or (len(row) < width and delimiter == layout.BLANK):
        raise SampletError(
            f"{place}: {len(row)} cells, where the table has {width} columns; mend that line, or pass --delimiter"
        )
    return row + [""] * (width - len(row))
