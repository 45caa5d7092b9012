"""Runs of like lines, joined into blocks where only remarks stand between them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from . import header
from .body import NEIGHBOURS, SHORTEST_TABLE, Body
from .cutting import BLANK
from .header import Header
from .layout import PREAMBLE
from .rows import Kind, Line
from .shape import Shape, sample_of, shape_of

_OF_THE_TABLE = -1  # in place of a width, for rows
_NOT_NUMBERS = 0
_FORMAT = re.compile(r"\d+[a-z]")  # a column's width and type, as 10d


class Run(NamedTuple):
    """A stretch of like lines, with at most empty ones between them."""

    width: int
    first: int  # position
    last: int
    size: int  # lines that are not empty


@dataclass
class Block:
    body: Body
    runs: list[Run]
    is_parted: bool  # from the block above it, by text or by a line that counts its rows
    size: int = field(init=False)

    def __post_init__(self) -> None:
        self.size = sum(run.size for run in self.runs)

    @property
    def first(self) -> int:
        return self.runs[0].first

    @property
    def last(self) -> int:
        return self.runs[-1].last

    @property
    def has_table_shape(self) -> bool:
        """Whether the block's lines are rows of the shape that most lines of the file have."""
        return self.runs[0].width == _OF_THE_TABLE

    @property
    def lines(self) -> tuple[int, int]:
        """The block's first and last line, as --lines takes them."""
        return self.first + 1, self.last + 1

    def rows(self) -> Ints:
        return self.first + np.flatnonzero(self.body.kinds[self.first : self.last + 1] == Kind.ROW)

    @cached_property
    def shape(self) -> Shape:
        layout = self.body.layout
        if self.has_table_shape:
            return layout.shape
        return shape_of(sample_of(layout.lines[self.first : self.last + 1]), layout.shape.delimiter)

    @cached_property
    def heading(self) -> list[Line]:
        lines = self.body.layout.lines
        return [
            Line.of(line.position, lines[line.position].as_py(), self.shape) for line in self.body.heading(self.first)
        ]

    @cached_property
    def header(self) -> Header | None:
        layout = self.body.layout
        if layout.source.options.header is not None:
            return layout.header
        return header.find(self.heading, layout.source.wanted) if self.shape.numeric else None

    def add(self, run: Run) -> None:
        self.runs.append(run)
        self.size += run.size


def blocks_of(body: Body) -> list[Block]:
    _disown_first_rows(body)
    runs = list(_runs(body))
    numbers = [run for run in runs if run.width != _NOT_NUMBERS]
    if not numbers:
        return []
    longest = max(numbers, key=lambda run: run.size)
    end = max(run.last for run in numbers if not is_slight(run.size, longest.size))
    blocks: list[Block] = []
    text: Run | None = None
    for run in runs:
        if run.width == _NOT_NUMBERS:
            text = run
            continue
        above = blocks[-1] if blocks else None
        is_like = above and above.runs[0].width == run.width
        if above and text and is_like and not _parts(above, text, run, longest, is_past_the_end=run.first > end):
            above.add(run)
        else:
            blocks.append(Block(body, [run], is_parted=text is not None))
        text = None
    for count, block in pairwise(blocks):
        if count.size == 1 and body.layout.lines[count.first].as_py().strip() == str(block.size):
            count.is_parted = block.is_parted = True
    return blocks


def is_slight(size: int, longest: int) -> bool:
    """Tell whether `size` like lines, beside the `longest` run, are rather settings or a summary than a table."""
    return size < SHORTEST_TABLE and SHORTEST_TABLE * size <= longest


def _disown_first_rows(body: Body) -> None:
    """Turn the first rows into text while they are a header or a preamble, judged by those below them."""
    options, wanted = body.layout.source.options, body.layout.source.wanted
    rows = np.flatnonzero(body.kinds == Kind.ROW)
    for i, position in enumerate(rows[:-1][:PREAMBLE].tolist()):
        line = body.layout.line(position)
        if options.header or header.find(body.heading(position), wanted):  # under a header, a row may be faulty
            is_row = not all(_FORMAT.fullmatch(cell) for cell in line.over_numbers)
        else:
            is_header = header.holds(wanted, line.cells) or header.may_be_header(line)
            is_setting = line.starts_with_a_label or len(line.cells) == 1 < line.shape.width
            is_row = not (is_header or is_setting or body.is_unlike_those_below(rows[i:]))
        if is_row:
            return
        body.kinds[position] = Kind.TEXT


def _runs(body: Body) -> Iterator[Run]:
    positions = np.flatnonzero(body.kinds != Kind.EMPTY)
    kinds = body.kinds[positions]
    widths = np.where(kinds == Kind.STRAY, body.widths[positions], _NOT_NUMBERS)
    widths[kinds == Kind.ROW] = _OF_THE_TABLE
    starts = np.flatnonzero(np.diff(widths, prepend=_OF_THE_TABLE - 1))
    stops = np.append(starts[1:], len(widths))[: len(starts)]
    columns = (widths[starts], positions[starts], positions[stops - 1], stops - starts)
    return map(Run, *(column.tolist() for column in columns))


def _parts(above: Block, text: Run, below: Run, longest: Run, *, is_past_the_end: bool) -> bool:
    """Tell whether this text stands between two tables, or between a table and its preamble or footer."""
    layout = above.body.layout
    lines = [layout.line(position) for position in range(text.first, text.last + 1)]
    lines = [line for line in lines if line.kind != Kind.EMPTY and not line.starts_segment]
    is_preamble = is_slight(above.size, longest.size) and not above.header
    headers = [line for line in lines if _may_head_a_table(line, layout.source.wanted, is_preamble)]
    if headers:
        return not _is_repeated(headers, above)
    is_a_remark = all(line.is_comment or (line.fits and line.has_numbers) for line in lines)  # such as a subtotal
    if is_a_remark or not (is_preamble or is_past_the_end):
        return False
    neighbours = map(layout.line, range(longest.first, longest.last + 1)[:NEIGHBOURS])
    return not layout.line(above.first if is_preamble else below.first).is_spelled_like(neighbours)


def _may_head_a_table(line: Line, wanted: Sequence[str], below_preamble: bool) -> bool:
    """Tell whether a line among rows may be a new table's header. A comment may have the right length by chance."""
    names = header.names_in(line, wanted)
    if len(names) != line.shape.width and (line.shape.delimiter == BLANK or len(names) < line.shape.width):
        return False
    return header.holds(wanted, names) or ((below_preamble or not line.is_comment) and header.may_be_header(line))


def _is_repeated(headers: list[Line], above: Block) -> bool:
    """Tell whether these headers only repeat an earlier one, as on a further page of the same table."""
    layout = above.body.layout
    earlier = above.heading if above.header else map(layout.line, range(max(above.first - PREAMBLE, 0), above.first))
    seen = {tuple(line.cells) for line in earlier}
    return all(tuple(line.cells) in seen for line in headers)
