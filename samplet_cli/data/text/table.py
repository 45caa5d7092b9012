"""A table in lines of text. No line of numbers is dropped, or taken from another table, in silence."""

import csv
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Array, Ints
from ...errors import SampletError
from ..names import matching, numbered
from ..source import Source
from ..tables import Picked, Table, counted, listed
from . import dates, header
from .cells import NAMED_DATE, TOUCHING, Column, decimal_mark, is_word
from .header import Line
from .layout import shape_of
from .lines import BLANK, Cells
from .rows import Judge

_PREAMBLE = 2000
_LABELS = re.compile(r"(?i)(.*_)?(id|no|nr|n|i|index|number|num|row|name|site|station|date|day|time|t|year|step)\W*")


class TextTable(Table):
    def __init__(self, source: Source, lines: pa.Array, notes: list[str], names: Sequence[str] = ()) -> None:
        super().__init__(source)
        options, self._notes = source.options, notes
        self._first, last = options.lines or (1, None)
        self._lines, self._delimiter = lines[:last], options.delimiter
        if len(lines) and (declared := re.fullmatch(r"sep=(.)", lines[0].as_py())):  # Excel's way to name the delimiter
            self._delimiter = self._delimiter or declared[1]
        if (options.header or 0) > len(lines):
            raise SampletError(f"{source.path} has only {len(lines)} lines; mend --header")
        try:
            found = self._find_layout(lines)
        except csv.Error:
            raise SampletError(f"{source.path} has a line too long for a table; check that it is one") from None
        self.names = numbered(names or found, max(len(found), self._shape.width))

    def where(self, rows: Ints) -> str:
        return listed("line", rows)

    def preview(self, count: int) -> tuple[list[list[str]], list[int]]:
        rows = [
            line.cells for line in self._top if line.position >= self._start and line.may_be_row(after_header=False)
        ]
        return rows[:count], sorted(self._shape.numeric)

    def read(self, positions: Sequence[int], dimension: int) -> Picked:
        options, notes = self.source.options, list(self._notes)
        columns, skipped = self._rows(positions)
        if skipped := [*self._skipped_above, *skipped]:
            notes.append(
                f"skipped {counted(len(skipped), 'line')} of titles, comments or other text: {listed('line', skipped)}"
            )
        missing = np.any([column.missing(options.missing or ()) for column in columns[dimension:] or columns], axis=0)
        without_value, columns = columns[0].lines[missing], [column.only(~missing) for column in columns]
        if missing.all():
            raise SampletError(f"{self.source.path} has no row with a value; check --values")

        days = {j: found for j in range(dimension) if (found := dates.days(columns[j], options.date_format))}
        mark = options.decimal or decimal_mark(
            [c for j, c in enumerate(columns) if j not in days], self._shape.delimiter
        )
        numbers = [
            days[j][0] if j in days else c.numbers(mark, certain=bool(options.decimal)) for j, c in enumerate(columns)
        ]
        texts = {j: columns[j].cells.to_pylist() for j in days}
        return Picked(numbers, texts, columns[0].lines, without_value, notes + [note for _, note in days.values()])

    def _find_layout(self, lines: pa.Array) -> list[str]:
        """Set the shape and the first row, and return the names."""
        path, given = self.source.path, self.source.options.header
        begin = given if given and not self.source.options.lines else self._first - 1
        self._shape = shape = shape_of(self._lines[begin:], self._delimiter)
        if not shape.numeric:
            raise SampletError(f"{path} holds no table of numbers; check the file, or pass --delimiter")
        self._top = top = self._described(self._lines, begin, begin + _PREAMBLE)
        listing = header.one_to_a_line(top) if given is None else []
        if given is not None:
            line = self._described(lines, given - 1, given)[0] if given else None
        else:
            line = listing[-1] if listing else header.find(top, self.source.wanted)
            line = line or self._header_before(lines, begin)
        below = [other for other in top if not line or other.position > line.position]
        first_row = next((other for other in below if other.may_be_row(after_header=line is not None)), None)
        self._start = first_row.position if first_row else below[0].position if below else len(self._lines)
        above = [other for other in top if other.position < self._start and other.text.strip(" \t,;")]
        self._repeatable = {other.text.strip() for other in [*above, *filter(None, [line])] if not other.is_numbers}
        self._skipped_above = [other.position + 1 for other in above if other is not line and other not in listing]
        names = [name.text.strip() for name in listing] or (line.names if line else [])
        if given is None and not any(matching(word, names) for word in self.source.wanted if not word.isdecimal()):
            self._refuse_a_table_in(above)
        return self._fitted(line, names) if line and not listing else names

    def _header_before(self, lines: pa.Array, begin: int) -> Line | None:
        """For lines that the user chose: the line just above them, or the nearest with the wanted names."""
        names = [word for word in self.source.wanted if not word.isdecimal()]
        for line in reversed(self._described(lines, max(begin - (_PREAMBLE if names else 1), 0), begin)):
            if line.may_be_header and all(matching(name, line.names) for name in names):
                return line
        return None

    def _described(self, lines: pa.Array, start: int, stop: int) -> list[Line]:
        return [Line.of(start + i, text, self._shape) for i, text in enumerate(lines[start:stop].to_pylist())]

    def _refuse_a_table_in(self, above: list[Line]) -> None:
        for width, group in groupby(above, lambda line: line.is_numbers and len(line.cells)):
            if width and len(run := [line.position + 1 for line in group]) > 2:
                raise SampletError(
                    f"{self.source.path} holds two tables, one in {listed('line', run)} and one from line "
                    f"{self._start + 1}; pick one with --lines {run[0]}:{run[-1]} or --lines {self._start + 1}:"
                )

    def _fitted(self, line: Line, names: list[str]) -> list[str]:
        """Decide which columns a header names that is shorter or longer than the rows."""
        shape, place = self._shape, f"{self.source.path}, line {line.position + 1}"
        width = max(j + 1 for j in range(shape.width) if any(row[j] for row in shape.sample))
        text = next(
            (j for j in range(max(min(shape.numeric), min(len(names), width) - 1), width) if j not in shape.numeric),
            None,
        )
        if len(names) > shape.width and shape.delimiter == BLANK and text is None:
            raise SampletError(
                f"{place}: {len(names)} names for {width} columns; pass --header 0, and pick columns by number"
            )
        if len(names) >= width or text == len(names) - 1:
            return names
        if shape.delimiter == BLANK and self._glue_dates(len(names)):
            return names
        labels = [row[0] for row in shape.sample]
        quoted = self._lines[self._start].as_py().lstrip().startswith('"')
        distinct = len(set(labels)) == len(labels) and all(is_word(cell) or cell.isdigit() for cell in labels)
        if (
            len(names) == width - 1
            and distinct
            and (quoted or (shape.delimiter != "," and not _LABELS.fullmatch(names[0])))
        ):
            self._notes.append(
                f"line {line.position + 1} has one name too few, so column 1 is taken for row names, as R writes them"
            )
            return ["row", *names]
        if shape.delimiter == "," and all(cell.lstrip("-").isdigit() for row in shape.sample for cell in row):
            raise SampletError(
                f"{place}: {len(names)} names for {width} cells, which may hold decimal commas; "
                "quote those, or pass --header 0"
            )
        self._notes.append(
            f"line {line.position + 1} names only {len(names)} of the {width} columns, taken to be the first"
        )
        return names

    def _glue_dates(self, width: int) -> bool:
        """Take the blanks out of dates, if that gives the rows this width."""
        lines = pc.replace_substring_regex(self._lines, r"(\d[-/.]\d+[-/.]\d+) +(\d+:\d)", r"\1T\2")
        if re.search(NAMED_DATE, self._lines[self._start].as_py()):
            texts = (re.sub(NAMED_DATE, lambda date: "_".join(date[0].split()), text) for text in lines.to_pylist())
            lines = pa.array(texts, pa.large_string())
        shape = shape_of(lines[self._start :], BLANK)
        if shape.width == width:
            self._lines, self._shape = lines, shape
        return shape.width == width

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self._lines[self._start :], self._shape.delimiter, self._start + 1, self.source.path)

    def _rows(self, positions: Sequence[int]) -> tuple[list[Column], list[int]]:
        """The wanted columns in all rows, and the lines that were skipped."""
        shape, body, counts = self._shape, self._lines[self._start :], self._cells.counts
        if any(TOUCHING.search(cell) for cell in shape.sample[0][: max(positions)]) and self.names[0] == "column_1":
            raise SampletError(f"{self.source.path}, line {self._start + 1}: numbers touch; put a blank between them")
        numbers = np.arange(len(body)) + self._start + 1
        fitting = (counts == shape.width) | ((counts == len(self.names)) & (shape.delimiter != BLANK))
        fitting &= ~_may_be_no_rows(body, shape.delimiter)
        columns = [
            Column(self.names[at], self._cells.column(at), numbers, self.source.path).only(fitting) for at in positions
        ]
        regular = ~np.any([column.words() for column in columns], axis=0)
        if not regular.any():  # let the cells say what is wrong with them
            regular[:] = True
        plain = np.flatnonzero(fitting)[regular]
        first, last = (self._start + int(i) for i in (plain[[0, -1]] if len(plain) else (0, len(body))))
        judge = Judge(str(self.source.path), len(self.names), positions, first, last, self._repeatable)

        is_row, mended, skipped = np.zeros(len(body), bool), {}, []
        is_row[plain] = True
        odd = np.flatnonzero(~is_row)
        for i, text, cells in zip(odd.tolist(), body.take(odd).to_pylist(), self._cells.rows(odd), strict=True):
            if not "".join(cells).strip():
                continue
            line = Line.of(self._start + i, text, shape)
            line = line._replace(cells=[cell.strip() for cell in cells]) if line.live else line
            if (row := judge.cells_of(line, after_a_row=bool(is_row[i - 1]))) is None:
                skipped.append(line.position + 1)
            else:
                is_row[i], mended[i] = True, row
        columns = [column.only(regular) for column in columns]
        if mended:
            order = np.argsort(np.concatenate([plain, list(mended)]))
            more = (pa.array([row[at] for row in mended.values()], pa.large_string()) for at in positions)
            merged = (
                pa.chunked_array([*c.cells.chunks, extra]).take(order) for c, extra in zip(columns, more, strict=True)
            )
            columns = [
                Column(c.name, cells, numbers[is_row], c.source) for c, cells in zip(columns, merged, strict=True)
            ]
        return columns, skipped


def _may_be_no_rows(lines: pa.Array, delimiter: str) -> Array:
    """Comments, and lines of empty cells."""
    return pc.match_substring_regex(lines, rf'^(\s*[#%/>!]|[\s"\x{{{ord(delimiter):x}}}]*$)').to_numpy(
        zero_copy_only=False
    )
