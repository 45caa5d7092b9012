"""The kind of every line. Arrow passes those that plainly are rows, and `rows` judges the few others."""

import numpy as np
import pyarrow as pa

from ...arrays import Array, Ints
from ..names import matching
from .columns import Column, matches
from .cutting import BLANK, Cells
from .header import Header
from .layout import PREAMBLE, Layout
from .rows import Kind, Line, Row
from .spelling import TOUCHING, is_word, looks_numeric

SHORTEST_TABLE = 3  # lines; fewer like lines may well be counts or settings
NEIGHBOURS = 50  # rows with which a first row is compared


class Body:
    """The kind and the width of each line of the file, in arrays."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.kinds = np.full(len(layout.lines), Kind.EMPTY, np.uint8)
        self.widths = np.zeros(len(layout.lines), np.int32)
        self.mended: dict[int, Row] = {}  # the rows whose cells are not simply those between the delimiters

        top = layout.top()
        for line in top[:-1]:  # kept from Arrow, since a quote in a title would slow down all of the file
            self._enter(line)
        self._cut = range(top[-1].position, layout.span.stop)
        self._enter_the_rest()
        if layout.header:
            self._keep_the_rows_of_a_plain_table(layout.header)
        if layout.shape.delimiter != BLANK:
            self._set_narrower_tables_apart()
        if layout.source.options.header:
            self.kinds[layout.source.options.header - 1] = Kind.TEXT
        if not layout.source.options.lines:
            self._set_elements_apart()

    def column(self, position: int, name: str, rows: Ints) -> Column:
        """Collect the cells of a column in the rows at these positions."""
        is_mended = np.isin(rows, np.fromiter(self.mended, int))
        plain = rows[~is_mended]
        wanted = np.zeros(len(self._cut), bool)
        wanted[plain - self._cut.start] = True
        column = self._column(position, wanted, name)
        if not is_mended.any():
            return column
        more = pa.array([self.mended[row].cells[position] for row in rows[is_mended].tolist()], pa.large_string())
        order = np.argsort(np.concatenate([plain, rows[is_mended]]), kind="stable")
        cells = pa.chunked_array([*column.cells.chunks, more]).take(order)
        return Column(name, cells, rows + 1, column.source)

    def heading(self, position: int) -> list[Line]:
        """List the lines above this one, up to the last line of another table."""
        heading: list[Line] = []
        strays = 0
        for above in range(position - 1, max(position - PREAMBLE, 0) - 1, -1):
            line = self.layout.line(above)
            kind = self.kinds[above] if above in self.layout.span else line.kind
            strays = strays + 1 if kind == Kind.STRAY else 0
            if kind == Kind.ROW or strays == SHORTEST_TABLE:
                break
            heading.append(line)
        return heading[::-1]

    def is_unlike_those_below(self, rows: Ints) -> bool:
        """Tell whether the first of these rows has words, or a count of cells, that none of the next has."""
        first, *others = (self.layout.line(position) for position in rows[:NEIGHBOURS].tolist())
        oddities = _oddities(first)
        if not oddities or len(others) < SHORTEST_TABLE - 1:
            return False
        own = oddities.difference(*map(_oddities, others))
        return "too few cells" in own or (bool(own) and not first.is_spelled_like(others))

    def _enter(self, line: Line) -> None:
        self.kinds[line.position] = line.kind
        self.widths[line.position] = len(line.cells)
        if line.kind == Kind.ROW and line.row:
            self.mended[line.position] = line.row

    def _enter_the_rest(self) -> None:
        layout, start = self.layout, self._cut.start
        lines = layout.lines[start : self._cut.stop]
        self._cells = Cells(lines, layout.shape.delimiter, start + 1, layout.source.path)
        self.widths[start : self._cut.stop] = self._cells.counts
        kinds = self.kinds[start : self._cut.stop]

        is_row = self._plain_rows(lines)
        kinds[is_row] = Kind.ROW
        odd = np.flatnonzero(~is_row)
        odd = odd[~matches(lines.take(odd), r"\s*")]
        is_stray = self._plain_strays(lines.take(odd)) & (self._cells.counts[odd] != layout.shape.width)
        kinds[odd[is_stray]] = Kind.STRAY
        odd = odd[~is_stray]
        for i, text, cells in zip(odd.tolist(), lines.take(odd).to_pylist(), self._cells.rows(odd), strict=True):
            self._enter(Line.of(start + i, text, layout.shape, cells))

    def _plain_rows(self, lines: pa.Array) -> Array:
        """Mark the lines of the right width that have no word in the first or the last numeric column."""
        shape, counts = self.layout.shape, self._cells.counts
        is_row = (counts == shape.width) | (counts == max(shape.named_width, shape.width))
        for position in sorted({min(shape.numeric), max(shape.numeric)}):
            is_row[is_row] = ~self._column(position, is_row).words()
        comment_or_empty = rf'\s*[#%/>!].*|[\s"\x{{{ord(shape.delimiter):x}}}]*'
        return is_row & ~matches(lines, comment_or_empty)

    def _plain_strays(self, lines: pa.Array) -> Array:
        """Mark the lines of whole numbers between blanks, such as the million faces of a mesh."""
        shape = self.layout.shape
        if shape.delimiter != BLANK or shape.cell_ends or len(shape.numeric) < shape.width:
            return np.zeros(len(lines), bool)
        return matches(lines, r"[\d\s]+")

    def _keep_the_rows_of_a_plain_table(self, found: Header) -> None:
        """Take each line with numbers in its wanted cells for a row, if every line has the header's width."""
        start, names, wanted = found.lines[-1].position + 1, found.names, self.layout.source.wanted
        lines = map(self.layout.line, (start + np.flatnonzero(self.kinds[start:] == Kind.TEXT)).tolist())
        texts = [line for line in lines if not line.is_comment and line.cells != names]
        widths = {len(line.cells) for line in texts} | set(np.unique(self.widths[self.kinds >= Kind.ROW]))
        columns = [int(word) - 1 for word in wanted if word.isdecimal()]
        columns += [j for word in wanted if not word.isdecimal() for j in matching(word, names)]
        if widths != {len(names)} or max(columns, default=0) >= len(names):
            return
        for line in texts:
            if line.has_numbers and all(looks_numeric(line.cells[j]) for j in columns):
                self.kinds[line.position] = Kind.ROW
                self.mended[line.position] = Row(line.cells, len(names))

    def _set_narrower_tables_apart(self) -> None:
        """Take a whole stretch of short lines for a table of its own. A single one has only dropped its empty cells.

        The exception is a stretch that a header of the full width, and no empty line, stands above.
        """
        width, found = self.layout.shape.width, self.layout.header
        starts, stops = np.flatnonzero(np.diff(self.kinds == Kind.ROW, prepend=False, append=False)).reshape(-1, 2).T
        named_from = found.lines[0].position if found and len(found.names) >= width else len(self.kinds)
        are_parted = (self.kinds[starts - 1] == Kind.EMPTY) & (starts > starts[:1])
        may_be_apart = (stops > starts + 1) & (are_parted | (starts < named_from))
        for start, stop in zip(starts[may_be_apart], stops[may_be_apart], strict=True):
            if self.widths[start:stop].max() < width:
                self.kinds[start:stop] = Kind.STRAY

    def _set_elements_apart(self) -> None:
        """Take whole numbers at the end for the elements of a mesh, if they count the rows above them."""
        layout = self.layout
        rows = np.flatnonzero(self.kinds == Kind.ROW)
        if len(rows) < 2 * SHORTEST_TABLE or layout.shape.width < 3:
            return
        if _indices(layout.line(int(rows[0]))) or not _indices(layout.line(int(rows[-1]))):
            return
        is_whole = matches(layout.lines.take(rows), r"[\d\s,;]+")
        nodes = len(rows) - int(np.argmin(is_whole[::-1]))
        elements = [_indices(layout.line(row)) for row in rows[nodes:][:NEIGHBOURS].tolist()]
        are_corners = all(len(set(element)) > 2 and max(element) <= nodes for element in elements)
        if min(nodes, len(elements)) >= SHORTEST_TABLE and are_corners:
            self.kinds[rows[nodes:]] = Kind.STRAY

    def _column(self, position: int, wanted: Array, name: str = "") -> Column:
        """Take a column from the `wanted` ones of the lines that Arrow has cut."""
        numbers = np.arange(self._cut.start + 1, self._cut.stop + 1)
        return Column(name, self._cells.column(position), numbers, self.layout.source.path).only(wanted)


def _oddities(line: Line) -> set[str]:
    """List the ways in which a row is not plain. A single letter may be a slip of the pen."""
    numeric = line.shape.numeric
    words = [j for j, cell in enumerate(line.cells) if is_word(cell) and len(cell) > 1]
    oddities = {f"word in column {j}" for j in words if j in numeric or (j == 0 and line.shape.tag == "")}
    has_free_text = line.shape.delimiter == BLANK and line.shape.width - 1 not in numeric
    is_recut = TOUCHING.search(line.text) or (line.shape.cell_ends and len(line.cells) < line.shape.width)
    if not line.fits and not has_free_text and not is_recut:
        oddities.add("too many cells" if len(line.cells) > line.shape.width else "too few cells")
    return oddities


def _indices(line: Line) -> list[int]:
    return list(map(int, line.cells)) if all(map(str.isdecimal, line.cells)) else []
